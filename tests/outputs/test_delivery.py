"""What the one delivery loop does for every output: filters, thinning, and refusals."""

import json

import pytest

from lipgate.cli.config import ConfigError, build_config
from lipgate.store import StoreError
from tests.support.basics import eventually, until_says
from tests.support.gateways import mqtt
from tests.support.outputs import Recorder
from tests.support.radios import HERE, THERE, short


def fixes(output):
    return [(each.radio, each.longitude) for each in output.positions]


def events(output):
    return [(each.radio, each.type) for each in output.events]


def test_each_output_gets_its_own_radios_and_events(start, connect, tmp_path):
    (tmp_path / "radios.csv").write_text("radio,groups\n7,Fire\n8,police\n")
    some = Recorder("some", radios=["1001", "2000-2099", "group:fire"])
    alarms = Recorder("alarms", events=["emergency"])
    track = Recorder("track", events=["position"], radios=["8"])
    outputs = [some.plugin, alarms.plugin, track.plugin]
    gateway = start(extra_outputs=outputs, directory={"file": "radios.csv"})
    air = connect(gateway)
    for radio in (1001, 1002, 2099, 2100, 7):
        air.send(radio, short())
    air.send(8, short(reason=2))
    air.send(7, status=40000)
    gateway.settle(7)
    gateway.drain()
    assert [radio for radio, _ in fixes(some)] == ["1001", "2099", "7"]
    assert events(some) == [("7", "status")]
    assert (fixes(alarms), events(alarms)) == ([], [("8", "emergency")])
    assert (fixes(track), events(track)) == ([("8", HERE[0])], [])


@pytest.mark.parametrize(
    "setting", [{"events": ["positions"]}, {"events": ["speeding"]}, {"radios": ["fire"]}]
)
def test_a_filter_that_could_never_match_is_a_mistake(tmp_path, setting):
    document = {"gateway": {"ssi": 1}, "outputs": mqtt("mqtt://127.0.0.1", **setting)}
    with pytest.raises(ConfigError, match=f"outputs.broker.{next(iter(setting))}"):
        build_config(document, tmp_path)


def test_filters_leave_mqtt_its_states_and_subscriptions(start, connect, broker, subscribe):
    gateway = start(outputs=mqtt(broker.url, radios=[1001], events=["emergency"]))
    app, air = subscribe(broker.port), connect(gateway)
    made = gateway.call("POST", "/v1/subscriptions", {"radios": [1002]}).body["id"]
    air.send(1001, short())
    air.send(1002, short())
    assert app.wait(f"lip/subscription/anonymous/{made}")[0].body["id"] == "1002"
    # What is restored on a new connection must keep to the filters too.
    gateway.restart()
    app.wait("lip/radio/1001/state", 2)
    air.send(1001, short(reason=2))
    eventually(lambda: app.on("lip/radio/1001/state")[-1].body["emergency"])
    assert {message.topic for message in app.on("lip/radio/#")} == {
        "lip/radio/1001/state",
        "lip/radio/1001/event/emergency",
    }


@pytest.mark.parametrize("restart", [False, True])
def test_latest_only_drops_a_backlog_but_no_emergency(start, connect, restart):
    latest, whole = Recorder("latest", latest_only=True), Recorder("whole")
    latest.failure = whole.failure = OSError("down")
    gateway = start(extra_outputs=[latest.plugin, whole.plugin])
    air = connect(gateway)
    air.send(1002, short(reason=2))
    air.send(1003, status=40000)
    for _ in range(120):
        air.send(1001, short())
    gateway.settle(122)
    gateway.call("DELETE", "/v1/radios/1002/emergency")
    air.send(1002, short(THERE))
    air.send(1001, short(THERE))
    gateway.settle(124)
    if restart:
        gateway.stop()
    latest.failure = whole.failure = None
    if restart:
        gateway.start()
    gateway.drain()
    assert fixes(latest) == [("1002", THERE[0]), ("1001", THERE[0])]
    assert events(latest) == [("1002", "emergency"), ("1002", "emergency_cleared")]
    assert (len(fixes(whole)), len(events(whole))) == (123, 3)

    for _ in range(20):
        air.send(1001, short())
    eventually(lambda: len(fixes(latest)) == 22)


