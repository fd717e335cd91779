"""Retiring a radio, and what erasing its history takes back."""

import socket

import pytest

from lipgate.simulator.habits import manners_of
from tests.control_room.helpers import ALARM, directory, events, fields
from tests.outputs.tak import Inbox
from tests.support.gateways import client, mqtt
from tests.support.outputs import Recorder
from tests.support.radios import THERE, long, short, terminal
from tests.support.schemas import check_answer
from tests.support.virtual import EMERGENCY, holds


def retained(subscribe, broker):
    """The retained topics of radios. The broker sends those before any later message."""
    app = subscribe(broker.port, "lip/radio/#", "last")
    app.publish("last", {})
    app.wait("last")
    return sorted(each.topic.removeprefix("lip/radio/") for each in app.on("lip/#"))


@pytest.mark.parametrize("settings", [{}, {"events": ["position"], "latest_only": True}])
def test_the_retained_messages_go_and_come_back(start, connect, broker, subscribe, settings):
    gateway = start(outputs=mqtt(broker.url, **settings))
    air = connect(gateway)
    for radio in (1, 2, 3):
        air.send(radio, short())
    gateway.settle(3)
    gateway.drain()
    check_answer("DELETE", "/v1/radios/{radio}", gateway.call("DELETE", "/v1/radios/1"))
    gateway.call("DELETE", "/v1/radios/2/history")
    gateway.restart()
    gateway.drain()
    assert retained(subscribe, broker) == ["2/state", "3/position", "3/state"]
    assert fields(gateway.get("/v1/radios")["radios"], "radio") == [("2",), ("3",)]
    assert fields(events(gateway), "type", "radio", "by") == [("retired", "1", "anonymous")]
    air.send(1, short())
    gateway.settle(1)
    gateway.drain()
    assert retained(subscribe, broker)[:2] == ["1/position", "1/state"]


def test_tak_is_told_to_delete_the_marker(start, connect, stack):
    receiver = socket.socket(type=socket.SOCK_DGRAM)
    receiver.bind(("127.0.0.1", 0))
    inbox, url = stack.enter_context(Inbox(receiver)), "udp://{}:{}".format(*receiver.getsockname())
    gateway = start(outputs=[{"name": "tak", "type": "cot", "url": url}])
    connect(gateway).send(1001, short())
    [marker] = inbox.wait("a-f-G")
    gateway.call("DELETE", "/v1/radios/1001")
    [removal] = inbox.wait("t-x-d-d")
    assert removal.find("detail/link").get("uid") == marker.get("uid")


def test_an_emergency_forbids_it(world):
    world.hear(1001, short(reason=ALARM))
    assert world.ask("retire", radio=1001)["code"] == "in_emergency"
    world.ask("clear_emergency", radio=1001)
    assert world.ask("retire", radio=1001)["retired"]
    assert world.ask("retire", radio=1001)["code"] == "unknown_radio"
    world.hear(1001, short(reason=ALARM))
    assert world.ask("radio", radio=1001)["emergency"]


def test_our_triggers_are_taken_back_and_set_again_on_its_return(world):
    radio = world.radio(1001, EMERGENCY)
    subscription = world.subscribe(every_s=600)
    world.wait(60)
    assert set(holds(radio)) == {"emergency", "max_interval"}
    world.ask("retire", radio=1001)
    world.wait(60)
    assert set(holds(radio)) == {"emergency"}
    world.restart()
    world.sent.clear()
    world.wait(3600)
    assert (world.sent, world.ask("radios")["radios"]) == ([], [])
    assert world.standing(subscription) == {"1001": "inactive"}
    world.hear(1001, short())
    world.wait(60)
    assert set(holds(radio)) == {"emergency", "max_interval"}


def test_a_late_receipt_does_not_bring_it_back(world):
    world.radio(1001, manners=manners_of("reads_texts"))
    world.ask("send_message", radio=1001, text="Bye", report="read", timeout_s=2)
    world.ask("retire", radio=1001)
    world.wait(20)
    assert world.ask("events", limit=1)["events"][0]["outcome"] == "read"
    assert world.ask("radios")["radios"] == []


def test_it_makes_room_in_a_full_fleet(create):
    world = create(limits={"radios": 1})
    world.hear(1, short())
    world.hear(2, short())
    world.ask("retire", radio=1)
    assert world.ask("send_message", radio=9, status=33015)["outcome"] == "sent"
    world.hear(3, short())
    assert fields(world.ask("radios")["radios"], "radio") == [("3",)]


def test_its_history_stays_within_scopes_until_it_is_erased(start, connect, tmp_path):
    clients = [client("a", "admin"), client("b", "read", "dispatch", radios=[2])]
    gateway = start(clients=clients, directory=directory(tmp_path, "1,A,fire"))
    gateway.token, air = "a", connect(gateway)
    air.send(1, short())
    air.send(2, short())
    gateway.settle(2)
    assert gateway.call("DELETE", "/v1/radios/2", token="b").status == 403
    gateway.call("DELETE", "/v1/radios/1")

    def in_history(token):
        found = gateway.get("/ogc/collections/history/items?f=json", token=token)["features"]
        return [each["properties"]["radio"] for each in found]

    assert (in_history("a"), in_history("b")) == (["1", "2"], ["2"])
    assert fields(gateway.get("/v1/radios?unheard=true")["radios"], "radio") == [("2",)]
    assert len(gateway.get("/v1/radios/1/history")["features"]) == 1
    gateway.call("DELETE", "/v1/radios/1/history")
    assert in_history("a") == ["2"]
    assert gateway.call("GET", "/v1/radios/1").status == 404


def test_erasure_takes_the_rejects_that_are_about_the_radio(start, connect):
    recorder = Recorder()
    recorder.unknown = {"1001"}
    gateway = start(extra_outputs=[recorder.plugin])
    air = connect(gateway)
    air.send(1001, short())
    air.send(1001, "0A00")
    for about in (1001, 10011):
        air.send(7, long(THERE, elements=terminal(about)))
    gateway.settle(4)
    gateway.drain()
    assert len(gateway.get("/v1/rejects")["rejects"]) == 4
    recorder.unknown = set()
    gateway.call("DELETE", "/v1/radios/1001/history")
    [kept] = gateway.get("/v1/rejects")["rejects"]
    assert "about 10011" in kept["cause"]
