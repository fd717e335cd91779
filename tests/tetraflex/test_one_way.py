"""A link that cannot send, alone and beside one that can."""

import pytest

from tests.support.basics import eventually, until_says
from tests.support.mariadb import row
from tests.support.outputs import Recorder
from tests.support.radios import THERE, Air, long, sds, short, terminal
from tests.tetraflex.helpers import (
    health,
    reports,
    state,
    udp_link,
    until_journal,
    until_reading,
)

WHERE_IS_7 = sds("01 0001 0 11" + terminal(7))


def test_a_request_is_refused_at_once_and_nothing_is_acknowledged(reading, log):
    gateway = reading()
    log.add(row(1, long(ack=True)))
    state(gateway, 1)
    for radio, path, body in [
        (1, "locate", {}),
        (2, "locate", {}),
        (1, "messages", {"text": "Hi"}),
    ]:
        answer = gateway.call("POST", f"/v1/radios/{radio}/{path}", body)
        assert (answer.status, answer.body["code"]) == (409, "no_route")
        assert answer.body["detail"].startswith("Link damm only receives")
    link = health(gateway)
    assert (link["sent"], link["queued"], link["last_error"]) == (0, 0, None)


def test_a_subscription_gets_the_radios_own_reports_and_queues_nothing(reading, log):
    recorder = Recorder()
    gateway = reading(extra_outputs=[recorder.plugin])
    made = gateway.call("POST", "/v1/subscriptions", {"radios": [1], "every_s": 60}).body
    log.add(*reports([1]))
    eventually(lambda: [notice for update in recorder.updates for notice in update.notices])
    shown = lambda: str(gateway.get(f"/v1/subscriptions/{made['id']}")["radios"])  # noqa: E731
    until_says(shown, "Link damm only receives")
    assert health(gateway)["queued"] == 0


@pytest.fixture
def both(start, log, stack):
    udp, address = udp_link()
    gateway = until_reading(start(links=[log.link(), udp]))
    return gateway, stack.enter_context(Air(address))


def test_a_request_goes_by_the_other_link_and_its_answer_may_come_by_the_log(both, log):
    gateway, air = both
    air.send(1, short())
    state(gateway, 1)
    log.add(row(1, long(ack=True)))
    until_journal(gateway, [1])
    asking = gateway.begin("POST", "/v1/radios/1/locate", {})
    assert int(air.receive()["data"][2:4], 16) >> 2 == 0b01_0001  # an immediate request
    log.add(row(1, short(reason=32), ago_s=60), row(1, short(THERE, reason=32)))
    assert asking.result().body["geometry"]["coordinates"] == THERE


def test_requests_in_the_log_are_not_served(both, log):
    gateway, air = both
    air.send(7, short())
    air.send(1, short())
    state(gateway, 1)
    log.add(row(9001, WHERE_IS_7), row(1, WHERE_IS_7))
    until_journal(gateway, [1])
    assert air.is_quiet()


def test_a_new_row_can_be_a_copy_and_an_old_one_cannot(both, log):
    gateway, air = both
    air.send(1, short())
    air.send(2, short())
    state(gateway, 2)
    log.add(*reports([1]), *reports([2, 3], ago_s=600))
    until_journal(gateway, [2, 3])
    air.send(3, short())
    gateway.settle(6)
    links = gateway.get("/readyz")["links"]
    assert (links["damm"]["duplicates"], links["swmi"]["duplicates"]) == (1, 0)
