"""Reports to send, and a subscriber that notes when each arrives."""

import json
import random
import socket
import threading
import time
from contextlib import contextmanager

from paho.mqtt import client as paho

from tests.support.basics import TIMEOUT_S
from tests.support.radios import short

RADIOS = range(1001, 2001)


def datagrams(count, seed=1, radios=RADIOS):
    """Short reports from the radios in turn, each at a place of its own."""
    rng = random.Random(seed)
    places = ((rng.uniform(6, 15), rng.uniform(47, 55)) for _ in range(count))
    return [
        json.dumps({"from": radios[number % len(radios)], "data": short(at)}).encode()
        for number, at in enumerate(places)
    ]


@contextmanager
def arrivals(port, topic="lip/radio/+/position"):
    """The moments at which messages came. QoS 0 keeps the observer cheap."""
    moments, subscribed = [], threading.Event()
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _c, _u, each: each.retain or moments.append(time.perf_counter())
    client.connect("127.0.0.1", port)
    client.subscribe(topic)
    client.loop_start()
    assert subscribed.wait(TIMEOUT_S)
    try:
        yield moments
    finally:
        client.disconnect()
        client.loop_stop()


def send_at_rate(reports, address, per_second):
    """Whatever the receiver does. It answers with the moment at which each was sent."""
    sent = []
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        start = time.perf_counter()
        for number, report in enumerate(reports):
            if (early_s := start + number / per_second - time.perf_counter()) > 0:
                time.sleep(early_s)
            sent.append(time.perf_counter())
            sock.sendto(report, address)
    return sent


def send_as_taken(reports, address, taken, ahead=2000, step=100):
    """As fast as `taken()` rises, and never so far ahead that the receiver must drop one."""
    before = taken()
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        for start in range(0, len(reports), step):
            wait_for(taken, before + start - ahead)
            for report in reports[start : start + step]:
                sock.sendto(report, address)
            time.sleep(0.002)
    wait_for(taken, before + len(reports))


def wait_for(taken, count):
    """It fails only once the count has stood still for long."""
    seen, since = -1, 0
    while (now := taken()) < count:
        if now != seen:
            seen, since = now, time.monotonic()
        if time.monotonic() - since > TIMEOUT_S:
            raise TimeoutError(f"{now} of {count} arrived")
        time.sleep(0.002)
