"""The running service: the gateway, and its HTTP interface."""

import asyncio
import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from lipgate import __version__
from lipgate.core.gateway import Gateway
from lipgate.core.settings import Config
from lipgate.web.server import serving

from .notify import Notifier

log = logging.getLogger(__name__)


@asynccontextmanager
async def service(config: Config) -> AsyncIterator[Gateway]:
    async with Gateway.running(config) as gateway, serving(gateway):
        yield gateway


async def serve(config: Config) -> None:
    notifier = Notifier(os.environ)
    async with service(config) as gateway, gateway.tasks.running(notifier.feed_watchdog()):
        log.info(
            "lipgate %s is ready as SSI %d on %s; links: %s; outputs: %s",
            __version__,
            config.gateway.ssi,
            config.http.url,
            ", ".join(settings.name for _, settings in config.links) or "none",
            ", ".join(settings.name for _, settings in config.outputs) or "none",
        )
        notifier.send("READY=1")
        try:
            raise await asyncio.shield(gateway.tasks.crashed)
        finally:
            notifier.send("STOPPING=1")
            log.info("Stopping")
