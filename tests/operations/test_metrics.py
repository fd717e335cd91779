import re
import signal
import sys
import time

import pytest

from tests.operations.tools import DEPLOY, scrape, tool
from tests.support.basics import ROOT, eventually
from tests.support.gateways import client, mqtt
from tests.support.radios import short


def test_traffic_is_counted_and_adds_no_series_for_a_radio(gateway, air):
    before = scrape(gateway)
    for radio in range(1001, 1021):
        air.send(radio, short())
    air.send(1001, short(reason=2))
    air.send_raw(b"nonsense")
    air.send(1002, "0A00")
    gateway.settle(22)
    after = scrape(gateway)
    expected = {
        "received_total:swmi": 22,
        "rejected_total:framing:swmi": 1,
        "rejected_total:truncated:swmi": 1,
        "radios:online": 20,
        "emergencies": 1,
        "journal_seq": 21,
        "ingest_backlog": 0,
        "store_up": 1,
        "ready": 1,
        "limit_used:radios": 20,
        "limit:radios": 200_000,
    }
    assert {name: after[name] for name in expected} == expected
    assert {name.partition(":")[0] for name in after.keys() - before.keys()} == {"rejected_total"}


def test_a_backlog_ages_until_the_broker_is_back(start, connect, broker):
    broker.kill()
    gateway = start(outputs=mqtt(broker.url))
    air, began = connect(gateway), time.time()
    air.send(1001, short())
    gateway.settle(1)
    eventually(lambda: scrape(gateway)["output_backlog_age_seconds:broker"] > 0.2)
    air.send(1002, short())
    gateway.settle(2)
    down = scrape(gateway)
    assert (down["output_up:broker"], down["output_backlog:broker"]) == (0, 2)
    assert 0.2 < down["output_backlog_age_seconds:broker"] < time.time() - began + 1
    broker.start()
    gateway.drain()
    assert scrape(gateway)["output_backlog_age_seconds:broker"] == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_each_datagram_is_either_read_or_counted_as_dropped(spawn, connect):
    gateway = spawn()
    air, count = connect(gateway), 2000
    gateway.process.send_signal(signal.SIGSTOP)
    try:
        for _ in range(count):
            air.send_raw(bytes(60_000))
    finally:
        gateway.process.send_signal(signal.SIGCONT)

    def accounted():
        values = scrape(gateway)
        return values["kernel_drops_total:swmi"] + values.get("rejected_total:framing:swmi", 0)

    eventually(lambda: accounted() == count)
    assert scrape(gateway)["kernel_drops_total:swmi"] > 0


def test_each_request_is_counted_once_with_its_airtime(start, connect, broker, subscribe):
    gateway = start(outputs=mqtt(broker.url), link={"requests_per_second": 0.01})
    air = connect(gateway)
    air.send(1001, short())
    air.send(1002, short())
    gateway.settle(2)
    gateway.drain()
    answer = gateway.begin("POST", "/v1/radios/1001/locate", {})
    air.receive()
    air.send(1001, short(reason=32))
    assert answer.result().status == 200
    assert gateway.call("POST", "/v1/radios/1002/locate", {"timeout_s": 1}).status == 504
    assert gateway.call("POST", "/v1/radios/1001/locate", {"colour": 1}).status == 400
    app = subscribe(broker.port)
    app.ask("one", {"id": "1"})
    app.ask("another", {"id": "2"})
    values = scrape(gateway)
    assert {name: value for name, value in values.items() if name.startswith("requests_")} == {
        "requests_total:ok:locate:http": 1,
        "requests_total:expired:locate:http": 1,
        "requests_total:invalid_request:locate:http": 1,
        "requests_total:unknown_verb:unknown:broker": 2,
    }
    assert values["airtime_sent_total:swmi"] == values["airtime_unsent_total:expired:swmi"] == 1
    assert values["airtime_budget:swmi"] == 0.01


def test_streams_and_subscriptions_show_against_their_limits(gateway, air):
    air.send(1001, short())
    gateway.settle(1)
    gateway.call("POST", "/v1/subscriptions", {"radios": ["1001"], "every_s": 60})
    with gateway.open("GET", "/v1/stream"):
        values = scrape(gateway)
    assert (values["limit_used:streams"], values["limit_used:subscriptions"]) == (1, 1)
    eventually(lambda: scrape(gateway)["limit_used:streams"] == 0)


def test_retention_shows_the_size_and_what_it_deletes(start, connect):
    gateway = start(retention={"max_age_days": 1e-9, "max_size_mb": 3})
    connect(gateway).send(1001, short())
    eventually(lambda: scrape(gateway)["retention_deleted_total:age"] == 1)
    values = scrape(gateway)
    assert 0 < values["database_bytes"] < values["database_limit_bytes:soft"] == 3e6
    assert (values["retention_up"], values["retention_dropped_total"]) == (1, 0)


def test_a_scrape_needs_a_client_but_no_right(start):
    gateway = start(clients=[client("monitor")])
    assert gateway.call("GET", "/metrics").status == 401
    assert gateway.call("GET", "/metrics", token="wrong").status == 401
    assert gateway.call("GET", "/metrics", token="rotinom").status == 200


def test_promtool_the_rules_and_the_manual_agree_with_a_scrape(start, broker):
    gateway = start(outputs=mqtt(broker.url))
    gateway.get("/v1/radios")
    text = gateway.get("/metrics").decode()
    served = set(re.findall(r"^lipgate_\w+", text, re.MULTILINE))
    assert set(re.findall(r"lipgate_\w+", (DEPLOY / "prometheus/alerts.yml").read_text())) <= served
    manual = (ROOT / "docs/reference/monitoring.md").read_text()
    assert [name for name in served if f"`{name.removeprefix('lipgate_')}`" not in manual] == []
    tool("promtool", "check", "metrics", input=text)


def test_mlp_requests_and_their_refusals_are_counted(start, connect):
    gateway = start(clients=[client("cad", "locate", "read", radios=["1001"])])
    gateway.token = "dac"
    connect(gateway).send(1001, short())
    gateway.settle(1)
    for radio in (1001, 1002):
        slir = (
            f'<slir ver="3.2.0"><msids><msid>{radio}</msid></msids><loc_type type="LAST"/></slir>'
        )
        gateway.call("POST", "/mlp", f'<svc_init ver="3.2.0"><hdr/>{slir}</svc_init>'.encode())
    assert {name: value for name, value in scrape(gateway).items() if "requests_" in name} == {
        "requests_total:ok:slir:mlp": 2,
        "requests_total:forbidden:slir:mlp": 1,
    }
