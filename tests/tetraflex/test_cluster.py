import pytest

from tests.support.basics import eventually
from tests.support.gateways import GatewayThread
from tests.support.relay import Relay
from tests.tetraflex.helpers import reports, state, udp_link, until_journal, until_reading

pytestmark = pytest.mark.postgresql


@pytest.fixture
def node(postgres_url, stack, tmp_path):
    def start(name, link, database=postgres_url):
        (tmp_path / name).mkdir()
        settings = {"node": name, "database": database}
        return stack.enter_context(GatewayThread(tmp_path / name, gateway=settings, links=[link]))

    return start


def test_a_node_that_takes_over_goes_on_at_the_checkpoint(node, log):
    first = until_reading(node("a", log.link()))
    second = node("b", log.link())
    log.add(*reports([1, 2]))
    state(second, 2)
    first.stop()
    # A parked radio's next report is no copy of the one that the other node has stored.
    log.add(*reports([2, 3]))
    until_journal(second, [1, 2, 2, 3])


def test_two_nodes_that_read_at_once_store_each_row_once(node, log):
    first = until_reading(node("a", log.link(exclusive=False)))
    second = until_reading(node("b", log.link(exclusive=False)))
    log.add(*reports(range(1, 2001)))
    until_journal(first, range(1, 2001))
    first.stop()
    log.add(*reports([2001]))
    until_journal(second, range(1, 2002))


@pytest.mark.parametrize("rows", [1, 450])
def test_a_commit_whose_confirmation_is_lost(node, log, postgres, postgres_url, stack, rows):
    relay = stack.enter_context(Relay(postgres.port))
    url = postgres.url(postgres_url.rpartition("/")[2], relay.port)
    gateway = until_reading(node("a", log.link(), url))
    relay.break_after = b"INSERT INTO journal"
    log.add(*reports(range(1, rows + 1)))
    eventually(lambda: relay.break_after is None)
    log.add(*reports([rows + 1]))
    until_journal(gateway, range(1, rows + 2))


def test_another_node_knows_that_the_link_cannot_send(node, log):
    until_reading(node("a", log.link()))
    other = node("b", udp_link()[0])
    log.add(*reports([1]))
    state(other, 1)
    downlink = other.core.api.monitor.links.downlink
    assert not eventually(lambda: downlink.remote.get("damm")).link.can_send
    assert other.call("POST", "/v1/radios/1/locate", {}).status == 409
