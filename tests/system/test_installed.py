"""The whole product, installed outside the checkout: real captures in, real broker out."""

import json
import re
import shutil
import subprocess
import sys
from datetime import datetime

import jsonschema
import pytest

from tests.support import schemas
from tests.support.basics import ROOT, eventually
from tests.support.gateways import lipgate, mqtt

# A plain install has no psycopg, which is part of what this shows.
pytestmark = [pytest.mark.sqlite, pytest.mark.timeout(900)]


def run(*command, **options):
    finished = subprocess.run(command, capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


@pytest.fixture(params=["wheel", "git"])
def installed(request, tmp_path, shared, broker):
    if request.param == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT)
        [source] = (tmp_path / "dist").glob("*.whl")
    elif shutil.which("git") and (ROOT / ".git").exists():
        source = f"git+file://{ROOT}"
    else:
        pytest.skip("needs git, and a clone")
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip = tmp_path / "venv/bin/pip"
    run(pip, "install", "--no-compile", "-c", ROOT / "constraints.txt", source, cwd=tmp_path)
    return tmp_path / "venv/bin/lipgate"


def check_report(feature, expect):
    properties = feature["properties"]
    assert (feature["geometry"] and feature["geometry"]["coordinates"]) == expect["coordinates"]
    for key in ("speed_kmh", "altitude_m", "reason_code", "result_code", "status"):
        assert properties[key] == expect.get(key), key
    if "time_of_position" in expect:
        # On some days of the month, that time is just ahead, and stays in the detail.
        sent = properties["detail"].get("time_of_position")
        time = datetime.fromisoformat(properties["time"])
        parts = sent.values() if sent else (time.day, time.hour, time.minute, time.second)
        assert "day {} {:02}:{:02}:{:02}".format(*parts) == expect["time_of_position"]


def test_real_reports_and_locates(installed, spawn, broker, subscribe, shared, stack, tmp_path):
    assert "[[links]]" in lipgate("init", "-", program=installed, cwd=tmp_path).stdout
    gateway = spawn(program=installed, outputs=mqtt(broker.url))
    client = subscribe(broker.port)
    to = "{}:{}".format(*gateway.udp)
    capture = shared / "samples/lip-reports.jsonl"
    samples = [json.loads(line) for line in capture.read_text().splitlines()]
    geojson = jsonschema.Draft7Validator(
        json.loads((shared / "schemas/geojson/Feature.json").read_text())
    )

    assert "Sent 95 " in run(installed, "replay", capture, "--to", to, cwd=tmp_path)
    for radio, sample in enumerate(samples, start=1001):
        if sample["expect"]["coordinates"]:
            [message] = client.wait(f"lip/radio/{radio}/position")
            feature = message.body
        else:
            [message] = client.wait(f"lip/radio/{radio}/event/no_fix")
            feature = message.body["report"]
        check_report(feature, sample["expect"])
        schemas.check("feature", feature)
        geojson.validate(feature)

    command = [installed, "simulate", "--to", to, "--first-radio", "5000", "--radios", "1"]
    simulator = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
    stack.callback(simulator.terminate)
    eventually(lambda: client.on("lip/radio/5000/position"))
    by_http = gateway.call("POST", "/v1/radios/5000/locate").body
    by_mqtt = client.ask("locate", {"id": "1", "radio": "5000"})["result"]
    assert [found["properties"]["reason_code"] for found in (by_http, by_mqtt)] == [32, 32]
    files = re.findall(r'(?:src|href)="(console/[^"]+)"', gateway.get("/").decode())
    assert files and all(gateway.get(f"/{name}") for name in files)
    assert gateway.stop() == 0
    assert "Traceback" not in gateway.log
