"""What running a link and running an output have in common."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from lipgate.plugin import Health, Link, Output, PluginError

log = logging.getLogger(__name__)


@asynccontextmanager
async def started(role: str, plugin: Link | Output) -> AsyncIterator[None]:
    try:
        try:
            await plugin.start()
        except PluginError as error:
            raise PluginError(f"{role} {plugin.settings.name}: {error}") from None
        yield
    finally:
        await plugin.stop()


def log_health_change(what: str, before: Health, after: Health) -> None:
    if after.up and before.error:
        log.info("%s is up", what)
    elif not after.up and after.error and after != before:
        log.warning("%s is down: %s", what, after.error)
