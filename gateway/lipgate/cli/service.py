"""The running service: the gateway, and its HTTP interface."""

import asyncio
import logging
import os
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from lipgate import __version__
from lipgate.core.gateway import Gateway
from lipgate.core.settings import Config
from lipgate.core.tasks import every
from lipgate.web.server import serving

from . import garbage
from .notify import Notifier

log = logging.getLogger(__name__)

# A thread forces its turn only after this long without a break, which a loop that works in short
# slices never gives it. So it is shorter than those, or a commit could wait for all of them.
_SWITCH_S = 0.0005


@asynccontextmanager
async def service(config: Config) -> AsyncIterator[Gateway]:
    async with Gateway.running(config) as gateway, serving(gateway):
        yield gateway


async def serve(config: Config) -> None:
    sys.setswitchinterval(_SWITCH_S)
    with garbage.collected_by_hand():
        await _serve(config)


async def _serve(config: Config) -> None:
    notifier = Notifier(os.environ)
    async with (
        service(config) as gateway,
        gateway.tasks.running(notifier.feed_watchdog()),
        gateway.tasks.running(
            every(garbage.EVERY_S, garbage.Collector(gateway.parts.fleet).collect)
        ),
    ):
        log.info(
            "lipgate %s is ready as SSI %d on %s; node: %s; database: %s; links: %s; outputs: %s",
            __version__,
            config.gateway.ssi,
            config.http.url,
            config.gateway.node,
            config.gateway.database,
            ", ".join(settings.name for _, settings in config.links) or "none",
            ", ".join(settings.name for _, settings in config.outputs) or "none",
        )
        notifier.send("READY=1")
        try:
            raise await asyncio.shield(gateway.tasks.crashed)
        finally:
            notifier.send("STOPPING=1")
            log.info("Stopping")
