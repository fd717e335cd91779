"""Many subscriptions: what they cost a report, an emergency under overload, and stalls."""

import json
import math
import os
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median, quantiles

from tests.support.basics import eventually, free_port
from tests.support.brokers import Mosquitto
from tests.support.gateways import GatewayProcess, mqtt
from tests.support.postgres import Postgres
from tests.support.radios import short

from .big_store import FIRST_RADIO, build
from .figures import Figure, cpu_s
from .stalls import longest_wait
from .traffic import arrivals, send_as_taken, send_at_rate, wait_for

CENTRE, CITY_M = (13.4, 52.5), 20_000
RADIOS, FENCES, WEBHOOKS, ROUNDS = range(1001, 11_001), 1000, 300, 7
OVERLAPPING, OVERLOAD_S, EMERGENCIES_A_SECOND = 300, 20, 10
LARGE_FLEET = 100_000
EMERGENCY = 2


def measure():
    yield cost_of_a_report(radii_m=(100, 300), most=1.5)
    # These cover the city nearly once over, and about a third of the reports cross a border.
    yield cost_of_a_report(radii_m=(150, 500), most=None)
    yield under_overload("SQLite", "lip.db")
    with Postgres(fsync=True) as server:
        yield under_overload("PostgreSQL", server.create())
    yield from stalls()


@contextmanager
def running(folder=None, **sections):
    with ExitStack() as stack:
        folder = folder or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto())
        limits = {"subscriptions": 2000}
        gateway = GatewayProcess(folder, outputs=mqtt(broker.url), limits=limits, **sections)
        yield stack.enter_context(gateway), broker


def place(east_m, north_m):
    metres = 111_195
    return [
        CENTRE[0] + east_m / metres / math.cos(math.radians(CENTRE[1])),
        CENTRE[1] + north_m / metres,
    ]


def fence(number, east_m, north_m, radius_m):
    """Every second one is a circle, and the others have 24 corners."""
    if number % 2:
        return {"type": "Circle", "coordinates": place(east_m, north_m), "radius_m": radius_m}
    angles = [math.tau * (corner % 24) / 24 for corner in range(25)]
    ring = [
        place(east_m + radius_m * math.cos(a), north_m + radius_m * math.sin(a)) for a in angles
    ]
    return {"type": "Polygon", "coordinates": [ring]}


def subscribe(gateway, **fields):
    answer = gateway.call("POST", "/v1/subscriptions", fields)
    assert answer.status == 201, answer


def datagram(radio, at, reason=129):
    return json.dumps({"from": radio, "data": short(place(*at), reason)}).encode()


def cost_of_a_report(radii_m, most):
    """Each radio moves 100 m between reports, so some of them cross fences."""
    rng = random.Random(1)

    def in_the_city():
        return rng.uniform(-CITY_M / 2, CITY_M / 2), rng.uniform(-CITY_M / 2, CITY_M / 2)

    # The radios do not answer, so little airtime keeps the attempts to set triggers cheap.
    link = {"requests_per_second": 5}
    with ExitStack() as stack:
        pair = [stack.enter_context(running(link=link)) for _ in range(2)]
        counts = [stack.enter_context(arrivals(broker.port)).__len__ for _, broker in pair]
        loaded, port = pair[1][0], free_port()
        for number in range(FENCES):
            area = fence(number, *in_the_city(), rng.uniform(*radii_m))
            subscribe(loaded, radios=[f"{RADIOS[0]}-{RADIOS[-1]}"], area=area)
        for number in range(WEBHOOKS):
            deliver = {"url": f"http://127.0.0.1:{port}/{number}", "secret": "s"}
            others = f"{100_000 + number * 100}-{100_099 + number * 100}"
            wish = {"radios": ["*"], "on": ["emergency"]} if number % 2 else {"radios": [others]}
            subscribe(loaded, deliver=deliver, **wish)
        places, ratios = {radio: in_the_city() for radio in RADIOS}, []
        for _ in range(ROUNDS + 2):
            for radio, (east_m, north_m) in places.items():
                heading = rng.uniform(0, math.tau)
                places[radio] = east_m + 100 * math.cos(heading), north_m + 100 * math.sin(heading)
            reports, costs = [datagram(*each) for each in places.items()], []
            for (gateway, _), taken in zip(pair, counts, strict=True):
                before_s = cpu_s(gateway.process.pid)
                send_as_taken(reports, gateway.udp, taken)
                costs.append((cpu_s(gateway.process.pid) - before_s) / len(reports) * 1e6)
            ratios.append((costs[1] / costs[0], *costs))
    # In the first rounds the radios are new, and enter the fences that they start in.
    ratio, bare_us, loaded_us = (median(each) for each in zip(*ratios[2:], strict=True))
    fences = "{} fences of {} to {} m".format(FENCES, *radii_m)
    name = f"A report's CPU with {fences} and {WEBHOOKS} webhooks, against none"
    result = f"{ratio:.2f} times ({loaded_us:.0f} and {bare_us:.0f} µs)"
    return Figure(name, result, f"at most {most}", ratio <= most) if most else Figure(name, result)


