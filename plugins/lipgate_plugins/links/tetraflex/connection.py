"""A connection to MySQL. The driver blocks, so it runs in threads."""

import asyncio
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from lipgate.plugin import PluginError

from .settings import TetraflexSettings

T = TypeVar("T")

Query = Callable[[str, Sequence[object]], Sequence[Sequence[Any]]]
"""Runs a statement that has a `%s` for each value, and returns its rows."""


class Connection:
    """Connects when it is first used, and again after a failure.

    Its threads are daemons, so that a server that hangs cannot delay the gateway's stop.
    """

    def __init__(self, settings: TetraflexSettings) -> None:
        try:
            import pymysql
        except ImportError:
            raise PluginError(
                "install lipgate with its extra, as in: pip install '.[mysql]'"
            ) from None
        password = settings.password.get_secret_value() if settings.password else ""
        tls = settings.tls_context()
        self._connect = partial(
            pymysql.connect,
            host=settings.server.host,
            port=settings.server.port,
            user=settings.user,
            password=password.encode(),
            database=settings.database,
            ssl=tls,
            connect_timeout=settings.timeout_s,
            read_timeout=settings.timeout_s,
            write_timeout=settings.timeout_s,
        )
        self._server = settings.server
        self._database: pymysql.Connection[Any] | None = None
        self._lock = threading.Lock()

    async def run(self, work: Callable[[Query], T]) -> T:
        """All of the work's queries see the same rows. It raises `PluginError`."""
        result: Future[T] = Future()

        def run() -> None:
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(self._in_transaction(work))
                except Exception as error:
                    self._disconnect()
                    result.set_exception(PluginError(f"{self._server}: {_cause(error)}"))

        self._start(run)
        return await asyncio.wrap_future(result)

    def close(self) -> None:
        self._start(self._disconnect)

    def _start(self, work: Callable[[], None]) -> None:
        def locked() -> None:
            with self._lock:
                work()

        threading.Thread(target=locked, name="mysql", daemon=True).start()

    def _in_transaction(self, work: Callable[[Query], T]) -> T:
        database = self._database = self._database or self._connect()

        def query(sql: str, values: Sequence[object]) -> Sequence[Sequence[Any]]:
            with database.cursor() as cursor:
                cursor.execute(sql, tuple(values))
                return list(cursor.fetchall())

        result = work(query)
        # An open transaction would hide new rows, and keep the log server from altering its table.
        database.rollback()
        return result

    def _disconnect(self) -> None:
        database, self._database = self._database, None
        if database:
            with suppress(Exception):
                database.close()


def _cause(error: Exception) -> str:
    """The driver's errors have a number and a text."""
    return str(error.args[-1] if error.args else "") or type(error).__name__
