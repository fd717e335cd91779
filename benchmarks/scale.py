"""100,000 radios and 5 million journal rows: size, start, cost, and what holds up ingest."""

import json
import os
import random
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

from tests.support.basics import eventually
from tests.support.brokers import Mosquitto, program
from tests.support.gateways import GatewayProcess, mqtt
from tests.support.radios import Air, long, short

from .big_store import FIRST_RADIO, ROUNDS, build, somewhere
from .figures import Figure, cpu_s
from .stalls import longest_wait

RADIOS = 100_000
BURST, BURSTS_A_TURN, TURNS = 200, 25, 5
TRACK = 5000
TIMEOUT_S = 180


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        big, small = Path(name, "big"), Path(name, "small")
        build(big / "lip.db", RADIOS)
        build(small / "lip.db", RADIOS // 10)
        # Or the gateway's first commit would wait for all of that to reach the disk.
        os.sync()
        yield from _serve(big, small)
        yield _sweep(big)


@contextmanager
def _running(folder, broker, stale_after_s=86_400):
    # Acknowledgements must not wait for airtime.
    link = {"requests_per_second": 100_000, "max_queued": 10_000}
    settings = {"stale_after_s": stale_after_s}
    with GatewayProcess(folder, link=link, gateway=settings, outputs=mqtt(broker.url)) as gateway:
        eventually(lambda: gateway.call("GET", "/readyz").status == 200)
        yield gateway


def _await_restore(broker, radios):
    """The last radio's position is the last that is restored."""
    topic = f"lip/radio/{FIRST_RADIO + radios - 1}/position"
    command = [program("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(broker.port), "-t", topic]
    subprocess.run([*command, "-C", "1"], check=True, capture_output=True, timeout=TIMEOUT_S)


def _serve(big, small):
    row_bytes = (big / "lip.db").stat().st_size / (RADIOS * ROUNDS)
    yield Figure("Database size for a row", f"{row_bytes:.0f} bytes", "under 150", row_bytes < 150)
    with Mosquitto() as broker, Mosquitto() as other:
        launched = time.monotonic()
        with _running(big, broker) as gateway:
            ready_s = time.monotonic() - launched
            yield Figure("Ready with 100,000 radios", f"{ready_s:.1f} s", "5 s", ready_s <= 5)
            restore = partial(_await_restore, broker, RADIOS)
            yield _stall(gateway, "while retained state is restored", restore)
            yield _last_hour(gateway)
            with _running(small, other) as tenth:
                _await_restore(other, RADIOS // 10)
                yield _cost(gateway, tenth)
            yield from _stalls(gateway)
            yield _memory(gateway)


def _memory(gateway):
    status = Path(f"/proc/{gateway.process.pid}/status").read_text()
    peak_mb = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6
    return Figure(
        "Peak memory through all of that", f"{peak_mb:.0f} MB", "under 400 MB", peak_mb < 400
    )


def _last_hour(gateway):
    start, times_ms = f"{datetime.now(UTC) - timedelta(hours=1):%FT%TZ}", []
    for radio in random.Random(2).sample(range(FIRST_RADIO, FIRST_RADIO + RADIOS), 50):
        began = time.monotonic()
        track = gateway.get(f"/v1/radios/{radio}/history?start={start}")
        times_ms.append((time.monotonic() - began) * 1000)
        assert len(track["features"]) > ROUNDS / 2
    result = f"{statistics.median(times_ms):.0f} ms, and {max(times_ms):.0f} ms at worst"
    return Figure("One radio's last hour", result, "50 ms", max(times_ms) <= 50)


def _feed(gateway, radios, rng):
    """Each burst waits for the one before, so that batches are alike whatever the speed."""
    reports = [*(short(somewhere(rng)) for _ in range(BURST - 1)), long(ack=True)]
    with Air(gateway.udp) as air:
        for start in range(0, len(radios), BURST):
            for radio, report in zip(radios[start : start + BURST], reports, strict=True):
                air.send(radio, report)
            air.receive()
    gateway.drain()


def _cost(gateway, tenth):
    """The two take turns, so that both meet the same noise."""
    rng, count = random.Random(3), BURST * BURSTS_A_TURN
    costs_us = {RADIOS: [], RADIOS // 10: []}
    for _ in range(TURNS):
        for each, (size, costs) in zip((gateway, tenth), costs_us.items(), strict=True):
            before_s = cpu_s(each.process.pid)
            _feed(each, rng.choices(range(FIRST_RADIO, FIRST_RADIO + size), k=count), rng)
            costs.append((cpu_s(each.process.pid) - before_s) / count * 1e6)
    big_us, small_us = map(statistics.mean, costs_us.values())
    ratio = big_us / small_us
    result = f"{ratio:.2f} times ({big_us:.0f} and {small_us:.0f} µs of CPU)"
    return Figure("A report's cost, against a tenth of the size", result, "1.3", ratio <= 1.3)


def _read(gateway, path):
    with gateway.open("GET", path, timeout_s=TIMEOUT_S) as response:
        assert response.status == 200, path
        return response.read()


def _page_ogc(gateway, collection, limit=10_000):
    path = f"/ogc/collections/{collection}/items?limit={limit}"
    for _ in range(RADIOS // limit):
        links = gateway.get(path)["links"]
        if not (onward := [link["href"] for link in links if link["rel"] == "next"]):
            break
        path = onward[0].removeprefix(gateway.url)


def _filter_ogc(gateway):
    _read(gateway, "/ogc/collections")
    wanted = " OR ".join(f"name LIKE '%{n}%' OR speed_kmh > {n + 300}" for n in range(20))
    for collection in ("radios", "areas"):
        _read(gateway, f"/ogc/collections/{collection}/items?{urlencode({'filter': wanted})}")
    for query in ("limit=10000", f"radio={FIRST_RADIO}&bbox=-180,-90,180,90"):
        _read(gateway, f"/ogc/collections/tracks/items?{query}")


def _query_arcgis(gateway):
    count = json.dumps([{"statisticType": "count", "onStatisticField": "OBJECTID"}])
    for query in (
        {"outFields": "*", "outSR": 3857},
        {"outFields": "*", "orderByFields": "time DESC,name", "resultRecordCount": 10},
        {"outStatistics": count, "groupByFieldsForStatistics": "radio"},
        {"returnIdsOnly": "true", "where": "speed_kmh > 5"},
    ):
        _read(gateway, f"/arcgis/rest/services/lipgate/FeatureServer/0/query?{urlencode(query)}")


def _page_radios(gateway):
    after = ""
    while (page := gateway.get(f"/v1/radios?limit=5000{after}"))["next"]:
        after = f"&after={page['next']}"
    for form in ("geojson", "gml", "mlp"):
        _read(gateway, f"/v1/radios?limit=5000&f={form}")


def _export(gateway):
    for form in ("geojson", "gml", "mlp", "gpx", "kml", "csv"):
        _read(gateway, f"/v1/radios/{FIRST_RADIO}/history?f={form}")
    _read(gateway, f"/v1/radios/{FIRST_RADIO}/history?f=kml&limit={TRACK}")


def _scrape(gateway):
    for _ in range(10):
        _read(gateway, "/metrics")


def _await_stale(gateway):
    def is_swept():
        time.sleep(0.5)
        return gateway.get(f"/v1/radios/{FIRST_RADIO + RADIOS - 1}")["presence"] == "stale"

    eventually(is_swept, TIMEOUT_S)


def _stall(gateway, during, work):
    with longest_wait(gateway, range(FIRST_RADIO + 1, FIRST_RADIO + 5000)) as found:
        began = time.monotonic()
        work()
        took_s = time.monotonic() - began
    result = f"{found[0] * 1000:.0f} ms in {took_s:.0f} s"
    return Figure(f"Longest wait of a report {during}", result, "under 100 ms", found[0] < 0.1)


def _stalls(gateway):
    _feed(gateway, [FIRST_RADIO] * TRACK, random.Random(4))
    for during, work in {
        "with nothing else to do": partial(time.sleep, 3),
        "while /ogc radios is paged": partial(_page_ogc, gateway, "radios"),
        "while /ogc areas is paged": partial(_page_ogc, gateway, "areas"),
        "while /ogc history is paged": partial(_page_ogc, gateway, "history"),
        "while /ogc is filtered, and tracks are drawn": partial(_filter_ogc, gateway),
        "while the feature service is queried": partial(_query_arcgis, gateway),
        "while /v1/radios is paged": partial(_page_radios, gateway),
        "while the fleet is exported as CSV": partial(_read, gateway, "/v1/radios?f=csv"),
        "while the fleet is exported as KML": partial(_read, gateway, "/v1/radios?f=kml"),
        "while a track is exported in each format": partial(_export, gateway),
        "while /metrics is scraped": partial(_scrape, gateway),
    }.items():
        yield _stall(gateway, during, work)


def _sweep(folder):
    with Mosquitto() as broker, _running(folder, broker, stale_after_s=10) as gateway:
        return _stall(gateway, "while the fleet goes stale", partial(_await_stale, gateway))
