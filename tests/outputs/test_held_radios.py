"""A receiver that fails for some radios only, and one that fails for all."""

import asyncio
import signal
from urllib.parse import parse_qsl, urlsplit

import pytest

from lipgate.store import StoreError
from tests.support.basics import eventually
from tests.support.gateways import client, mqtt
from tests.support.outputs import Recorder
from tests.support.radios import HERE, THERE, short
from tests.support.receivers import HANG_UP, failing_for, subjects


def output(url, kind="webhook", **settings):
    return [{"name": "cad", "type": kind, "url": url, **settings}]


def health(gateway, token=None):
    return gateway.get("/readyz", token=token)["outputs"]["cad"]


def query(request):
    return dict(parse_qsl(urlsplit(request.path).query))


def test_a_disabled_device_holds_up_no_other_and_catches_up_after_a_restart(
    start, connect, receive
):
    traccar = receive(lambda request: HANG_UP if query(request)["id"] == "666" else 200)
    gateway = start(outputs=output(traccar.url, "osmand"))
    air = connect(gateway)
    for radio in (666, 1, 666, 2):
        air.send(radio, short())
    air.send(666, short(THERE, reason=2))
    air.send(3, short(reason=2))
    traccar.wait(3)
    cause = f"{traccar.url}: it hung up without an answer"
    held = [{"radio": "666", "error": cause, "emergency": True}]
    eventually(lambda: health(gateway).get("radios") == held and health(gateway)["up"])
    gateway.restart()
    assert health(gateway)["radios"] == held
    air.send(4, short())
    eventually(lambda: query(traccar.accepted[-1])["id"] == "4")
    traccar.status = 200
    gateway.drain()
    got = [query(each) for each in traccar.accepted]
    assert [each["id"] for each in got if "alarm" not in each and each["id"] in "124"] == [*"124"]
    assert [(q.get("alarm"), float(q["lat"])) for q in got if q["id"] == "666"] == [
        ("sos", THERE[1]),
        (None, HERE[1]),
        (None, HERE[1]),
        (None, THERE[1]),
    ]
    assert health(gateway) == {"up": True, "error": None, "backlog": 0}


def test_a_crash_loses_nothing_that_is_held(spawn, connect, receive):
    receiver = receive(failing_for("666", 500))
    gateway = spawn(outputs=output(receiver.url))
    air = connect(gateway)
    for radio in (666, 1, 666, 2):
        air.send(radio, short())
    eventually(lambda: len(subjects(receiver)) == 2)
    gateway.stop(signal.SIGKILL)
    receiver.status = 200
    gateway.start()
    gateway.drain()
    assert [seq for radio, _, seq in subjects(receiver) if radio == "666"] == [1, 3]


@pytest.mark.parametrize("status", [HANG_UP, 404, 500])
def test_a_receiver_that_was_wholly_down_gets_its_backlog_in_order(start, connect, receive, status):
    receiver = receive(status)
    gateway = start(outputs=output(receiver.url, batch_size=4))
    air = connect(gateway)
    for radio in [1, 2, 3, 4, 5] * 4:
        air.send(radio, short())
    eventually(lambda: health(gateway).get("held") == 4)
    assert not health(gateway)["up"]
    receiver.status = 200
    gateway.drain()
    assert [seq for *_, seq in subjects(receiver)] == list(range(1, 21))


def test_a_held_radio_is_named_only_to_clients_that_may_read_it(start, connect, receive):
    receiver = receive(failing_for("666", 500))
    clients = [client("all", "read"), client("few", "read", radios=[1]), client("air", "report")]
    gateway = start(outputs=output(receiver.url), clients=clients)
    air = connect(gateway)
    air.send(666, short())
    air.send(1, short())
    receiver.wait()
    assert [each["radio"] for each in health(gateway, "lla")["radios"]] == ["666"]
    for token in ("wef", "ria"):
        shown = health(gateway, token)
        assert (shown["held"], shown.get("radios", [])) == (1, [])


