"""Searching the events of a large journal, finding the nearest radios, and 10,000 zones."""

import json
import os
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tests.control_room.helpers import FREE, zone
from tests.support.gateways import GatewayProcess
from tests.support.radios import Air

from .big_store import FIRST_RADIO, build, somewhere
from .figures import Figure
from .stalls import longest_wait

RADIOS, EVENT_SHARE, BUSY_DAY = 100_000, 0.1, 250
NEAR_RADIOS = ZONES = 10_000
LINK = {"requests_per_second": 100_000, "max_queued": 10_000}


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        big, small = Path(name, "big"), Path(name, "small")
        build(big / "lip.db", RADIOS, event_share=EVENT_SHARE)
        build(small / "lip.db", NEAR_RADIOS)
        os.sync()
        with GatewayProcess(big, gateway={"stale_after_s": 0}) as gateway:
            yield from _events(gateway)
        with GatewayProcess(small, link=LINK, gateway={"stale_after_s": 0}) as gateway:
            yield from _nearest(gateway)
            yield _import(gateway)


def _timed(gateway, name, paths, key, count, target_ms):
    times_ms = []
    for path in paths:
        began = time.monotonic()
        with gateway.open("GET", path) as response:
            body = response.read()
        times_ms.append((time.monotonic() - began) * 1000)
        assert len(json.loads(body)[key]) == count, path
    median_ms = statistics.median(times_ms)
    result = f"{median_ms:.0f} ms, and {max(times_ms):.0f} ms at worst"
    return Figure(name, result, f"{target_ms} ms", median_ms <= target_ms)


def _send_statuses(gateway, radios):
    with Air(gateway.udp) as air:
        for count, radio in enumerate(radios, 1):
            air.send(radio, status=FREE)
            if count % 100 == 0 or count == len(radios):
                gateway.settle(count)


def _events(gateway):
    radios = random.Random(1).sample(range(FIRST_RADIO, FIRST_RADIO + 10_000), 30)
    _send_statuses(gateway, radios * (BUSY_DAY - 50))
    time.sleep(5)  # The gateway is still reading the radios' states.
    day = f"/v1/events?limit=1000&start={datetime.now(UTC) - timedelta(days=1):%FT%TZ}"
    paths = [f"{day}&radio={radio}" for radio in radios]
    yield _timed(gateway, f"One radio's day of {BUSY_DAY} events", paths, "events", BUSY_DAY, 50)
    paths = [f"{day}&type=emergency"] * 5
    yield _timed(gateway, "A type that none of the events has", paths, "events", 0, 1000)


def _nearest(gateway):
    rng = random.Random(2)
    _send_statuses(gateway, range(FIRST_RADIO, FIRST_RADIO + NEAR_RADIOS, 100))
    paths = ["/v1/radios?near={},{}".format(*somewhere(rng)) for _ in range(50)]
    yield _timed(gateway, "The nearest 50 of 10,000 radios", paths, "radios", 50, 20)
    paths = [f"{path}&unit_status={FREE}" for path in paths]
    yield _timed(gateway, "The same, with a status that 1% have", paths, "radios", 50, 20)


def _import(gateway):
    rng = random.Random(3)
    features = [zone(somewhere(rng), name=f"z{number}") for number in range(ZONES)]
    body = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    with longest_wait(gateway, range(FIRST_RADIO + 1, FIRST_RADIO + 5000)) as found:
        began = time.monotonic()
        assert len(gateway.call("POST", "/v1/zones", body).body["created"]) == ZONES
        took_s = time.monotonic() - began
    result = f"{found[0] * 1000:.0f} ms in {took_s:.0f} s"
    name = "Longest wait of a report while 10,000 zones are imported"
    return Figure(name, result, "under 500 ms", found[0] < 0.5)
