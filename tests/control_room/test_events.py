"""The search of events, and the record of an emergency."""

import csv
import io
import signal
from urllib.parse import quote

import pytest

from lipgate.plugin import PluginError
from tests.control_room.helpers import (
    ALARM,
    FMS,
    FREE,
    ON_SCENE,
    directory,
    events,
    fields,
    zone,
)
from tests.support.gateways import client, mqtt
from tests.support.outputs import Recorder
from tests.support.radios import HERE, long, short
from tests.support.schemas import check_answer

EMERGENCY = "/v1/radios/1001/emergency"
CLIENTS = [
    client("boss", "admin"),
    client("desk", "read", "dispatch"),
    client("tech", "read", "configure"),
    client("north", "read", radios=["group:north"]),
]


@pytest.fixture
def gateway(start, tmp_path):
    listed = directory(tmp_path, "1001,=Engine 1,north", "1002,Engine 2,south")
    started = start(clients=CLIENTS, directory=listed, air=FMS)
    started.token = "ssob"
    return started


def test_the_record_says_who_acknowledged_and_cleared_an_emergency(gateway, air):
    air.send(1001, short(reason=ALARM))
    gateway.settle(1)
    answer = gateway.call("POST", f"{EMERGENCY}/acknowledge", {"note": "Calling"}, token="ksed")
    check_answer("POST", "/v1/radios/{radio}/emergency/acknowledge", answer)
    air.send(1001, short(reason=ALARM))
    gateway.settle(2)
    state = gateway.get("/v1/radios/1001")
    assert (state["emergency"], state["emergency_acknowledged_by"]) == (True, "desk")
    cleared = gateway.call("DELETE", EMERGENCY, {"note": "A false alarm"}, token="ksed").body
    assert (cleared["emergency"], cleared["emergency_acknowledged_at"]) == (False, None)
    found = events(gateway, "radio=1001")
    assert fields(found, "type", "by", "note") == [
        ("emergency", None, None),
        ("emergency_acknowledged", "desk", "Calling"),
        ("emergency", None, None),
        ("emergency_cleared", "desk", "A false alarm"),
    ]
    assert found[1]["time"] == state["emergency_acknowledged_at"]
    assert {each["emergency_since"] for each in found} == {found[0]["time"]}
    check_answer("GET", "/v1/events", gateway.call("GET", "/v1/events"))
    assert "false alarm" not in str(gateway.get("/v1/audit"))


def test_dispatch_handles_an_emergency_but_cannot_touch_triggers(gateway, air):
    air.send(1001, short(reason=ALARM))
    gateway.settle(1)
    assert gateway.call("DELETE", "/v1/radios/1001/triggers?all=true", token="ksed").status == 403
    assert gateway.call("POST", f"{EMERGENCY}/acknowledge", token="hcet").status == 403
    assert gateway.call("DELETE", EMERGENCY, token="htron").status == 403
    assert gateway.call("DELETE", f"{EMERGENCY}?note=Test", token="hcet").status == 200
    assert fields(events(gateway)[-1:], "by", "note") == [("tech", "Test")]
    assert gateway.call("POST", f"{EMERGENCY}/acknowledge").body["code"] == "no_emergency"


def test_a_stale_screen_cannot_act_on_a_newer_emergency(world):
    world.hear(1001, short(reason=ALARM))
    seen = {"radio": 1001, "emergency_since": world.ask("radio", radio=1001)["emergency_since"]}
    assert not world.ask("clear_emergency", **seen)["emergency"]
    assert not world.ask("clear_emergency", **seen)["emergency"]
    assert world.ask("clear_emergency", **seen, note="Late")["code"] == "no_emergency"
    world.hear(1001, short(reason=ALARM))
    for verb in ("acknowledge_emergency", "clear_emergency"):
        assert world.ask(verb, **seen)["code"] == "other_emergency"


def test_a_backlog_does_not_make_a_new_emergency_look_handled(start, connect):
    recorder = Recorder()
    recorder.failure = PluginError("the receiver is down")
    gateway = start(extra_outputs=[recorder.plugin])
    air = connect(gateway)
    air.send(1001, short(reason=ALARM))
    air.send(1002, short())
    gateway.settle(2)
    gateway.call("POST", f"{EMERGENCY}/acknowledge")
    gateway.call("DELETE", EMERGENCY)
    gateway.call("DELETE", "/v1/radios/1002")
    for radio in (1001, 1002):
        air.send(radio, short(reason=ALARM))
    gateway.settle(4)
    recorder.failure = None
    gateway.drain()
    assert {each.type for each in recorder.events} == {"emergency", "emergency_cleared"}
    assert len(events(gateway, "type=emergency_acknowledged,retired")) == 2


def test_an_alarm_after_a_long_pause_is_not_acknowledged_yet(world):
    world.hear(1001, short(reason=ALARM))
    assert world.ask("acknowledge_emergency", radio=1001)["emergency_acknowledged_by"] == "app"
    world.wait(700)
    assert world.ask("radio", radio=1001)["emergency_acknowledged_by"] == "app"
    world.hear(1001, short(reason=ALARM))
    assert world.ask("radio", radio=1001)["emergency_acknowledged_by"] is None
    assert world.updates[-1].state_changed


