"""Positions from outside TETRA, and radios that ask about others."""

import pytest

from lipgate import lip
from tests.support.radios import HERE, bits, element, long, point, result, sds, terminal
from tests.support.virtual import EMERGENCY, Type, every, holds

SHORT = lip.ReportType.SHORT


def drone(at=HERE, **properties):
    geometry = {"type": "Point", "coordinates": at}
    return {"type": "Feature", "id": "drone", "geometry": geometry, "properties": properties}


def about(**address):
    return lip.Terminal(lip.Address(**address))


RADIO = about(type=lip.AddressType.SSI, ssi=1001)


@pytest.fixture
def world(create, tmp_path):
    (tmp_path / "radios.csv").write_text("radio,groups,phone\n7000,command,\n1001,,0301234\n")
    requesters = [{"radios": ["group:command"], "about": ["1001-1002", "ext-drone"]}]
    return create(directory={"file": "radios.csv"}, air={"requesters": requesters})


def answers(world, request, requester=7000):
    world.sent.clear()
    world.hear(requester, request)
    world.wait(15)
    return [pdu for to, pdu in world.sent if to == requester]


def test_an_outside_position_joins_the_fleet_and_survives_a_restart(world):
    subscription = world.subscribe(["ext-drone"], every_s=5)
    feature = drone([*HERE, 120], name="Drohne Süd", speed_kmh=3, time=world.iso(-60), colour="red")
    assert world.ask("positions", **feature) == {"accepted": 1, "forwarded": []}
    world.ask("positions", **drone([1, 2], time=world.iso(-120)))
    before = world.ask("radio", radio="ext-drone")
    world.restart()
    assert world.ask("radio", radio="ext-drone") == before
    properties = before["position"]["properties"]
    assert (before["name"], properties["time"]) == ("Drohne Süd", "2026-03-01T11:59:00.000Z")
    assert [repr(properties[key]) for key in ("altitude_m", "speed_kmh")] == ["120.0", "3.0"]
    assert (len(world.notices(subscription)), world.sent) == (1, [])
    assert world.ask("locate", radio="ext-drone")["code"] == "no_route"


def test_an_outside_emergency_is_raised(world):
    world.ask("positions", **drone(emergency=True))
    assert world.ask("radio", radio="ext-drone")["emergency"]


@pytest.mark.parametrize(
    ("feature", "cause"),
    [
        (drone() | {"id": 1001}, "TETRA radio"),
        (drone() | {"id": None}, "name the source"),
        (drone() | {"id": "a/b"}, "not a radio id"),
        (drone() | {"geometry": None}, "geometry"),
        (drone([45, 120]), "longitude, then latitude"),
        (drone(time="2026-03-01T12:00:00"), "timezone"),
    ],
)
def test_one_bad_feature_keeps_the_whole_collection_out(world, feature, cause):
    answer = world.ask("positions", type="FeatureCollection", features=[drone(), feature])
    assert (answer["code"], cause in answer["detail"]) == ("invalid_request", True)
    assert world.ask("radios")["radios"] == []


def test_another_coordinate_system_is_refused(world):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    assert "WGS 84" in world.ask("positions", **drone(), crs=crs)["detail"]


def test_it_is_forwarded_as_a_long_report_with_its_name(world):
    feature = drone(name="Ü1", accuracy_m=20, time=world.iso(-1))
    answer = world.ask("positions", **feature, forward_to=[500])
    assert answer["forwarded"] == [{"radio": "ext-drone", "to": "500", "outcome": "sent"}]
    expected = sds(
        "01 0011 10"
        + bits((1, 5), (11, 5), (59, 6), (59, 6))
        + ("0010" + point(HERE) + bits((9, 6)))
        + bits((0, 3), (0, 1), (0, 1), (20, 8))
        + element(17, bits((12, 4), (1, 7), (0xDC, 8), (0x31, 8)))
    )
    assert world.sent == [(500, lip.decode_sds(bytes.fromhex(expected)))]


