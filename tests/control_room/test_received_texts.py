import pytest

from lipgate import sds
from lipgate.store import StoreError
from tests.control_room.helpers import TEXTS, events, fields, next_event, part, text
from tests.support.basics import eventually, free_port
from tests.support.gateways import client, mqtt
from tests.support.outputs import Recorder
from tests.support.radios import short
from tests.support.simulation import LINKS

SECRET = "Patient Miller"
CLIENTS = [client("boss", "admin"), client("desk", "read", "dispatch"), client("map", "read")]


def has_secret(found):
    found = str(found)
    return SECRET in found or SECRET.encode().hex() in found.lower()


def texts_of(world):
    return fields(world.ask("events", type="text")["events"][::-1], "text", "incomplete")


@pytest.mark.parametrize("kind", LINKS)
def test_a_long_text_and_a_status_come_over_each_link(over, kind):
    gateway, simulation = over(kind, air=TEXTS)
    radio, content = simulation.radio(1001), "Zurück € " * 20
    simulation.act(radio, "send_text", content, report_wanted=sds.ReportWanted.RECEIVED)
    simulation.act(radio, "send_status", 32774)
    found = fields(events(gateway, count=2), "text", "status")
    assert found == [(content, None), (None, 32774)]
    eventually(lambda: len(radio.mailbox.reports) == 3)


def test_texts_are_off_by_default(gateway, air):
    air.send(1001, text(SECRET))
    gateway.settle(1)
    assert (events(gateway), gateway.get("/v1/journal")["messages"]) == ([], [])
    assert air.is_quiet()


def test_only_ours_are_kept_and_only_our_own_are_answered(start, connect):
    gateway = start(air={**TEXTS, "text_groups": [500], "pass_protocols": [195]})
    air = connect(gateway)
    for to in (1002, 500, 9001):
        air.send(1001, text(f"To {to}", reference=to % 256), to=to)
        air.send(1001, "C30102", to=to)
    air.send(1001, "C40102", to=9001)
    gateway.settle(7)
    assert fields(events(gateway), "type", "text", "data", "to") == [
        ("text", "To 500", None, "500"),
        ("sds", None, "C30102", "500"),
        ("text", "To 9001", None, None),
        ("sds", None, "C30102", None),
    ]
    assert len(gateway.get("/v1/journal")["messages"]) == 4
    assert air.receive()["data"] == "82100029"
    assert air.is_quiet()


def test_the_receipt_waits_for_the_commit(start, connect, monkeypatch):
    gateway = start(air=TEXTS)
    air = connect(gateway)

    async def fail(_):
        raise StoreError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(gateway.core.store, "append", fail)
        air.send(1001, text("Hello"))
        assert air.is_quiet(1)
    assert air.receive()["data"] == "82100007"


def test_a_repeated_text_is_answered_again_and_shown_once(create):
    world = create(air=TEXTS)
    for wait_s in (1, 300, 1):
        world.hear(1001, text("Yes"))
        world.wait(wait_s)
    assert texts_of(world) == [("Yes", False)] * 2
    assert world.sent_other == [(1001, bytes.fromhex("82100007"))] * 3


def test_parts_are_joined_in_any_order_and_across_a_restart(create):
    world = create(air=TEXTS)
    world.hear(1001, part("c", 3, 3))
    world.hear(1002, part("x", 2, 3))
    world.hear(1001, part("a", 1, 3))
    world.restart()
    world.hear(1001, part("b", 2, 3))
    assert texts_of(world) == [("abc", False)]
    world.wait(125)
    assert texts_of(world)[1:] == [("[…]x[…]", True)]


def test_unfinished_texts_are_bounded_and_none_is_lost(create):
    world = create(air=TEXTS)
    for whole in range(6):
        world.hear(1001, part(str(whole), 1, 2, whole))
    assert texts_of(world) == [("0[…]", True), ("1[…]", True)]
    world.hear(1001, part("new", 1, 2, 5))
    world.hear(1001, part("er", 2, 2, 5))
    assert texts_of(world)[2:] == [("5[…]", True), ("newer", False)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (text(SECRET).replace("0701", "077E", 1), "coding"),
        (part(SECRET, 3, 2), "part"),
        (part(SECRET, 1, 200), "parts"),
        ("8204", "reference"),
    ],
)
def test_a_damaged_text_is_rejected_without_its_content(start, connect, caplog, data, cause):
    gateway = start(air=TEXTS)
    air = connect(gateway)
    air.send(1001, data)
    gateway.settle(1)
    [reject] = gateway.get("/v1/rejects")["rejects"]
    assert (reject["code"], reject["hex"]) == ("damaged_text", data[:2])
    assert cause in reject["cause"]
    assert not has_secret([reject, caplog.text])
    assert air.is_quiet()


def test_only_those_who_name_texts_and_may_dispatch_get_them(start, connect, caplog):
    everything, named = Recorder("all"), Recorder("named", events=["*", "text"])
    gateway = start(air=TEXTS, clients=CLIENTS, extra_outputs=[everything.plugin, named.plugin])
    gateway.token, air = "ssob", connect(gateway)
    air.send(1001, text(SECRET))
    air.send(1001, short())
    gateway.settle(2)
    gateway.call("POST", "/v1/radios/1001/messages", {"text": SECRET, "report": "none"})
    gateway.drain()
    assert ([each.text for each in named.events], everything.events) == ([SECRET], [])
    assert len(named.positions) == 1
    assert fields(events(gateway, token="ksed"), "text") == [(SECRET,), (SECRET,), (None,)]
    assert events(gateway, token="pam") == []
    for path in ("/v1/events?type=text", "/v1/stream?event=text", "/v1/stream?event=message"):
        assert gateway.call("GET", path, token="pam").status == 403
    for query, first in (("", "Feature"), ("&event=*", "Feature"), ("&event=*,text", "text")):
        with gateway.open("GET", f"/v1/stream?after=0{query}", token="ksed") as stream:
            assert next_event(stream)["type"] == first
    wish = {"radios": [1001], "on": ["text"]}
    assert gateway.call("POST", "/v1/subscriptions", wish).status == 400
    paths = ["/v1/audit", "/v1/radios", "/v1/radios/1001/pdu", "/v1/rejects", "/readyz"]
    assert not has_secret([caplog.text, *map(gateway.get, paths)])


def test_the_embedded_broker_gives_texts_only_to_dispatch(start, connect, subscribe):
    port = free_port()
    outputs = mqtt(f"mqtt://127.0.0.1:{port}", embedded=True, events=["*", "text"])
    gateway = start(air=TEXTS, clients=CLIENTS, outputs=outputs)
    desk, viewer = (subscribe(port, v5=False, login=(n, n[::-1])) for n in ("desk", "map"))
    air = connect(gateway)
    air.send(1001, text(SECRET))
    air.send(1001, short())
    assert desk.wait("lip/radio/1001/event/text")[0].body["text"] == SECRET
    viewer.wait("lip/radio/1001/position")
    assert not has_secret(viewer.messages)


@pytest.mark.sqlite
def test_erasure_leaves_no_text_on_the_disk(start, connect, tmp_path):
    gateway = start(air=TEXTS)
    air = connect(gateway)
    air.send(1001, text(SECRET))
    air.send(1001, part(SECRET, 1, 2))
    gateway.settle(2)
    gateway.call("POST", "/v1/radios/1001/messages", {"text": SECRET, "report": "none"})

    def disk():
        return b"".join(path.read_bytes() for path in tmp_path.glob("lip.db*"))

    assert has_secret(disk())
    gateway.call("DELETE", "/v1/radios/1001/history")
    assert not has_secret(disk())