def test_filters_and_scope(gateway, air):
    sent = [(1001, FREE), (1002, FREE), (1003, 0), (1001, ON_SCENE)]
    for count, (radio, value) in enumerate(sent, 1):
        air.send(radio, status=value)
        gateway.settle(count)
    times = [quote(each["time"]) for each in events(gateway, "type=status")]

    def radios(query, **options):
        return [int(each["radio"]) for each in events(gateway, query, **options)]

    assert radios("radio=1002-1003") == [1002, 1003, 1003]
    assert radios("radio=1001&radio=1002") == radios("group=north,south") == [1001, 1002, 1001]
    assert radios("type=emergency") == [1003]
    assert radios(f"type=status&start={times[1]}&stop={times[2]}") == [1002, 1003]
    assert radios("", token="htron") == [1001, 1001]
    assert radios("group=south", token="htron") == []
    assert gateway.call("GET", "/v1/events?radio=1002", token="htron").status == 403
    for query in (
        "type=speeding",
        "after=x",
        "group=nroth",
        f"start={times[2]}&stop={times[1]}",
        "f=gml",
    ):
        assert gateway.call("GET", f"/v1/events?{query}").body["code"] == "invalid_request"


@pytest.mark.parametrize("query", ["", "&radio=1001", "&type=emergency"])
def test_pages_neither_skip_nor_repeat(gateway, air, monkeypatch, query):
    monkeypatch.setattr("lipgate.store.base._EVENT_WINDOW", 7)
    monkeypatch.setattr("lipgate.store.base.GROUP", 3)
    for count in range(1, 41):
        air.send(1001 + count % 2, status=0 if count % 3 else FREE)
    gateway.settle(40)
    whole, paged, after = events(gateway, f"limit=1000{query}")[::-1], [], ""
    while after is not None:
        page = gateway.get(f"/v1/events?limit=3{query}{after}")
        paged += page["events"]
        after = page["next"] and f"&after={page['next']}"
        air.send(1001, status=0)
    assert len(whole) == {"": 67, "&radio=1001": 34, "&type=emergency": 27}[query]
    assert paged == whole


def test_csv_has_every_event_and_no_formula(gateway, air):
    air.send(1001, short(reason=ALARM))
    for _ in range(120):
        air.send(1002, status=FREE)
    gateway.settle(121)
    gateway.call("DELETE", EMERGENCY, {"note": '=HYPERLINK("x"),\nso'})
    answer = gateway.call("GET", "/v1/events?f=csv")
    rows = list(csv.DictReader(io.StringIO(answer.body.decode("utf-8-sig"), newline="")))
    assert len(rows) == 122
    assert fields(rows[:1], "name", "type", "by", "note", "longitude") == [
        ("'=Engine 1", "emergency_cleared", "boss", '\'=HYPERLINK("x"),\nso', "11.2500000")
    ]
    assert gateway.call("GET", "/v1/events?f=csv&limit=2").body.count(b"\r\n") == 3
    assert gateway.call("GET", "/v1/events?f=csv&type=text", token="hcet").status == 403


def test_the_verbs_work_over_mqtt(start, connect, broker, subscribe):
    gateway = start(outputs=mqtt(broker.url))
    app = subscribe(broker.port)
    connect(gateway).send(1001, short(reason=ALARM))
    gateway.settle(1)
    assert app.ask("acknowledge_emergency", {"radio": 1001, "note": "Mine"})["ok"]
    [message] = app.wait("lip/radio/1001/event/emergency_acknowledged")
    assert (message.body["by"], message.body["note"]) == ("app", "Mine")
    answer = app.ask("events", {"radio": 1001, "type": ["emergency_acknowledged"]})
    assert answer["result"]["events"] == [message.body]


def test_status_zones_and_the_record_survive_a_kill(spawn, connect):
    gateway = spawn(air=FMS)
    air = connect(gateway)
    gateway.call("PUT", "/v1/zones/yard", zone(HERE, name="Yard"))
    for radio in (1001, 1002):
        air.send(radio, short(reason=ALARM))
        air.send(radio, status=ON_SCENE)
        air.send(radio, long(None))
    gateway.settle(6)
    for radio in (1001, 1002):
        gateway.call("POST", f"/v1/radios/{radio}/emergency/acknowledge", {"note": "Mine"})
    gateway.call("DELETE", EMERGENCY, {"note": "Done"})
    paths = ["/v1/radios", "/v1/zones", "/v1/events"]
    before = [gateway.get(path) for path in paths]
    assert fields(before[0]["radios"], "unit_status", "zones", "emergency_acknowledged_by") == [
        (ON_SCENE, ["yard"], None),
        (ON_SCENE, ["yard"], "anonymous"),
    ]
    gateway.stop(signal.SIGKILL)
    gateway.start()
    assert [gateway.get(path) for path in paths] == before
    air.send(1001, short())
    gateway.settle(1)
    assert gateway.get("/v1/events") == before[2]
