import gc
import sys
from collections import deque

import pytest

from benchmarks.flood import garbage, made_up, send
from lipgate import lip
from lipgate.core.ingest import unreadable
from lipgate.core.subscriptions import index
from tests.operations.tools import scrape
from tests.support.radios import short
from tests.support.virtual import every


def held_by(root):
    """How many objects lipgate's parts hold, in themselves and in their containers."""
    seen, waiting = {}, [root]
    while waiting:
        each = waiting.pop()
        if id(each) not in seen:
            seen[id(each)] = each
            is_ours = type(each).__module__.startswith("lipgate")
            if is_ours or isinstance(each, dict | list | set | tuple | deque):
                waiting += gc.get_referents(each)
                waiting += list(each) if isinstance(each, dict) else []
    return len(seen)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_a_flood_beyond_the_limits_leaves_nothing_behind(start, caplog, monkeypatch):
    monkeypatch.setattr(unreadable, "_MOST_RADIOS", 20)
    gateway = start(
        limits={"radios": 50, "kept_rejects": 20},
        air={"requesters": [{"radios": ["1-16000000"], "about": ["1-16000000"]}]},
    )
    gateway.call("POST", "/v1/subscriptions", {"radios": ["100000-16000000"], "on": ["emergency"]})
    send(gateway, made_up(0, 50, [short()]))
    before = held_by(gateway.core)
    send(gateway, made_up(50, 4000))
    values = scrape(gateway)
    assert values["limit_used:radios"] == 50
    assert values["rejected_total:too_many_radios:swmi"] == 4000
    send(gateway, garbage(4000, seed=1))
    assert scrape(gateway)["limit_used:radios"] <= 56
    assert held_by(gateway.core) - before < 1000
    assert len(gateway.get("/v1/rejects")["rejects"]) == 20
    assert len(caplog.records) < 200


def about(ssi):
    return lip.Terminal(lip.Address(type=lip.AddressType.SSI, ssi=ssi))


@pytest.fixture
def world(create):
    requesters = [{"radios": ["7000-7999"], "about": ["1000-1999"]}]
    return create(air={"requesters": requesters}, limits={"subscriptions": 1})


def test_made_up_requesters_share_a_limit_on_subscriptions(world):
    request = lip.AddTriggerRequest(
        report_type=lip.ReportType.SHORT, elements=(about(1001), every(60))
    )
    for requester in range(7000, 7013):
        world.hear(requester, request)
    world.wait(30)
    results = [pdu.result for _, pdu in world.sent if isinstance(pdu, lip.AddTriggerResponse)]
    assert results == [lip.ResultCode.INSUFFICIENT_RESOURCE] * 3
    assert len(list(world.core.tracker.subscriptions)) == 10
    world.subscribe(every_s=60)


def test_radios_that_are_only_asked_about_are_not_all_remembered(world, monkeypatch):
    monkeypatch.setattr(index, "_MOST_CACHED", 5)
    world.subscribe(every_s=60)
    for ssi in range(1100, 1120):
        world.hear(7000, lip.ReportTriggersRequest(elements=(about(ssi),)))
        world.wait(3)
    assert len(world.core.tracker.subscriptions.index._of_radio) <= 5


def test_a_radio_that_never_answered_is_forgotten_with_its_subscription(world):
    subscription = world.subscribe([1001, 1002], every_s=60)
    world.wait(100)
    world.ask("unsubscribe", subscription=subscription)
    world.wait(1000)
    list_reader = world.core.tracker.reconciler._programmer._list_reader
    assert (bool(world.sent), list_reader._unanswered) == (True, {})
