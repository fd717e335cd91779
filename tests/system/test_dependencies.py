"""One short run that uses every dependency. `make test-lowest` runs it on their lowest versions."""

import json
import re

import pytest

from tests.formats.workbooks import workbook
from tests.support.basics import eventually, free_port
from tests.support.gateways import GatewayProcess, lipgate, mqtt
from tests.support.radios import HERE, THERE, short
from tests.support.simulation import ServedSimulation

SQUARE = [[[11, 44], [12, 44], [12, 46], [11, 46], [11, 44]]]
ISLAND = [[[14, 44], [15, 44], [15, 46], [14, 44]]]


def test_a_report_reaches_every_kind_of_interface(connect, subscribe, stack, tmp_path):
    (tmp_path / "radios.xlsx").write_bytes(workbook(Radios=[["radio", "name"], [1001, "Engine"]]))
    port, donor = free_port(), stack.enter_context(ServedSimulation("pei"))
    outputs = mqtt(f"mqtt://127.0.0.1:{port}", embedded=True)
    gateway = GatewayProcess(tmp_path, outputs=outputs, directory={"file": "radios.xlsx"})
    gateway.document["links"].append(donor.link | {"name": "donor"})
    stack.enter_context(gateway)
    eventually(lambda: gateway.call("GET", "/readyz").status == 200)
    client, air = subscribe(port, v5=False), connect(gateway)

    def command(*arguments, **options):
        finished = lipgate(*arguments, cwd=tmp_path, **options)
        assert finished.returncode == 0, finished.stderr
        return finished.stdout

    geometry = {"type": "MultiPolygon", "coordinates": [SQUARE, ISLAND]}
    zone = {"type": "Feature", "id": "town", "geometry": geometry, "properties": {}}
    command("zones", "import", "-", "--url", gateway.url, input=json.dumps(zone))
    air.send(1001, short(THERE))
    air.send(1002, short(HERE, reason=2))
    client.wait("lip/radio/1002/event/emergency")
    eventually(lambda: gateway.get("/v1/radios/1002")["zones"] == ["town"])

    items = "/ogc/collections/radios/items"
    [named] = gateway.get(f"{items}?filter=name%3D'Engine'")["features"]
    assert named["geometry"]["coordinates"] == THERE
    assert len(gateway.get(f"{items}?bbox=11,44,12,46")["features"]) == 1
    assert len(gateway.get("/ogc/collections/zones/items?bbox=11,44,12,46")["features"]) == 1
    nearest = command("radios", "--near", "11,45", "--url", gateway.url)
    assert nearest.index("1002") < nearest.index("1001")
    collection = json.dumps(gateway.get(items))
    assert "-22.5" in command("convert", "-", "--to", "gml", input=collection)
    assert b"lipgate_" in gateway.get("/metrics")
    files = re.findall(r'(?:src|href)="(console/[^"]+)"', gateway.get("/").decode())
    assert files and all(gateway.get(f"/{name}") for name in files)
    assert gateway.get("/openapi.json")["paths"]
    assert "--token" in command("check", "--help")
    assert gateway.stop() == 0
    assert "Traceback" not in gateway.log


@pytest.mark.postgresql
def test_a_report_is_stored_on_postgresql(spawn, connect, postgres_url):
    gateway = spawn(gateway={"database": postgres_url})
    connect(gateway).send(1001, short())
    gateway.settle(1)
    assert gateway.get("/v1/radios/1001/position")["geometry"]["coordinates"] == HERE
