"""The package of docs/reference/plugins.md, built, installed and run."""

import json
import re
import socket
import subprocess
import sys
import tomllib

import pytest

from tests.support.basics import ROOT, TIMEOUT_S, eventually
from tests.support.radios import HERE, THERE, short

pytestmark = pytest.mark.timeout(600)


def test_the_tutorials_link_and_output_work(tmp_path, spawn, stack):
    page = (ROOT / "docs/reference/plugins.md").read_text()
    project, module, settings = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    (source / "pyproject.toml").write_text(project)
    (source / "acme_lipgate.py").write_text(module)
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source]
    done = subprocess.run(install, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(TIMEOUT_S)
    sections = tomllib.loads(settings.replace("7000", str(server.getsockname()[1])))
    gateway = spawn(environment={"PYTHONPATH": str(site)}, **sections)
    with server.accept()[0] as cut_short:
        cut_short.sendall(f"nonsense\n1001 {short()}\n1001 {short()[:9]}".encode())
    vendor = stack.enter_context(server.accept()[0])
    eventually(lambda: gateway.call("GET", "/readyz").status == 200)
    call = gateway.begin("POST", "/v1/radios/1001/locate")
    assert vendor.recv(100).startswith(b"1001 0a45")
    vendor.sendall(f"1001 {short(THERE, reason=32)}\n".encode())
    assert call.result().status == 200
    gateway.drain()
    lines = (tmp_path / "positions.jsonl").read_text().splitlines()
    assert [json.loads(line)["geometry"]["coordinates"] for line in lines] == [HERE, THERE]
    assert gateway.get("/readyz")["links"]["vendor"]["rejected"] == {"framing": 1}
