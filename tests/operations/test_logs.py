import json
import subprocess
import sys

import pytest

from tests.support.basics import TIMEOUT_S
from tests.support.gateways import LIPGATE, GatewayProcess, lipgate

AWKWARD = "one\n2026-01-01T00:00:00Z ERROR two\r\x1b[2J\x85\u2028\udc80 Köln"
SCRIPT = f"""
import logging, sys, warnings
from lipgate.cli.logs import LogFormat, LogLevel, start_logging
start_logging(LogLevel.INFO, LogFormat(sys.argv[1]))
logging.getLogger("lipgate.x").debug("hidden")
logging.getLogger("lipgate.x").info("%s", {AWKWARD!a})
logging.getLogger("library").error("failed", exc_info=ValueError({AWKWARD!a}))
warnings.warn("deprecated")
"""


def logged(style):
    command = [sys.executable, "-X", "utf8", "-c", SCRIPT, style]
    return subprocess.run(command, capture_output=True, check=True).stderr.decode().splitlines()


def test_a_text_record_is_one_printable_line():
    lines = logged("text")
    assert [line.split()[1] for line in lines] == ["INFO", "ERROR", "WARNING"]
    assert all(map(str.isprintable, lines))
    assert lines[0].endswith(r"ERROR two\r\x1b[2J\x85\u2028\udc80 Köln")


def test_a_json_record_is_one_line_and_loses_nothing():
    first, second, third = map(json.loads, logged("json"))
    assert (first["level"], first["logger"], first["message"]) == ("info", "lipgate.x", AWKWARD)
    assert second["exception"] == f"ValueError: {AWKWARD}"
    assert third["level"] == "warning"


def test_the_service_logs_json_from_start_to_stop(tmp_path):
    gateway = GatewayProcess(tmp_path)
    gateway.write_config()
    command = [LIPGATE, "run", "--config", gateway.config, "--log-format", "json"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        try:
            next(line for line in process.stderr if "is ready" in json.loads(line)["message"])
        finally:
            process.terminate()
        assert "Stopping" in [json.loads(line)["message"] for line in process.stderr]
        assert process.wait(TIMEOUT_S) == 0


@pytest.mark.parametrize("text", ["[gateway]\nsi = 1", '[gateway]\nssi = 1\ndatabase = "."'])
def test_a_failure_to_start_is_json_too(tmp_path, text):
    (tmp_path / "lipgate.toml").write_text(text)
    done = lipgate("run", "--log-format", "json", cwd=tmp_path)
    assert (done.returncode, json.loads(done.stderr)["level"]) == (1, "critical")
