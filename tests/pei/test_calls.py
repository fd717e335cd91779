"""Incoming calls at emergency priority. The lines follow clauses 6.4.6.7 and 6.15.4.3."""

import pytest

from lipgate.plugin import Health
from lipgate_plugins.links.pei.calls import EmergencyCall
from tests.pei.bench import Bench, Cable, health, link, until_up
from tests.support.basics import eventually
from tests.support.simulation import ServedSimulation

CALL = "+CTICN: 2,0,0,0,101,1,1,0,1,0,0,10205001"
EMERGENCY = f"{CALL},15"


@pytest.fixture
def bench():
    return Bench(emergency_calls=True).up()


def callers(bench):
    return [call.caller for call in bench.events(EmergencyCall)]


def test_calls_are_left_alone_by_default():
    bench = Bench()
    assert not [command for command in bench.play({}) if command.startswith("AT+CTSP=2,0")]
    bench.say(EMERGENCY)
    assert callers(bench) == []


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (EMERGENCY, ["101"]),
        (f"\xfe{EMERGENCY},7\x1a", ["101"]),
        ("+CTICN: 2, 0, 0, , 101, , , , , , , , 15", ["101"]),
        ("+CTICN: 2,0,0,,0,101,1,1,0,1,0,0,10205001,15", ["101"]),
        ("+CTICN: 1,0,0,5,09011638300023404,1,1,0,1,1,5,1000,15", ["09011638300023404"]),
        ("+CTICN: 1,0,0,5,23404,1,1,0,1,1,5,1000,15", ["23404"]),
        ("+CTICN: 2,0,0,,,1,1,0,1,0,0,10205001,15", [None]),
        ("+CTICN: 2,0,0,4,110,1,1,0,0,0,,,15", [None]),
        ("+CTICN: 2,0,0,,5,1,1,0,1,0,0,10205001,15", ["5"]),
        (CALL, []),
        (f"{CALL},14", []),
        (f"{CALL},3", []),
        ("+CTICN: 2,0,0,0,101,1,1,0,1,0,0,15", []),
        ("+CTICN: 2,", []),
    ],
)
def test_only_emergency_priority_counts_and_the_call_is_not_touched(bench, line, expected):
    assert bench.feed(line.encode("latin-1") + b"\r\n") + bench.wait(5) == b""
    assert callers(bench) == expected


def test_direct_mode_has_its_own_priorities():
    bench = Bench(emergency_calls=True)
    bench.play({"AT+CTOM?": ["+CTOM: 1", "OK"]})
    bench.say(f"{CALL},2")
    assert callers(bench) == []
    bench.say(f"{CALL},3")
    assert callers(bench) == ["101"]


def test_one_call_is_raised_once_a_minute(bench):
    for _ in range(13):
        bench.session.advance(bench.now, f"{EMERGENCY}\r\n".encode() * 20)
        bench.play({}, 5)
    assert callers(bench) == ["101"] * 2


def test_a_new_call_or_a_new_caller_is_raised_at_once(bench):
    bench.say(EMERGENCY, "+CTCR: 2,1", EMERGENCY, EMERGENCY.replace(",101,", ",102,"))
    assert callers(bench) == ["101", "101", "102"]


def test_a_call_that_becomes_an_emergency_keeps_its_caller(bench):
    bench.submit()
    bench.say(f"{CALL},0", "+CTICN: 2,3,0,,,,,,,,,,15")
    assert callers(bench) == ["101"]


def test_refused_calls_are_a_warning_and_never_asked_for_with_profile_1():
    bench = Bench(emergency_calls=True, startup=[])
    asked = bench.play({"AT+CTSP=2,0,0": ["+CME ERROR: 34"]})
    assert {each for each in asked if "CTSP" in each} == {"AT+CTSP=2,0,0"}
    (found,) = bench.events(Health)
    assert found.up and found.error.startswith("emergency calls may be missed")


def test_an_emergency_call_raises_its_callers_emergency(start, stack):
    simulation = stack.enter_context(ServedSimulation("pei"))
    gateway = start(links=[simulation.link | {"emergency_calls": True}])
    simulation.attach(gateway)
    for call in [(1002, 500, 1), (1001, 500, 15), (1001, 500, 15), (1003, 500, 15)]:
        simulation.call(lambda call=call: simulation.feed.send_call(*call))
    raised = lambda: [e["radio"] for e in gateway.get("/v1/events?type=emergency")["events"]]  # noqa: E731
    eventually(lambda: "1003" in raised())
    assert sorted(raised()) == ["1001", "1003"]


def test_an_emergency_call_without_a_caller_is_rejected(start, stack, tmp_path, caplog):
    cable = stack.enter_context(Cable(tmp_path / "radio"))
    gateway = start(links=link(tmp_path / "radio", emergency_calls=True))
    until_up(gateway)
    cable.write(b"\r\n+CTICN: 2,0,0,,,1,1,0,1,0,0,10205001,15\r\n")
    eventually(lambda: health(gateway)["rejected"] == {"unknown_sender": 1})
    eventually(lambda: "an emergency call names no SSI" in caplog.text)