def under_overload(store, database):
    rng, radios = random.Random(2), RADIOS[:1000]

    def report(radio, reason=129):
        return datagram(radio, (rng.uniform(-1000, 1000), rng.uniform(-1000, 1000)), reason)

    with running(gateway={"database": database}, link={"requests_per_second": 5}) as (
        gateway,
        broker,
    ):
        for number in range(OVERLAPPING):
            area = fence(
                number, rng.uniform(-500, 500), rng.uniform(-500, 500), rng.uniform(4e3, 2e4)
            )
            subscribe(gateway, radios=["*"], area=area, deliver="stream")
        with arrivals(broker.port) as arrived:
            # Each radio first enters every fence. Then the rate is that of a steady fleet.
            send_as_taken(list(map(report, radios)), gateway.udp, arrived.__len__)
            began = time.perf_counter()
            send_as_taken(list(map(report, [*radios] * 3)), gateway.udp, arrived.__len__)
            rate = 3 * len(radios) / (time.perf_counter() - began)
        load = [report(radios[n % len(radios)]) for n in range(round(2 * rate * OVERLOAD_S))]
        callers = rng.sample(radios, (OVERLOAD_S - 1) * EMERGENCIES_A_SECOND)
        alarms = [report(radio, EMERGENCY) for radio in callers]
        with (
            arrivals(broker.port, "lip/radio/+/event/emergency") as raised,
            ThreadPoolExecutor() as threads,
        ):
            threads.submit(send_at_rate, load, gateway.udp, 2 * rate)
            sent = send_at_rate(alarms, gateway.udp, EMERGENCIES_A_SECOND)
            wait_for(raised.__len__, len(alarms))
            delay_s = gateway.get("/readyz")["ingest"]["delay_s"]
        gateway.process.kill()
    cuts = quantiles([(end - start) * 1e3 for start, end in zip(sent, raised, strict=True)], n=100)
    name = f"An emergency on {store}, at twice {rate:.0f} a second in {OVERLAPPING} fences"
    result = (
        f"median {cuts[49]:.0f} ms, p99 {cuts[98]:.0f} ms, while reports waited {delay_s:.0f} s"
    )
    return Figure(name, result, "p99 under 250 ms", cuts[98] < 250)


def write_directory(path, edition):
    """Each edition renames every radio, and moves it to another of 100 groups."""
    rows = (
        f"{FIRST_RADIO + n},Unit {n}.{edition},all;g{(n + edition) % 100}\n"
        for n in range(LARGE_FLEET)
    )
    path.write_text("radio,name,groups\n" + "".join(rows))


def stalls():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build(folder / "lip.db", LARGE_FLEET)
        write_directory(folder / "radios.csv", 0)
        # Or the gateway's first commit would wait for all of that to reach the disk.
        os.sync()
        # Acknowledgements measure the stalls, and must not wait for airtime.
        link = {"requests_per_second": 100_000, "max_queued": 10_000}
        settings = {"directory": {"file": "radios.csv"}, "gateway": {"stale_after_s": 0}}
        with running(folder, link=link, **settings) as (gateway, _):

            def subscribe_to_all():
                subscribe(gateway, radios=["*"], every_s=600, deliver="stream")
                time.sleep(5)

            def reload():
                write_directory(folder / "radios.csv", 1)
                last = f"/v1/radios/{FIRST_RADIO + LARGE_FLEET - 1}"
                eventually(lambda: gateway.get(last)["name"].endswith(".1"), 120)
                time.sleep(5)

            yield stall(gateway, f"a subscription to {LARGE_FLEET} radios", subscribe_to_all)
            for number in range(100):
                subscribe(gateway, radios=[f"group:g{number}"], every_s=300, deliver="stream")
            yield stall(gateway, "a directory reload, with 100 more subscriptions", reload)


def stall(gateway, during, work):
    with longest_wait(gateway, range(FIRST_RADIO, FIRST_RADIO + 5000)) as found:
        work()
    result = f"{found[0] * 1000:.0f} ms"
    return Figure(f"Longest wait of a report during {during}", result, "100 ms", found[0] < 0.1)
