"""Every TLS client, with Python 3.13's strict checks, against certificates that openssl makes."""

import asyncio
import re
import ssl

import pytest

from lipgate.cli.api import Api
from lipgate.cli.check import check_all
from lipgate.cli.config import build_config
from tests.operations.tools import tool
from tests.support.basics import ROOT, free_port

# The steps of mosquitto-tls(7), with small keys and no questions.
KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
MOSQUITTOS_RECIPE = f"""
openssl req -new -x509 -days 1 -extensions v3_ca {KEY} -subj /CN=ca -keyout ca.key -out ca.pem
openssl req -new {KEY} -subj /CN=localhost -keyout key.pem -out server.csr
openssl x509 -req -in server.csr -CA ca.pem -CAkey ca.key -CAcreateserial -out cert.pem -days 1
"""
MANUAL = (ROOT / "docs/reference/deployment.md").read_text()
OUR_RECIPE = re.search(r"## Certificates.*?```sh\n(.*?)```", MANUAL, re.DOTALL)[1]
CLIENTS = ["link brew", "output mqtt", "output cot", "output webhook", "output osmand", "commands"]


@pytest.fixture(autouse=True)
def strict(monkeypatch):
    create = ssl.create_default_context

    def as_in_python_3_13(*arguments, **options):
        context = create(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)


@pytest.fixture
def errors(tmp_path, mosquitto, capsys):
    """What each client says of a Mosquitto whose certificates this script has made."""

    def run(script, host="localhost"):
        tool("sh", "-ec", script.replace("broker.example.org", "localhost"), cwd=tmp_path)
        files = [f"certfile {tmp_path}/cert.pem", f"keyfile {tmp_path}/key.pem"]
        address = f"{host}:{mosquitto('allow_anonymous true', *files).port}"

        def part(kind, scheme):
            return {"name": kind, "type": kind, "url": f"{scheme}://{address}", "ca_file": "ca.pem"}

        schemes = {"mqtt": "mqtts", "cot": "tls", "webhook": "https", "osmand": "https"}
        document = {
            "gateway": {"ssi": 9001},
            "http": {"listen": f"127.0.0.1:{free_port()}"},
            "links": [part("brew", "https")],
            "outputs": [part(*each) for each in schemes.items()],
        }
        findings = asyncio.run(check_all(build_config(document, tmp_path), 10))
        with pytest.raises(RuntimeError):  # typer's Exit
            asyncio.run(Api(f"https://{address}", None, tmp_path / "ca.pem").call("GET", "/"))
        return {each.part: each.text for each in findings} | {"commands": capsys.readouterr().err}

    return run


def test_a_ca_by_mosquittos_recipe_is_refused_with_the_reason_and_the_cure(errors):
    said = errors(MOSQUITTOS_RECIPE)
    for name in CLIENTS:
        assert "3.13" in said[name] and "keyUsage=critical,keyCertSign" in said[name], said[name]


def test_the_manuals_recipe_passes(errors):
    said = errors(OUR_RECIPE)
    assert (said["output mqtt"], said["output osmand"]) == ("mqtt", "osmand")


def test_another_fault_gets_no_such_advice(errors):
    said = errors(OUR_RECIPE, host="127.0.0.1")
    for name in CLIENTS:
        assert "mismatch" in said[name] and "3.13" not in said[name], said[name]
