"""The running service: the gateway, and its HTTP interface."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from lipgate import __version__
from lipgate.core.gateway import Gateway
from lipgate.core.settings import Config
from lipgate.web.server import serving

log = logging.getLogger(__name__)


@asynccontextmanager
async def service(config: Config) -> AsyncIterator[Gateway]:
    async with Gateway.running(config) as gateway, serving(gateway):
        yield gateway


async def serve(config: Config) -> None:
    async with service(config) as gateway:
        log.info(
            "lipgate %s is ready as SSI %d on %s; links: %s; outputs: %s",
            __version__,
            config.gateway.ssi,
            config.http.url,
            ", ".join(settings.name for _, settings in config.links) or "none",
            ", ".join(settings.name for _, settings in config.outputs) or "none",
        )
        try:
            raise await asyncio.shield(gateway.tasks.crashed)
        finally:
            log.info("Stopping")