def test_retention_and_delivered_seq_stay_before_what_is_held(start, connect):
    recorder = Recorder()
    recorder.disabled = {"666"}
    gateway = start(extra_outputs=[recorder.plugin])
    air = connect(gateway)
    for radio in (1, 666, 2, 3):
        air.send(radio, short())
    eventually(lambda: recorder.gateway.passed_seq == 4)
    assert (recorder.gateway.delivered_seq, recorder.gateway.held()) == (1, {"666": 1})
    retained = gateway.core._retained_cursors()
    loop = gateway.core.tasks.crashed.get_loop()
    assert asyncio.run_coroutine_threadsafe(retained, loop).result()["recorder"].seq == 1


def test_an_output_that_does_not_opt_in_keeps_its_order(start, connect):
    recorder = Recorder()
    recorder.disabled, recorder.error_for_disabled = {"666"}, OSError
    gateway = start(extra_outputs=[recorder.plugin])
    air = connect(gateway)
    for radio in (666, 1, 2):
        air.send(radio, short())
    gateway.settle(3)
    shown = eventually(lambda: (h := gateway.get("/readyz")["outputs"]["recorder"])["error"] and h)
    assert ("held" in shown, recorder.updates) == (False, [])
    recorder.disabled = set()
    assert [each.seq for each in recorder.wait(3)] == [1, 2, 3]


def test_only_emergencies_pass_once_the_most_radios_are_held(start, connect, monkeypatch):
    monkeypatch.setattr("lipgate.core.delivery.loop.MOST_HELD", 2)
    recorder = Recorder()
    recorder.disabled = {"661", "662", "663", "664"}
    gateway = start(extra_outputs=[recorder.plugin])
    air = connect(gateway)
    for radio in (661, 1, 662, 2, 663, 3):
        air.send(radio, short())
    eventually(lambda: "2 radios" in str(gateway.get("/readyz")["outputs"]["recorder"]["error"]))
    air.send(664, status=0)
    air.send(4, status=0)
    assert [each.radio for each in recorder.wait(3)] == ["1", "2", "4"]
    recorder.disabled = set()
    gateway.drain()
    assert sorted(each.seq for each in recorder.positions) == [1, 2, 3, 4, 5, 6]


# Without a limit on its queue, some versions of Mosquitto hang up after each refusal.
@pytest.mark.parametrize("queue", [0, 1000])
def test_a_denied_topic_holds_back_only_its_radio(start, connect, mosquitto, subscribe, queue):
    rules = "topic readwrite lip/#\ntopic deny lip/radio/666/position\n"
    lines = ("allow_anonymous true", "acl_file {folder}/acl", f"max_queued_messages {queue}")
    broker = mosquitto(*lines, files={"acl": rules})
    gateway = start(outputs=mqtt(broker.url, name="cad"))
    app, air = subscribe(broker.port), connect(gateway)
    for radio in (666, 1, 666, 2):
        air.send(radio, short())
    app.wait("lip/radio/2/position")
    air.send(666, short(reason=2))
    app.wait("lip/radio/666/event/emergency")
    [held] = health(gateway)["radios"]
    assert held["error"].startswith("lip/radio/666/position was not delivered")

    # The other radios' positions are restored, although the cursor is before them.
    gateway.stop()
    app.publish("lip/radio/2/position", b"", retain=True)
    app.wait("lip/radio/2/position", 2)
    gateway.start()
    eventually(lambda: app.on("lip/radio/2/position")[-1].body)

    (broker.folder / "acl").write_text("topic readwrite lip/#\n")
    broker.process.send_signal(signal.SIGHUP)
    positions = app.wait("lip/radio/666/position", 3)
    assert [each.body["properties"]["seq"] for each in positions] == [1, 3, 5]
    assert len(app.on("lip/radio/666/event/emergency")) == 1


@pytest.mark.sqlite
def test_one_radio_holds_up_no_other_emergency_while_the_disk_fails(start, connect, monkeypatch):
    recorder = Recorder()
    recorder.disabled = {"666"}
    gateway = start(extra_outputs=[recorder.plugin])
    air = connect(gateway)

    async def fail(_):
        raise StoreError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(gateway.core.store, "append", fail)
        air.send(666, status=0)
        air.send(1, status=0)
        recorder.wait(1)
        recorder.disabled = set()
        assert [each.radio for each in recorder.wait(2)] == ["1", "666"]
