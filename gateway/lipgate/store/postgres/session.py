"""A node's session with PostgreSQL: one connection that holds its locks, and one that listens.

The server ends a connection that is silent for `_SILENCE_S`, and so frees the locks of a node that
is frozen or cut off. The node gives them up earlier, by its own clock.
"""

import asyncio
import hashlib
import secrets
import socket
from collections.abc import Callable, Sequence
from typing import Any

import psycopg

from lipgate.store.rows import StoreError
from lipgate.store.sql import Statement
from lipgate.store.urls import PostgresUrl

from .connecting import POOLED, Database, Server, connect, own_socket
from .connection import Connection, failure

COMMITS, NODES, MESSAGES = "lipgate_news", "lipgate_nodes", "lipgate_letters"

_SILENCE_S, _TRUSTED_S = 5, 4
_PROCESS: Statement = ("SELECT pg_backend_pid()", ())


def lock_key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"lipgate {name}".encode()).digest()[:8]) >> 1


class Session:
    def __init__(self, url: PostgresUrl, on_notice: Callable[[str, str], None]) -> None:
        """`on_notice` gets the channel and the payload of each NOTIFY."""
        self.address = secrets.randbits(63)
        """The address is also the key of a lock, which shows other nodes that this one is alive."""
        self.on_end: Callable[[str], None] = lambda cause: None
        self._on_notice = on_notice
        self._loop = asyncio.get_running_loop()
        self.server: Server | None = None
        """The server that holds the locks, once the session is open."""
        self._holder = Connection(lambda: connect(url), single_use=True)
        self._listener = Connection(lambda: connect(url, self.server), single_use=True)
        self._process: int | None = None
        self._listening: socket.socket | None = None
        self._expiry: asyncio.TimerHandle | None = None
        self._cause: str | None = None

    @property
    def is_valid(self) -> bool:
        """It does not wait for the timer, which runs late in a process that was frozen."""
        return bool(self._expiry and self._loop.time() < self._expiry.when() and not self._cause)

    async def open(self) -> None:
        # Connecting has its own time limits, which add up over the URL's addresses.
        self.server = await self._holder.run(Server.of)
        database = await self._listener.run(lambda database: database)
        self._trust_until(self._loop.time() + _TRUSTED_S)
        await self._listener.query(f"LISTEN {COMMITS}; LISTEN {NODES}; LISTEN {MESSAGES}")
        if self._cause:
            raise StoreError(self._cause)
        # libpq closes its descriptor on a failure, and the loop cannot let go of a closed one.
        self._listening = own_socket(database)
        self._loop.add_reader(self._listening, self._read_notices, database)
        await self.ask(
            (f"SET idle_session_timeout = '{_SILENCE_S}s'", ()),
            ("SELECT pg_advisory_lock(?)", [self.address]),
        )

    async def ask(self, *statements: Statement) -> Sequence[list[Any]]:
        """Any failure ends the session, since a lock may or may not have been taken."""
        asked_at = self._loop.time()
        if not self.is_valid:
            self._expire()
            raise StoreError(self._cause)
        try:
            *results, ((process,),) = await self._holder.results([*statements, _PROCESS])
        except StoreError as error:
            self.end(str(error))
            raise StoreError(self._cause) from None
        # A pooler's mode can be changed while its clients are connected.
        if self._process not in (None, process):
            self.end(POOLED)
        self._process = process
        if self._cause:
            raise StoreError(self._cause)
        self._trust_until(asked_at + _TRUSTED_S)
        return results

    def _trust_until(self, moment: float) -> None:
        if self._expiry:
            self._expiry.cancel()
        self._expiry = self._loop.call_at(moment, self._expire)

    def _expire(self) -> None:
        self.end(f"there was no contact with PostgreSQL for {_TRUSTED_S} s")

    def _read_notices(self, database: Database) -> None:
        try:
            database.pgconn.consume_input()
        except psycopg.Error as error:
            self.end(str(failure(error)))
            return
        while notice := database.pgconn.notifies():
            self._on_notice(notice.relname.decode(), notice.extra.decode())

    def end(self, cause: str) -> None:
        if self._cause is None:
            self._cause = cause
            if self._expiry:
                self._expiry.cancel()
            if self._listening is not None:
                self._loop.remove_reader(self._listening)
                self._listening.close()
            self._holder.abort()
            self._listener.abort()
            self.on_end(cause)

    async def close(self) -> None:
        self.on_end = lambda cause: None
        self.end("the gateway is stopping")
        await asyncio.gather(self._holder.close(), self._listener.close())
