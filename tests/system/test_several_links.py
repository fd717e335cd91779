"""Statuses, other protocols, and links side by side."""

import asyncio
import socket

import pytest

from lipgate.core.ingest.duplicates import Duplicates
from tests.support.basics import eventually, free_port
from tests.support.gateways import mqtt
from tests.support.outputs import Recorder
from tests.support.radios import Air, long, short, status


@pytest.fixture
def output():
    return Recorder()


@pytest.fixture
def two(start, stack, output):
    """A gateway with the links a and b, and the feed of each."""

    def two(a=None, b=None, **sections):
        links, feeds = [], []
        for name, settings in (("a", a), ("b", b)):
            port = free_port(socket.SOCK_DGRAM)
            feeds.append(stack.enter_context(Air(("127.0.0.1", port), bind=("127.0.0.1", 0))))
            peer = "{}:{}".format(*feeds[-1].socket.getsockname())
            fixed = {"name": name, "type": "udp", "listen": f"127.0.0.1:{port}", "peer": peer}
            links.append(fixed | {"requests_per_second": 500} | (settings or {}))
        return start(links=links, extra_outputs=[output.plugin], **sections), *feeds

    return two


def set_health(gateway, name, *health):
    link = gateway.core.api.monitor.links.downlink.local[name].link

    async def work():
        link.gateway.set_health(*health)

    asyncio.run_coroutine_threadsafe(work(), gateway.core.tasks.crashed.get_loop()).result()


def test_a_report_on_two_links_comes_once_and_a_parked_radios_all_come(two, output):
    gateway, a, b = two()
    filled_otherwise = short()[:21] + "F"
    sends = [
        (a, short()),
        (b, filled_otherwise),
        (a, short()),
        (a, short()),
        (b, short()),
        (b, short()),
    ]
    for count, (feed, data) in enumerate(sends, start=1):
        feed.send(1001, data)
        gateway.settle(count)
    b.send(1002, short())
    a.send(1001, status=7)
    b.send(1001, status=7)
    gateway.settle(9)
    gateway.drain()
    assert [update.radio for update in output.updates if update.position] == ["1001"] * 3 + ["1002"]
    assert len(output.events) == 1
    assert sum(link["duplicates"] for link in gateway.get("/readyz")["links"].values()) == 4


def test_a_copy_must_come_within_the_window():
    duplicates = Duplicates(5)
    heard = [("a", 0), ("b", 4), ("c", 4.5), ("a", 30), ("b", 36), ("a", 37), ("b", 38)]
    found = [duplicates.is_copy("x", link, now) for link, now in heard]
    assert found == [False, True, True, False, False, True, False]


def locate_through(feed, gateway, radio):
    call = gateway.begin("POST", f"/v1/radios/{radio}/locate")
    assert feed.receive()["to"] == radio
    feed.send(radio, short(reason=32))
    assert call.result().status == 200


def test_a_request_goes_where_the_radio_was_heard_or_by_range(two):
    gateway, a, b = two(b={"radios": ["2000-2999"]})
    a.send(2001, short(elapsed=3))
    b.send(1001, short(elapsed=3))
    gateway.settle(2)
    for radio, feed in [(2001, a), (1001, b), (2002, b), (1002, a)]:
        locate_through(feed, gateway, radio)


def test_requests_move_to_another_link_and_back(two, broker, subscribe):
    gateway, a, b = two(a={"requests_per_second": 0.01}, outputs=mqtt(broker.url))
    client = subscribe(broker.port, "lip/gateway/#")
    a.send(1001, short(elapsed=3))
    gateway.settle(1)
    locate_through(a, gateway, 1001)
    queued = gateway.begin("POST", "/v1/radios/1001/locate")
    eventually(lambda: gateway.get("/readyz")["links"]["a"]["queued"])
    set_health(gateway, "a", False, "unplugged")
    assert b.receive()["to"] == 1001
    # The first answer again, on another link, would be dropped as its copy.
    b.send(1001, short(reason=32, speed=40))
    assert queued.result().status == 200
    assert client.wait("#", 2)[1].body["links"]["a"]["error"] == "unplugged"

    set_health(gateway, "b", False, "gone")
    assert gateway.call("POST", "/v1/radios/1001/locate").body["code"] == "link_down"
    assert gateway.call("GET", "/readyz").status == 503
    for name in "ab":
        set_health(gateway, name, True)
    link = gateway.get("/readyz")["links"]["a"]
    assert (link["up"], link["error"], link["last_error"]) == (True, None, "unplugged")


def test_statuses_have_their_configured_names(start, connect, output):
    names = {"32772": "On scene", "0x8005": "Free"}
    air = connect(start(air={"statuses": names}, extra_outputs=[output.plugin]))
    air.send(1001, status=32772)
    air.send(1001, long(reason=4, elements=status(0x8005)))
    air.send(1001, status=1)
    output.wait(3)
    assert [event.status_name for event in output.events] == ["On scene", "Free", None]


def test_other_protocols_are_counted_and_a_wrong_one_shows_until_it_is_mended(gateway, air):
    lrrp = "8300018013022301"
    for radio, data in [(1001, "8204010148"), (1002, lrrp), (1002, lrrp), (1003, "032447")]:
        air.send(radio, data)
    gateway.settle(4)
    counts = gateway.get("/readyz")["links"]["swmi"]["other_protocols"]
    assert counts == {"0x82": 1, "0x83": 2, "0x03": 1}
    assert all("8204" not in each["hex"] for each in gateway.get("/v1/rejects")["rejects"])
    gateway.restart()
    air.send(1003, short())
    gateway.settle(1)
    found = {each["radio"]: each["wrong_protocol"] for each in gateway.get("/v1/radios")["radios"]}
    assert found == {"1002": "lrrp", "1003": None}


def test_a_padded_copy_is_a_duplicate_and_a_cut_copy_hides_no_whole_one(two, output):
    gateway, a, b = two()
    whole = long(reason=4, elements=status(7))
    sends = [(a, short() + "0000"), (b, short()), (a, whole[:-2]), (b, whole)]
    for count, (feed, data) in enumerate(sends, start=1):
        feed.send(1001, data)
        gateway.settle(count)
    gateway.drain()
    assert [position.status for position in output.positions] == [None, None, 7]
    links = gateway.get("/readyz")["links"].values()
    assert [(link["salvaged"], link["duplicates"]) for link in links] == [(2, 0), (0, 1)]
