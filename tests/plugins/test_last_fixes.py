"""`LastFixes` in an output of a real gateway, with backlogs, failures and restarts."""

from types import SimpleNamespace

import pytest

from lipgate.plugin import LastFixes, Output, OutputSettings, PluginError, RefusedError
from tests.support.basics import eventually
from tests.support.radios import short

LATE = {"elapsed": 2}


@pytest.fixture
def screen(start, connect):
    """It shows the longitudes in `shown`. With `error`, it fails after showing `takes` of them."""
    screen = SimpleNamespace(shown=[], error=None, takes=0, offered=0)

    class ScreenOutput(Output):
        async def start(self):
            self.fixes = LastFixes(self.gateway)

        async def deliver(self, updates):
            error, takes = screen.error, screen.takes
            if error and len(updates) < takes:
                raise error
            if not error or takes:
                picked = [round(fix.longitude) for fix in map(self.fixes.pick, updates) if fix]
                screen.shown += picked[:takes] if error else picked
            screen.offered += 1
            if error:
                screen.error, screen.takes = None if takes else error, 0
                raise error

    gateway = start(extra_outputs=[(ScreenOutput, OutputSettings(name="screen", type="screen"))])
    air = connect(gateway)

    def send(longitude, **fields):
        before = gateway.call("GET", "/readyz").body["links"]["swmi"]["received"]
        air.send(1001, short([longitude, 45], **fields))
        gateway.settle(before + 1)

    screen.gateway, screen.send = gateway, send
    return screen


@pytest.mark.parametrize("restarts", [False, True])
def test_a_backlog_moves_only_forward(screen, restarts):
    screen.send(1)
    screen.gateway.drain()
    screen.error = PluginError("down")
    for longitude, fields in [(-1, LATE), (2, {}), (-2, LATE), (3, {}), (-3, LATE)]:
        screen.send(longitude, **fields)
    if restarts:
        screen.gateway.restart()
    screen.error = None
    eventually(lambda: 3 in screen.shown)
    assert screen.shown == [1, 2, 3]


def test_a_batch_that_is_offered_again_does_not_start_over(screen):
    screen.error = PluginError("down")
    for longitude in (1, 2, 3):
        screen.send(longitude)
    screen.takes = 2
    eventually(lambda: 3 in screen.shown)
    assert screen.shown == [1, 2, 3]


def test_a_refused_fix_is_not_resent_after_a_later_one(screen):
    screen.error = RefusedError("no such device")
    screen.send(1)
    eventually(lambda: screen.gateway.get("/readyz")["outputs"]["screen"]["refused"])
    screen.error = None
    screen.send(2)
    screen.gateway.drain()
    screen.gateway.restart()
    offered = screen.offered
    assert screen.gateway.call("POST", "/v1/rejects/resend", {}).status < 300
    eventually(lambda: screen.offered > offered)
    assert screen.shown == [2]
