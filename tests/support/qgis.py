"""Real QGIS, without a screen, in the Python that Debian's `python3-qgis` belongs to.

    with Qgis(tmp_path) as qgis:
        qgis.add_layer(uri, "OAPIF")  # or qgis.add_definition(path)
        qgis.show(west, south, east, north)
        eventually(lambda: qgis.colour_at(longitude, latitude) == "#d11a2a")

The methods are those of `Desktop` in qgis_desktop.py. QGIS's event loop runs between the calls.
`LIPGATE_QGIS_PYTHON` names the Python of another QGIS.
"""

import json
import os
import subprocess
from functools import cache, partial
from pathlib import Path

import pytest

from .basics import TIMEOUT_S, free_port

_PYTHON = Path(os.environ.get("LIPGATE_QGIS_PYTHON", "/usr/bin/python3"))


@cache
def _is_installed():
    check = [_PYTHON, "-I", "-c", "import qgis"]
    return _PYTHON.exists() and subprocess.run(check, capture_output=True).returncode == 0


class Qgis:
    """Its profile is a new folder inside `folder`. It is not in UTC, as most desktops are not."""

    def __init__(self, folder, time_zone="JST-9"):
        if not _is_installed():
            pytest.skip("needs QGIS (python3-qgis and qgis-providers)")
        self._home = folder / "qgis"
        self._home.mkdir(mode=0o700)
        self._log = self._home / "log"
        # A request for any other host than the gateway's goes to a closed port.
        self._proxy_port = free_port()
        proxy = f"http://127.0.0.1:{self._proxy_port}"
        self._environment = {
            **dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "TMPDIR"), str(self._home)),
            "http_proxy": proxy,
            "https_proxy": proxy,
            "no_proxy": "127.0.0.1",
            "QGIS_CUSTOM_CONFIG_PATH": str(self._home),
            "QT_QPA_PLATFORM": "offscreen",
            "PATH": f"{_PYTHON.parent}:/usr/bin:/bin",
            "LANG": "C.UTF-8",
            "TZ": time_zone,
        }

    def __enter__(self):
        program = Path(__file__).with_name("qgis_desktop.py")
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                # -I keeps this file, which has the same name, from hiding the package `qgis`.
                [_PYTHON, "-I", program, str(self._proxy_port)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=self._home,
                env=self._environment,
            )
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate(timeout=TIMEOUT_S)

    @property
    def log(self):
        return self._log.read_text()

    def __getattr__(self, method):
        return partial(self._call, method)

    def _call(self, method, *arguments):
        self._process.stdin.write(json.dumps([method, *arguments], default=str).encode() + b"\n")
        self._process.stdin.flush()
        line = self._process.stdout.readline()
        assert line, f"QGIS has ended:\n{self.log}"
        answer = json.loads(line)
        assert "error" not in answer, f"{answer['error']}\n{self.log}"
        return answer["result"]
