from functools import partial

import pytest

from tests.cluster.helpers import health
from tests.support.basics import accepts, eventually
from tests.support.gateways import GatewayThread
from tests.support.relay import Relay


@pytest.fixture
def node(postgres, postgres_url, stack, tmp_path):
    """Starts a node, which reaches the database through its `relay`. The first one leads."""

    def start(name, kind=GatewayThread, gateway=None, token=None, **sections):
        (tmp_path / name).mkdir()
        relay = stack.enter_context(Relay(postgres.port))
        url = postgres.url(postgres_url.rpartition("/")[2], relay.port)
        settings = {"node": name, "database": url, **(gateway or {})}
        started = stack.enter_context(kind(tmp_path / name, gateway=settings, **sections))
        started.relay, started.token = relay, token
        stack.callback(relay.restore)
        links = {each["name"] for each in started.document["links"] if not each.get("exclusive")}
        for other in nodes:
            if accepts(other.port):
                eventually(partial(_sees, other, name, links))
        nodes.append(started)
        return started

    nodes = []
    return start


def _sees(gateway, name, links):
    nodes = health(gateway)["nodes"]
    return any(each["name"] == name and links <= set(each["links"]) for each in nodes)
