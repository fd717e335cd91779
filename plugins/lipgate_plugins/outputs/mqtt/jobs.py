"""The work that a connection does beside delivering, such as restoring the retained messages."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from lipgate.plugin import Backoff, OutputContext, PluginError

from .connection import Connection

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LAST_RETRY_S = 1, 60


class Jobs:
    """Repeats a job until it succeeds, and shows its failure in the output's health meanwhile.

    The output stays up, because one that is down is not given emergencies either.
    """

    def __init__(self, connection: Connection, gateway: OutputContext) -> None:
        self._connection = connection
        self._gateway = gateway
        self._failures: dict[str, str] = {}

    def show_health(self) -> None:
        if self._connection.is_open:
            failures = (f"{name} failed: {cause}" for name, cause in self._failures.items())
            self._gateway.set_health(True, "; ".join(failures) or None)

    async def run(self, name: str, job: Callable[[], Awaitable[None]]) -> None:
        """Return once the job has succeeded, or the connection has ended."""
        backoff = Backoff(_FIRST_RETRY_S, _LAST_RETRY_S)
        while self._connection.is_open:
            try:
                await job()
            except Exception as error:
                self._note_failure(name, error)
                await asyncio.sleep(backoff.next_s())
            else:
                if self._failures.pop(name, None):
                    self.show_health()
                return

    def _note_failure(self, name: str, error: Exception) -> None:
        is_expected = isinstance(error, PluginError)
        # The end of a connection is reported by itself.
        if is_expected and not self._connection.is_open:
            return
        # Anybody may read the health, and the text of an unexpected error could name a radio.
        cause = str(error) if is_expected else f"{type(error).__name__}; see the log"
        if cause != self._failures.get(name):
            trace = None if is_expected else error
            log.warning("MQTT: %s failed, and will be tried again: %s", name, error, exc_info=trace)
            self._failures[name] = cause
            self.show_health()
