"""What the gateway asks of its links."""

import asyncio

import pytest
from pydantic import ValidationError

from lipgate.core.settings import AirSettings
from lipgate.plugin import Link, LinkSettings, PluginError, Status


def test_only_lip_is_wanted_by_default():
    assert AirSettings().protocols == frozenset()


def test_a_link_learns_the_wanted_protocols(start):
    gateway = start(air={"texts": True, "pass_protocols": [195]})
    (queue,) = gateway.core.api.monitor.links.downlink.local.values()
    assert queue.link.gateway.protocols == {2, 9, 130, 137, 138, 195}


@pytest.mark.parametrize(
    ("protocol", "cause"), [(10, "10 is LIP"), (130, "set texts = true"), (256, "255")]
)
def test_lip_and_texts_cannot_be_passed_on_as_hex(protocol, cause):
    with pytest.raises(ValidationError, match=cause):
        AirSettings(pass_protocols=[protocol])


def test_a_link_that_knows_no_statuses_says_so():
    class Older(Link):
        async def send(self, message):
            pass

    link = Older(LinkSettings(name="a", type="older"), None)
    with pytest.raises(PluginError, match="cannot send statuses"):
        asyncio.run(link.send_status(Status("1001", 0x8004)))
