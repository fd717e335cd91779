"""The coordinate system of a subscription's area, through a running gateway."""

import json

import pytest


@pytest.fixture
def fence(shared):
    return json.loads((shared / "cases/fence-dhdn.geojson").read_text())


def subscribe(gateway, area):
    request = {"radios": ["*"], "area": area, "deliver": "stream"}
    return gateway.call("POST", "/v1/subscriptions", request)


def test_an_area_in_dhdn_is_refused_by_name(gateway, fence):
    answer = subscribe(gateway, fence)
    assert answer.status == 400
    assert "'urn:ogc:def:crs:EPSG::4314' is not supported" in answer.body["detail"]
    assert gateway.get("/v1/subscriptions")["subscriptions"] == []


def test_an_area_in_etrs89_is_taken_and_outlasts_a_restart(gateway, fence):
    fence["crs"]["properties"]["name"] = "urn:ogc:def:crs:EPSG::4258"
    created = subscribe(gateway, fence)
    assert created.status == 201
    gateway.restart()
    stored = gateway.get(created.headers["Location"])
    assert stored["request"]["area"] == fence["features"][0]["geometry"]
