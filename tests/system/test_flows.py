"""The information flows of clause 5.2, from HTTP or MQTT over UDP to a simulated radio and back."""

import pytest

from lipgate import lip
from lipgate.core.control.service import OPERATIONS
from lipgate.simulator.radio import Manners
from tests.support import schemas
from tests.support.basics import eventually
from tests.support.gateways import mqtt
from tests.support.virtual import EMERGENCY, Type, every, holds

MINUTE = {"type": "max_interval", "interval_s": 60}
ASKS = Manners(asks_acknowledgement=True)


@pytest.fixture(params=["http", "mqtt"])
def interface(request):
    return request.param


@pytest.fixture
def gateway(start, interface, request):
    outputs = mqtt(request.getfixturevalue("broker").url) if interface == "mqtt" else []
    return start(outputs=outputs, air={"requesters": [{"radios": [7000], "about": [1001]}]})


@pytest.fixture
def air(gateway, simulate):
    return simulate(gateway)


@pytest.fixture
def ask(gateway, interface, subscribe, request):
    """An operation's answer or problem, checked against the published schema."""
    if interface == "mqtt":
        app = subscribe(request.getfixturevalue("broker").port, "lip/response/#")

    def ask(verb, radio=1001, **fields):
        if interface == "mqtt":
            response = app.ask(verb, {"radio": radio, **fields})
            schemas.check_message(f"{verb}_response", response)
            return response.get("result") or response["error"]
        method, path = OPERATIONS[verb].method, OPERATIONS[verb].path
        url, body = path.format(radio=radio), fields
        if method in ("GET", "DELETE"):
            url, body = url + "?" + "&".join(f"{k}={v}" for k, v in fields.items()), None
        answer = gateway.call(method, url, body)
        schemas.check_answer(method, path, answer)
        return answer.body

    return ask


def reported(ask, reason, after=0):
    """The properties of the radio's last fix, once it has that reason."""

    def found():
        properties = ask("position")["properties"]
        return properties["reason"] == reason and properties["seq"] > after and properties

    return eventually(found)


def got(radio, kind):
    return eventually(lambda: [pdu for pdu in list(radio.received) if isinstance(pdu, kind)])


def test_2_a_programmed_radio_reports(air, ask):
    air.occur(air.radio(1001, EMERGENCY), Type.EMERGENCY)
    assert reported(ask, "emergency")["emergency"]


def test_3_a_programmed_radio_gets_its_acknowledgement(air):
    radio = air.radio(1001, EMERGENCY, manners=ASKS)
    air.occur(radio, Type.EMERGENCY)
    assert got(radio, lip.ReportAcknowledgement) == [lip.ReportAcknowledgement()]


def test_4_a_group_gets_basic_parameters_without_responding(air, ask):
    radios = [air.radio(1001), air.radio(1002)]
    air.network.groups[500] = {1001, 1002}
    air.introduce(500)
    assert ask("set_parameters", 500, group=True, min_interval_s=60)["outcome"] == "sent"
    assert [got(r, lip.BasicParametersRequest)[0].acknowledge for r in radios] == [False, False]
    assert ask("parameters", 1002)["parameters"]["min_interval_s"] == 60
    assert not [pdu for _, _, pdu in air.heard if isinstance(pdu, lip.BasicParametersResponse)]


def test_5_and_6_basic_parameters_are_set_and_read(air, ask):
    air.radio(1001)
    wishes = {"position": {"required_m": 30}, "altitude": {}, "report_type": "long_no_time"}
    answer = ask("set_parameters", min_interval_s=25, max_age_s=34, **wishes)
    told = {
        "min_interval_s": 20,
        "report_type": "long_no_time",
        "position": {"with_uncertainty": False, "any_shape": False, "required_m": 26.8},
        "altitude": {"with_uncertainty": False, "reference": "wgs84"},
        "max_age_s": 30,
    }
    assert (answer["outcome"], answer["asked"]) == ("accepted", told)
    assert ask("parameters")["parameters"] == told | {"enabled": True, "backlog": False}


def test_7_an_immediate_request(air, ask):
    air.radio(1001)
    assert ask("locate", altitude=True)["properties"]["altitude_m"] == 40


def test_8_an_immediate_report_is_acknowledged(air, ask):
    radio = air.radio(1001, manners=ASKS)
    assert ask("locate")["properties"]["reason"] == "immediate_request"
    assert len(got(radio, lip.ReportAcknowledgement)) == 1


