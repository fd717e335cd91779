"""The CoT output. It keeps a connection to the receiver, and repeats active alerts."""

import asyncio
import logging
import ssl
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from lipgate.model import Update
from lipgate.plugin import Backoff, Output, OutputContext, PluginError, TaskSet

from .connection import Connection, connect
from .map_state import MapState
from .messages import Messages
from .settings import CotSettings

log = logging.getLogger(__name__)

# Retry quickly, since an emergency may be waiting.
_FIRST_RETRY_S, _LAST_RETRY_S = 0.2, 2.0
# Not every server keeps an alert for a client that joins later.
_REPEAT_S = 10.0


class CotOutput(Output):
    Settings = CotSettings
    settings: CotSettings

    def __init__(self, settings: CotSettings, gateway: OutputContext) -> None:
        super().__init__(settings, gateway)
        lifetime = timedelta(seconds=settings.stale_s)
        messages = Messages(settings.cot_type, settings.uid_prefix, lifetime)
        self._map = MapState(messages, gateway, has_alerts=settings.passes("emergency"))
        self._connection: Connection | None = None
        self._tasks = TaskSet()

    async def start(self) -> None:
        tls = self.settings.tls_context()
        self.gateway.set_health(False)
        self._tasks.start(self._stay_connected(tls))

    async def check(self) -> None:
        """Only connect, so that nothing appears on anybody's map."""
        tls = self.settings.tls_context()
        try:
            (await connect(self.settings, tls)).abort()
        except PluginError as error:
            raise PluginError(f"{self.settings.url}: {error}") from None

    async def stop(self) -> None:
        await self._tasks.cancel()

    async def deliver(self, updates: Sequence[Update]) -> None:
        try:
            if self._connection is None:
                raise PluginError("there is no connection")
            if messages := list(self._map.changes(updates, datetime.now(UTC))):
                await self._connection.send(messages)
        except PluginError as error:
            raise PluginError(f"{self.settings.url}: {error}") from None

    async def _stay_connected(self, tls: ssl.SSLContext | None) -> None:
        backoff = Backoff(_FIRST_RETRY_S, _LAST_RETRY_S)
        while True:
            try:
                cause = await self._serve(await connect(self.settings, tls))
                backoff.reset()
            except PluginError as error:
                cause = str(error)
            except Exception as error:
                log.exception("The connection to %s failed", self.settings.url)
                cause = repr(error)
            self.gateway.set_health(False, f"{self.settings.url}: {cause}")
            await asyncio.sleep(backoff.next_s())

    async def _serve(self, connection: Connection) -> str:
        """Returns why the connection ended."""
        repeat_s = min(_REPEAT_S, self.settings.stale_s / 3)
        try:
            radios = await self._map.radios_in_emergency()
            self._connection = connection
            self.gateway.set_health(True)
            now = datetime.now(UTC)
            messages = [*self._map.alerts(radios, now), *self._map.markers(now)]
            while True:
                if messages:
                    # A lost connection ends this loop, and a refused datagram is repeated anyway.
                    with suppress(PluginError):
                        await connection.send(messages)
                await asyncio.wait([connection.closed], timeout=repeat_s)
                if connection.closed.done():
                    return connection.closed.result()
                radios = await self._map.radios_in_emergency()
                messages = list(self._map.alerts(radios, datetime.now(UTC)))
        finally:
            self._connection = None
            connection.abort()
