"""PostgreSQL connections that never block the event loop, and never wait without end."""

import asyncio
import re
import socket
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

import psycopg

from lipgate.store.rows import StoreError
from lipgate.store.sql import URGENT_BIT, Statement

from .connecting import Database, cut, own_socket

T = TypeVar("T")

_IDLE = psycopg.pq.TransactionStatus.IDLE
# Calls that queued behind a failed attempt to connect fail too, without an attempt of their own.
_SHARED_FAILURE_S = 0.2
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


def failure(error: Exception) -> StoreError:
    """Describe the error in one line. The statement is left out, since it may hold positions."""
    message = getattr(getattr(error, "diag", None), "message_primary", None) or str(error)
    return StoreError(" ".join(message.partition("\n")[0].split()) or type(error).__name__)


def storable(value: object) -> object:
    """PostgreSQL's text can hold neither a NUL nor a lone surrogate."""
    if isinstance(value, list):
        return list(map(storable, value))
    return _UNSTORABLE.sub("\ufffd", value) if isinstance(value, str) else value


def execute(database: Database, statements: Sequence[Statement]) -> list[list[Any]]:
    """The rows of each statement that has a result. Together they are one transaction."""
    sql = ";".join(sql for sql, _ in statements).replace("%", "%%").replace("?", "%s")
    cursor = database.execute(sql, [storable(v) for _, values in statements for v in values])
    return [each.fetchall() for each in cursor.results() if each.description is not None]


class Connection:
    """One connection, with the one thread that uses it. Calls run in the order they were made.

    A call that finds it broken fails, and the next one connects anew, unless it is `single_use`.
    """

    is_urgent = f"{URGENT_BIT} <> 0"
    row_id = "ctid"

    def __init__(self, connect: Callable[[], Database], *, single_use: bool = False) -> None:
        self._connect = connect
        self._single_use = single_use
        self._database: Database | None = None
        self._socket: socket.socket | None = None
        self._refusal: tuple[float, StoreError] | None = None
        self._thread = ThreadPoolExecutor(1, "store")

    async def run(self, work: Callable[[Database], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, self._run, work)

    def _run(self, work: Callable[[Database], T]) -> T:
        try:
            return work(self._connected())
        except psycopg.Error as error:
            raise failure(error) from error

    def _connected(self) -> Database:
        if self._database and (self._single_use or not self._has_ended(self._database)):
            return self._database
        self._close()
        if self._refusal and time.monotonic() < self._refusal[0]:
            raise StoreError(str(self._refusal[1]))
        try:
            self._database = self._connect()
        except (psycopg.Error, StoreError) as error:
            self._refusal = (time.monotonic() + _SHARED_FAILURE_S, failure(error))
            raise
        self._socket = own_socket(self._database)
        return self._database

    @staticmethod
    def _has_ended(database: Database) -> bool:
        """Also detect that the server closed it while it was idle, so no call fails for that."""
        if not database.closed and database.info.transaction_status == _IDLE:
            with suppress(psycopg.Error):
                for _ in ("the server's last error", "the end of the stream"):
                    database.pgconn.consume_input()
        return database.closed

    async def query(self, sql: str, *values: object) -> list[Any]:
        results = await self.results([(sql, values)])
        return results[0] if results else []

    async def write(self, statements: Sequence[Statement]) -> None:
        if statements:
            await self.results(statements)

    async def results(self, statements: Sequence[Statement]) -> list[list[Any]]:
        return await self.run(lambda database: execute(database, statements))

    def abort(self) -> None:
        """Fail any call that is waiting for a server which does not answer."""
        if sock := self._socket:
            cut(sock)

    def _close(self) -> None:
        if self._database and self._socket:
            self._database.close()
            self._socket.close()

    async def close(self) -> None:
        loop = asyncio.get_running_loop()
        timer = loop.call_later(1, self.abort)
        try:
            await loop.run_in_executor(self._thread, self._close)
        finally:
            timer.cancel()
            self._thread.shutdown(wait=False)