def test_9_triggers_bring_reports(air, ask):
    radio = air.radio(1001)
    triggers = [MINUTE, {"type": "status", "status": 40000, "recurring": False}]
    assert ask("add_triggers", triggers=triggers)["outcome"] == "accepted"
    first = reported(ask, "max_interval", after=1)
    air.skip(61)
    reported(ask, "max_interval", after=first["seq"])
    air.skip(20)
    air.occur(radio, Type.STATUS, 40000)
    assert reported(ask, "status")["status"] == 40000
    assert holds(radio) == {"max_interval": 60}


def test_10_triggered_reports_are_acknowledged(air, ask):
    radio = air.radio(1001, manners=ASKS)
    ask("add_triggers", triggers=[MINUTE])
    got(radio, lip.ReportAcknowledgement)
    air.skip(61)
    eventually(lambda: len(got(radio, lip.ReportAcknowledgement)) == 2)


def test_11_a_radio_modifies_triggers(air, ask):
    air.radio(1001, manners=Manners(least_interval_s=120, unsupported=frozenset({Type.DMO_ON})))
    answer = ask("add_triggers", triggers=[MINUTE, {"type": "dmo_on"}])
    assert (answer["outcome"], answer["result_code"]) == ("modified", 25)
    assert answer["chosen"]["triggers"] == [MINUTE | {"interval_s": 120, "recurring": True}]


def test_12_a_radio_refuses_or_ignores_triggers(air, ask):
    air.radio(1001, manners=Manners(unsupported=frozenset({Type.MAX_INTERVAL})))
    air.radio(1002, manners=Manners(obeys=frozenset()))
    refused = ask("add_triggers", triggers=[MINUTE])
    assert (refused["outcome"], refused["result_code"]) == ("refused", 26)
    assert ask("add_triggers", 1002, triggers=[MINUTE], timeout_s=2)["outcome"] == "timed_out"


def test_13_reports_go_to_another_destination(air, ask):
    air.radio(1001)
    assert ask("set_parameters", destination=7000)["asked"]["destination"] == "7000"
    ask("add_triggers", triggers=[MINUTE])
    assert ask("request_report", destination="7001")["outcome"] == "sent"
    air.skip(61)
    reports = lambda: {(to, getattr(pdu, "reason", None)) for _, to, pdu in air.heard}  # noqa: E731
    eventually(lambda: reports() >= {(7000, 129), (7001, 32)})


def test_14_a_radio_sets_triggers_through_the_location_server(air):
    radio, requester = air.radio(1001), air.radio(7000)
    about = lip.Terminal(lip.Address(type=lip.AddressType.SSI, ssi=1001))
    request = lip.AddTriggerRequest(
        acknowledge=True, report_type=lip.ReportType.SHORT, elements=(about, every(60))
    )
    air.send(7000, request)
    assert got(requester, lip.AddTriggerResponse)[0].result == lip.ResultCode.ACCEPTED
    [report] = got(requester, lip.LongReport)
    assert (report.location.longitude, report.reason, report.elements) == (11.25, 129, (about,))
    assert holds(radio) == {"max_interval": 60}


def test_15_triggers_are_removed(air, ask):
    point = {"type": "approaching_point", "longitude": 22.5, "latitude": -45}
    radio = air.radio(1001, EMERGENCY, every(60))
    ask("add_triggers", triggers=[point | {"radius_m": 500}])
    assert ask("remove_trigger", **point)["outcome"] == "accepted"
    assert ask("remove_trigger", **point)["result"] == "no_such_request"
    assert holds(radio) == {"emergency": None, "max_interval": 60}
    assert ask("remove_trigger", all=True)["outcome"] == "accepted"
    assert holds(radio) == {}


def test_16_triggers_are_listed_in_several_parts(air, ask):
    programmed = [EMERGENCY, every(90), lip.Trigger(type=Type.LOW_BATTERY, recurring=False)]
    air.radio(1001, *programmed, manners=Manners(triggers_per_pdu=1))
    assert ask("triggers") == {
        "enabled": True,
        "triggers": [
            {"type": "emergency", "recurring": True, "report_type": "short"},
            {"type": "max_interval", "recurring": True, "interval_s": 90, "report_type": "short"},
            {"type": "low_battery", "recurring": False, "report_type": "short"},
        ],
    }


def test_17_and_18_reporting_is_disabled_and_enabled(air, ask):
    air.radio(1001, every(60))
    assert ask("set_reporting", enabled=False)["outcome"] == "accepted"
    assert air.skip(200) == []
    last = ask("position")["properties"]["seq"]
    assert ask("set_reporting", enabled=True)["outcome"] == "accepted"
    air.skip(61)
    reported(ask, "max_interval", after=last)