def test_a_refusal_is_dead_lettered_and_the_rest_of_its_batch_arrives(start, connect, caplog):
    output = Recorder()
    output.failure, output.unknown = OSError("down"), {"3", "8"}
    gateway = start(extra_outputs=[output.plugin])
    air = connect(gateway)
    for radio in range(1, 11):
        air.send(radio, short())
    gateway.settle(10)
    output.failure = None
    gateway.drain()
    assert [update.seq for update in output.updates] == [1, 2, 4, 5, 6, 7, 9, 10]
    air.send(3, status=0)
    eventually(lambda: gateway.get("/readyz")["outputs"]["recorder"]["refused"] == 3)
    rejects = gateway.get("/v1/rejects")["rejects"]
    assert [(each["link"], each["code"], each["peer"], each["cause"]) for each in rejects] == [
        ("output:recorder", "refused", "3", "seq 11 (emergency, status): no such device"),
        ("output:recorder", "refused", "8", "seq 8 (position): no such device"),
        ("output:recorder", "refused", "3", "seq 3 (position): no such device"),
    ]
    assert [each.levelname for each in caplog.records if "emergency" in each.message] == ["ERROR"]


def test_an_output_without_positions_can_still_place_an_emergency(start, connect):
    output = Recorder(events=["emergency"])
    gateway = start(extra_outputs=[output.plugin])
    air = connect(gateway)
    air.send(1001, short())
    air.send(1002, short(reason=2))
    output.wait(2)
    assert output.gateway.radio("1001").position is None
    assert output.gateway.radio("1002").position.longitude == HERE[0]


def test_a_radio_that_leaves_the_group_takes_no_emergency_with_it(
    start, connect, receive, tmp_path
):
    (tmp_path / "radios.csv").write_text("radio,groups\n7,fire\n8,fire\n")
    receiver = receive(503)
    output = {"name": "cad", "type": "webhook", "url": receiver.url, "radios": ["group:fire"]}
    gateway = start(outputs=[output], directory={"file": "radios.csv"})
    air = connect(gateway)
    air.send(7, short(reason=2))
    gateway.settle(1)
    (tmp_path / "radios.csv").write_text("radio,groups\n7,police\n8,fire\n")
    eventually(lambda: gateway.get("/v1/radios/7")["groups"] == ["police"])
    air.send(7, short(THERE))
    gateway.settle(2)
    gateway.call("DELETE", "/v1/radios/7/emergency")
    receiver.status = 200
    gateway.drain()
    batches = [json.loads(each.body) for each in receiver.accepted]
    assert [e["type"] for each in batches for e in each["events"]] == [
        "emergency",
        "emergency_cleared",
    ]
    assert [f["geometry"]["coordinates"] for each in batches for f in each["features"]] == [HERE]


def test_a_renamed_output_says_what_it_leaves_behind(start, connect, caplog):
    before, done = Recorder("old"), Recorder("done")
    before.failure = OSError("down")
    gateway = start(extra_outputs=[before.plugin, done.plugin])
    air = connect(gateway)
    air.send(1001, short())
    air.send(1002, short())
    done.wait(2)
    gateway.stop()
    renamed = start(extra_outputs=[Recorder("new").plugin])
    assert "Output old is no longer configured, and left 2 entries" in caplog.text
    connect(renamed).send(1003, short())
    renamed.settle(1)
    renamed.restart()
    assert renamed.get("/readyz")["abandoned"] == {"old": 2}


def test_an_emergency_overtakes_a_backlog_without_a_read_of_the_store(start, connect, monkeypatch):
    output = Recorder()
    output.failure = OSError("down")
    gateway = start(extra_outputs=[output.plugin], gateway={"drain_s": 0})
    air = connect(gateway)
    air.send(1001, short())
    gateway.settle(1)
    gateway.restart()

    async def unreadable(*_, **__):
        raise StoreError("the disk is busy")

    monkeypatch.setattr(gateway.core.store, "read", unreadable)
    until_says(lambda: gateway.get("/readyz")["outputs"]["recorder"]["error"], "disk is busy")
    output.failure = None
    air.send(1002, status=0)
    output.wait(1)
    assert (events(output), fixes(output)) == ([("1002", "emergency")], [])