@pytest.mark.parametrize(
    "target",
    [
        RADIO,
        about(type=lip.AddressType.NUMBER, number="0301234"),
        about(type=lip.AddressType.NAME, text_coding=lip.TextCoding.ISO_8859_1, name="drone"),
    ],
)
def test_an_allowed_radio_is_told_where_another_is(world, target):
    world.radio(1001)
    world.ask("positions", **drone())
    [report] = answers(world, lip.ImmediateRequest(report_type=SHORT, elements=(target,)))
    assert ([report.location.longitude, report.location.latitude], report.reason) == (HERE, 32)
    assert report.elements == (target,)
    [record] = world.ask("audit")["records"]
    assert (record["client"], record["via"], record["outcome"]) == ("radio:7000", "air", "ok")


@pytest.mark.parametrize(
    ("requester", "ssi", "more", "code"),
    [
        (7001, 1001, "", 3),
        (7000, 1003, "", 3),
        (7000, 1001, element(4, bits((1, 4), (7001, 24))), 3),
        (7000, 1002, "", 5),
    ],
)
def test_otherwise_it_gets_a_result_code(world, requester, ssi, more, code):
    radio = world.radio(1001)
    found = answers(world, sds("01 0001 0 11" + more + terminal(ssi)), requester)
    expected = long(None, reason=32, elements=result(code) + terminal(ssi))
    assert (found, list(radio.received)) == ([lip.decode_sds(bytes.fromhex(expected))], [])


def test_trigger_requests_of_others_get_result_3(world):
    for request in [
        lip.AddTriggerRequest(report_type=SHORT, elements=(RADIO, every(60))),
        lip.RemoveTriggerRequest(
            acknowledge=True, elements=(RADIO, lip.TriggerRemoval(all_triggers=True))
        ),
        lip.ReportTriggersRequest(elements=(RADIO,)),
    ]:
        [response] = answers(world, request, requester=7001)
        assert (response.result, response.elements) == (3, (RADIO,))
    assert world.ask("subscriptions") == {"subscriptions": []}


def test_a_radio_adds_lists_modifies_and_removes_triggers_on_another(world):
    radio = world.radio(1001, EMERGENCY)
    unsupported = lip.Trigger(type=Type.SDS_TYPE_1, sds_value=1)
    request = lip.AddTriggerRequest(
        report_type=SHORT, elements=(RADIO, every(120), unsupported, EMERGENCY)
    )
    response, _ = answers(world, request)
    assert (response.result, response.triggers) == (25, (every(120), EMERGENCY))
    answers(world, lip.AddTriggerRequest(report_type=SHORT, elements=(RADIO, every(60))))
    world.restart()
    [listed] = answers(world, lip.ReportTriggersRequest(elements=(RADIO,)))
    assert (set(listed.triggers), holds(radio)["max_interval"]) == ({every(60), EMERGENCY}, 60)

    world.sent.clear()
    world.act(radio, "occur", Type.EMERGENCY)
    world.wait(2)
    assert lip.Reason.EMERGENCY in [pdu.reason for to, pdu in world.sent if to == 7000]

    removal = lip.TriggerRemoval(all_triggers=True)
    [removed] = answers(
        world, lip.RemoveTriggerRequest(acknowledge=True, elements=(RADIO, removal))
    )
    assert (removed.result, holds(radio)) == (0, {"emergency": None})


def test_a_flood_of_refused_requests_costs_little_airtime(world):
    for _ in range(200):
        world.hear(7001, lip.ImmediateRequest(report_type=SHORT, elements=(RADIO,)))
    world.wait(40)
    assert 10 <= len(world.sent) <= 21


def test_a_radio_that_is_off_is_sent_no_reports(world):
    world.radio(1001)
    answers(world, lip.AddTriggerRequest(report_type=SHORT, elements=(RADIO, every(30))))
    assert answers(world, long(reason=1)) == []
    world.wait(100)
    assert world.sent == []


@pytest.mark.parametrize(("requester", "code"), [(7000, 12), (7001, 3)])
def test_basic_parameters_of_a_third_party_are_refused(world, requester, code):
    [response] = answers(world, lip.ReportParametersRequest(elements=(RADIO,)), requester)
    assert response.result == code


def test_an_old_position_is_not_forwarded_with_a_time_that_looks_recent(world):
    world.ask("positions", **drone(time="2020-03-01T11:00:00Z"), forward_to=[500])
    [(_, report)] = world.sent
    assert (report.time_of_position, report.time_elapsed) == (None, lip.TimeElapsed(None))
