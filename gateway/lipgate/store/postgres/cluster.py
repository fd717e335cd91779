"""Membership, locks, airtime and messages between nodes, which are stored in `letters`."""

import asyncio
import logging
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from lipgate.store.cluster import Cluster, Lease
from lipgate.store.rows import StoreError
from lipgate.store.sql import Statement
from lipgate.store.urls import PostgresUrl

from .connecting import Server, connect
from .connection import Connection
from .numbering import restore_states, skip_used_seqs
from .session import COMMITS, MESSAGES, NODES, Session, lock_key

log = logging.getLogger(__name__)

_HEARTBEAT_S = 0.5

_CONNECTED = """
    SELECT classid::bigint << 32 | objid::bigint FROM pg_locks
    WHERE locktype = 'advisory' AND objsubid = 1 AND granted
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""
_OTHERS = f"SELECT address, state FROM nodes WHERE address <> ? AND address IN ({_CONNECTED})"
RUNNING_NODES = f"SELECT state FROM nodes WHERE address IN ({_CONNECTED})"
_PUBLISH = f"""
    INSERT INTO nodes VALUES (?, ?) ON CONFLICT (address) DO UPDATE SET state = excluded.state;
    NOTIFY {NODES}
"""
_TIDY = f"""
    DELETE FROM nodes WHERE address IN (
        SELECT address FROM nodes WHERE address NOT IN ({_CONNECTED}) FOR UPDATE SKIP LOCKED
    );
    DELETE FROM letters WHERE id IN (
        SELECT id FROM letters WHERE posted < now() - interval '1 minute' FOR UPDATE SKIP LOCKED
    )
"""
_TIDY_EVERY_S = 30
_COLLECT = """
    WITH mine AS (DELETE FROM letters WHERE recipient = ? RETURNING *)
    SELECT sender, body FROM mine ORDER BY posted
"""
# No link waits for more than this many slots, so a clock that is set back stops none for long.
_MOST_SLOTS = 16
_BOOK = f"""
    INSERT INTO airtime VALUES (?, clock_timestamp() + make_interval(secs => ?))
    ON CONFLICT (link) DO UPDATE SET free_at = greatest(excluded.free_at, least(
        airtime.free_at + make_interval(secs => ?),
        excluded.free_at + {_MOST_SLOTS} * make_interval(secs => ?)
    ))
    RETURNING extract(epoch FROM free_at - clock_timestamp())::float8
