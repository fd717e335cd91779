import random

import pytest
from geographiclib.geodesic import Geodesic

from tests.control_room.helpers import FREE, ON_SCENE, directory, fields
from tests.support.gateways import client
from tests.support.radios import HERE, long, short
from tests.support.schemas import check_answer


@pytest.mark.parametrize("centre", [HERE, [179.99, -17.0], [20.0, 89.7]])
def test_the_order_is_that_of_the_geodesic(gateway, air, monkeypatch, centre):
    monkeypatch.setattr("lipgate.core.fleet.nearest._AT_ONCE", 16)
    pick = random.Random(1).uniform
    for radio in range(1, 101):
        longitude = (centre[0] + pick(-0.2, 0.2) + 180) % 360 - 180
        air.send(radio, short([longitude, centre[1] + pick(-0.2, 0.2)]))
    gateway.settle(100)

    def distance_m(radio):
        x, y = radio["position"]["geometry"]["coordinates"]
        return Geodesic.WGS84.Inverse(centre[1], centre[0], y, x)["s12"]

    expected = sorted(gateway.get("/v1/radios")["radios"], key=distance_m)[:50]
    found = gateway.get("/v1/radios?near={},{}".format(*centre))["radios"]
    assert fields(found, "radio") == fields(expected, "radio")
    assert [each["distance_m"] for each in found] == pytest.approx(
        list(map(distance_m, expected)), abs=0.1
    )


def test_filters_apply_before_the_limit(start, connect, tmp_path):
    listed = directory(tmp_path, "1,A,fire", "2,B,fire", "3,C,rescue", "4,D,fire", "5,E,fire")
    gateway = start(
        directory=listed, clients=[client("a", "admin"), client("b", "read", radios=[4])]
    )
    gateway.token, air = "a", connect(gateway)
    for radio, value in enumerate([ON_SCENE, FREE, FREE, FREE], 1):
        air.send(radio, short([11.25 + radio / 100, 45], elapsed=radio % 3))
        air.send(radio, status=value)
    air.send(5, long(None))
    gateway.settle(9)

    def ids(query, **options):
        return [int(r["radio"]) for r in gateway.get(f"/v1/radios?{query}", **options)["radios"]]

    assert ids("near=11.25,45") == [1, 2, 3, 4]
    assert ids(f"near=11.25,45&group=fire&unit_status={FREE}&limit=2") == [2, 4]
    assert ids("near=11.25,45&limit=1", token="b") == [4]
    assert ids(f"unit_status={ON_SCENE},9") == [1]
    answer = gateway.call("GET", "/v1/radios?near=11.28,45")
    check_answer("GET", "/v1/radios", answer)
    assert 0 <= answer.body["radios"][0]["age_s"] < 20
    for query in ("near=45", "near=11,95", "near=a,b", "near=nan,1", "near=1,1&after=2"):
        assert gateway.call("GET", f"/v1/radios?{query}").body["code"] == "invalid_request"


def test_an_unheard_radio_is_listed_and_can_be_located(start, connect, tmp_path):
    gateway = start(directory=directory(tmp_path, "1,A,fire", "3,C,fire", "4,D,rescue"))
    air = connect(gateway)
    air.send(2, short())
    gateway.settle(1)
    assert fields(gateway.get("/v1/radios")["radios"], "radio") == [("2",)]
    first = gateway.call("GET", "/v1/radios?unheard=true&limit=2")
    check_answer("GET", "/v1/radios", first)
    assert fields(first.body["radios"], "radio", "presence") == [("1", "unheard"), ("2", "online")]
    rest = gateway.get(f"/v1/radios?unheard=true&group=fire&after={first.body['next']}")
    assert fields(rest["radios"], "radio", "name", "last_heard") == [("3", "C", None)]
    call = gateway.begin("POST", "/v1/radios/3/locate", {})
    assert air.receive()["to"] == 3
    air.send(3, short(reason=32))
    assert call.result().body["geometry"]["coordinates"] == HERE
