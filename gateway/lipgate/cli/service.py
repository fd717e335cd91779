"""The running service: the gateway, and its HTTP interface."""

import asyncio
import logging
import os
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from lipgate import __version__
from lipgate.core.app import App
from lipgate.core.reloader import ReadConfig
from lipgate.core.settings import Config
from lipgate.core.tasks import every
from lipgate.model import RequestError
from lipgate.plugin import host
from lipgate.web.server import serving

from . import garbage
from .notify import Notifier

log = logging.getLogger(__name__)

# A thread can force a switch of the GIL only after waiting this long without a break. That must be
# shorter than the event loop's work slices, or a commit could wait for a whole run of them.
_SWITCH_S = 0.0005


@asynccontextmanager
async def service(config: Config, read_config: ReadConfig | None = None) -> AsyncIterator[App]:
    async with App.running(config, read_config) as gateway, serving(gateway.api):
        yield gateway


async def serve(read_config: ReadConfig) -> None:
    sys.setswitchinterval(_SWITCH_S)
    with garbage.manual_collection():
        await _serve(read_config)


async def _reload_when_asked(gateway: App, is_asked: asyncio.Event) -> None:
    while True:
        await is_asked.wait()
        is_asked.clear()
        with suppress(RequestError):  # The gateway has logged the cause.
            await gateway.reload()


async def _serve(read_config: ReadConfig) -> None:
    # The handler comes first, since a SIGHUP during a long start would end the process.
    hangup = asyncio.Event()
    host.on_reload_signal(hangup.set)
    config, notifier = read_config(), Notifier(os.environ)
    async with (
        service(config, read_config) as gateway,
        gateway.tasks.running(_reload_when_asked(gateway, hangup)),
        gateway.tasks.running(notifier.feed_watchdog()),
        gateway.tasks.running(every(garbage.EVERY_S, garbage.Collector(gateway.fleet).collect)),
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