"""


class PostgresCluster(Cluster):
    def __init__(self, url: PostgresUrl, cluster: str) -> None:
        super().__init__(cluster)
        self._url = url
        self._server: Server | None = None
        self._connections: list[Connection] = []
        self._session: Session | None = None
        self._leases: dict[str, Lease] = {}
        self._state = self._published = b""
        self._head: object = None
        self._tidy_at = 0.0
        self._woken = asyncio.Event()

    def new_connection(self) -> Connection:
        """A connection that only ever reaches the server which this node has joined.

        It is cut when the session ends, so that it does not wait for a lost server.
        """
        self._connections.append(Connection(lambda: connect(self._url, self._server)))
        return self._connections[-1]

    @asynccontextmanager
    async def joined(self) -> AsyncIterator[None]:
        try:
            await self._join()
            task = asyncio.create_task(self._stay_connected())
            try:
                yield
            finally:
                task.cancel()
                await asyncio.wait([task])
        finally:
            await self._leave()

    async def _join(self) -> None:
        await self._leave()
        session = self._session = Session(self._url, self._on_notice)
        await session.open()
        if first_lost := await skip_used_seqs(session, self.last_seq()):
            await restore_states(session, first_lost, self.on_lost_commits)
        if session.server != self._server:
            self._server = session.server
            self._cut_connections()
        session.on_end = self._on_end
        self._published = b""
        self.address = session.address
        self.on_membership()
        await self._heartbeat(session)
        self.error = None

    async def _leave(self) -> None:
        if session := self._session:
            self._session = self.address = None
            await session.close()

    async def _stay_connected(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_HEARTBEAT_S):
                    await self._woken.wait()
            self._woken.clear()
            try:
                if self._session and self.address is not None:
                    await self._heartbeat(self._session)
                else:
                    await self._join()
                    log.info("PostgreSQL is back")
            except StoreError as error:
                self._note_error("PostgreSQL cannot be used", str(error))
            except Exception as error:
                self._note_error("The heartbeat has failed", f"heartbeat: {error!r}", error)
                # Messages may have been dropped. Their senders stop waiting when this node leaves.
                asyncio.get_running_loop().call_soon(self.reconnect, f"heartbeat: {error!r}")

    def _note_error(self, what: str, cause: str, unexpected: Exception | None = None) -> None:
        """Show the cause, and log it unless it is the same as before."""
        if cause != self.error:
            log.error("%s: %s", what, cause, exc_info=unexpected)
        self.error = cause

    def reconnect(self, cause: str) -> None:
        if self._session:
            self._session.end(cause)

    async def _heartbeat(self, session: Session) -> None:
        """Keep the session alive, and poll for every change, in case its NOTIFY was lost."""
        state, now = self._state, asyncio.get_running_loop().time()
        upkeep: list[Statement] = []
        if state != self._published:
            upkeep.append((_PUBLISH, (session.address, state)))
        if now >= self._tidy_at:
            self._tidy_at = now + _TIDY_EVERY_S
            upkeep.append((_TIDY, ()))
        others, messages, head = await session.ask(
            *upkeep,
            (_OTHERS, [session.address]),
            (_COLLECT, [session.address]),
            ("SELECT seq, revision FROM head", ()),
        )
        self._published = state
        # A node's last messages are read before it counts as gone.
        for sender, body in messages:
            self.on_message(sender, body)
        if (nodes := dict(others)) != self.others:
            self.others = nodes
            self.on_membership()
        if head != self._head:
            self._head = head
            self.on_commit()

    def _on_notice(self, channel: str, payload: str) -> None:
        is_own = payload == str(self.address)
        if channel == COMMITS and not is_own:
            self.on_commit()
        elif channel == NODES or (channel == MESSAGES and is_own):
            self._woken.set()

    def _on_end(self, cause: str) -> None:
        self._note_error("This node has lost PostgreSQL, and gives up what it holds", cause)
        self.address, self.others, self._head = None, {}, None
        leases, self._leases = self._leases, {}
        for lease in leases.values():
            lease.on_loss()
        self._cut_connections()
        self.on_membership()

    def _cut_connections(self) -> None:
        for connection in self._connections:
            connection.abort()

    def check_connected(self) -> Session:
        if self._session is None or self.address is None:
            raise StoreError(self.error or "the gateway is stopping")
        return self._session

    def publish(self, state: bytes) -> None:
        if state != self._state:
            self._state = state
            self._woken.set()

    async def lock(self, name: str) -> Lease | None:
        session = self.check_connected()
        try:
            results = await session.ask(("SELECT pg_try_advisory_lock(?)", [lock_key(name)]))
        except asyncio.CancelledError:
            # The server may grant it all the same, and then no node could have the lock.
            await self._release(name)
            raise
        (((is_taken,),),) = results
        if not is_taken:
            return None
        lease = self._leases[name] = Lease(lambda: session.is_valid)
        return lease

    async def unlock(self, name: str) -> None:
        if self._leases.pop(name, None):
            await asyncio.shield(self._release(name))

    async def _release(self, name: str) -> None:
        with suppress(StoreError):
            await self.check_connected().ask(("SELECT pg_advisory_unlock(?)", [lock_key(name)]))

    async def send(self, to: int, body: bytes) -> int:
        session, message = self.check_connected(), secrets.randbits(63)
        sql = f"INSERT INTO letters VALUES (?, ?, ?, DEFAULT, ?); NOTIFY {MESSAGES}, ?"
        await session.ask((sql, (message, session.address, to, body, str(to))))
        return message

    async def cancel(self, message: int) -> bool:
        sql = "DELETE FROM letters WHERE id = ? RETURNING id"
        return bool((await self.check_connected().ask((sql, [message])))[0])

    async def book_airtime(self, link: str, interval_s: float) -> float:
        (((left_s,),),) = await self.check_connected().ask((_BOOK, (link, *[interval_s] * 3)))
        return max(float(left_s) - interval_s, 0)
