"""The store, as the core sees it. A write has reached the disk when its call returns."""

import asyncio
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any

from .pruning import Pruning
from .renaming import Renaming, renaming_statements
from .rows import HAS_EVENTS, AuditRecord, Commit, Cursor, Head, Reject, Row, States
from .sql import (
    AUDIT,
    CHECKPOINT,
    GROUP,
    JOURNAL,
    LAST,
    REJECT,
    SAVE_RECORDS,
    Sql,
    Statement,
    in_groups,
)

# Searches take turns on one connection, so no query looks through more audit records than this.
_AUDIT_WINDOW = 2000
# No query of the event history looks through more rows than this.
_EVENT_WINDOW = 20_000


class Store(ABC):
    """Deliveries use the reader. Searches and exports use the searcher, and so hold up none."""

    def __init__(self, writer: Sql, reader: Sql, searcher: Sql, pruning: Pruning) -> None:
        self._writer = writer
        self._reader = reader
        self._searcher = searcher
        self._saving: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self.pruning = pruning

    @abstractmethod
    async def append(self, commit: Commit) -> None: ...

    @abstractmethod
    async def head(self) -> Head: ...

    @abstractmethod
    async def reserve_seqs(self) -> tuple[int, list[range]]:
        """How far beyond the last commit a `seq` may be published, and the runs that were skipped.

        Unless the reserve is released, the next start skips it.
        """

    @abstractmethod
    async def release_seqs(self) -> None: ...

    async def fixes(
        self, radios: Sequence[str] | None, times_ms: tuple[int, int], seqs: range, limit: int
    ) -> list[Row]:
        """The fixes come in the order of `seq`, so that new entries do not disturb paging."""
        wanted, listed = self._fix_condition(radios)
        sql = f"SELECT {JOURNAL} FROM journal WHERE seq >= ? AND seq < ? AND {wanted} ORDER BY seq"
        values = (seqs.start, seqs.stop, *times_ms, *listed, limit)
        return list(map(Row._make, await self._searcher.query(f"{sql} LIMIT ?", *values)))

    @abstractmethod
    def _fix_condition(self, radios: Sequence[str] | None) -> Statement:
        """The SQL that tests `fix_ms` against two times, and `radio` against the returned value."""

    async def next_seq(self, after: int) -> int | None:
        found = await self._searcher.query("SELECT min(seq) FROM journal WHERE seq > ?", after)
        return int(found[0][0]) if found[0][0] else None

    async def last_urgent_seq(self, until: int) -> int:
        sql = f"SELECT max(seq) FROM journal WHERE {self._reader.is_urgent} AND seq <= ?"
        return int((await self._reader.query(sql, until))[0][0] or 0)

    async def read(self, after: int, until: int, limit: int, *, urgent: bool = False) -> list[Row]:
        only = f"AND {self._reader.is_urgent}" if urgent else ""
        sql = f"SELECT {JOURNAL} FROM journal WHERE seq > ? AND seq <= ? {only} ORDER BY seq"
        return list(map(Row._make, await self._reader.query(f"{sql} LIMIT ?", after, until, limit)))

    async def export(self, after: int, until: int, limit: int) -> list[Row]:
        """The same as `read`, for a client's search."""
        sql = f"SELECT {JOURNAL} FROM journal WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?"
        return list(map(Row._make, await self._searcher.query(sql, after, until, limit)))

    async def track(
        self, radio: str, beyond: tuple[int, int], end_ms: int, limit: int, *, backwards: bool
    ) -> list[Row]:
        """A radio's fixes after the (time, `seq`) pair `beyond`, up to `end_ms`."""
        onward, within, order = ("<", ">=", "DESC") if backwards else (">", "<=", "")
        sql = (
            f"SELECT {JOURNAL} FROM journal WHERE radio = ? AND fix_ms {onward}= ? "
            f"AND (fix_ms, seq) {onward} (?, ?) AND fix_ms {within} ? "
            f"ORDER BY fix_ms {order}, seq {order} LIMIT ?"
        )
        found = await self._searcher.query(sql, radio, beyond[0], *beyond, end_ms, limit)
        return list(map(Row._make, found))

    async def events(
        self, radio: str | None, flags: int, before: tuple[int, int], start_ms: int
    ) -> AsyncIterator[list[Row]]:
        """Pages of rows with any of these flags, newest first. `before` is a time and a `seq`."""
        only, of_radio = ("", ()) if radio is None else ("AND radio = ?", (radio,))
        within = (
            f"FROM journal WHERE flags >= {HAS_EVENTS} {only} AND received_ms BETWEEN ? AND ? "
            "AND (received_ms, seq) >= (?, ?) AND (received_ms, seq) < (?, ?)"
        )
        newest = "ORDER BY received_ms DESC, seq DESC LIMIT"
        find_floor = f"SELECT received_ms, seq {within} {newest} 1 OFFSET {_EVENT_WINDOW}"
        find_rows = f"SELECT {JOURNAL} {within} AND flags & ? <> 0 {newest} {GROUP}"

        async def query(sql: str, floor: tuple[int, int], *values: int) -> list[Any]:
            bounds = (floor[0], before[0], *floor, *before)
            return await self._searcher.query(sql, *of_radio, *bounds, *values)

        while before > (start := (start_ms, 0)):
            floor = tuple((await query(find_floor, start) or [start])[0])
            while before > floor:
                rows = list(map(Row._make, await query(find_rows, floor, flags)))
                yield rows
                before = (rows[-1].received_ms, rows[-1].seq) if len(rows) == GROUP else floor

    async def radios(self) -> list[tuple[str, bytes]]:
        return await self._reader.query("SELECT radio, state FROM radios")

    async def visitors(self) -> list[str]:
        """The stored ids that may name a network."""
        found = await self._reader.query("SELECT radio FROM radios WHERE radio LIKE '%-%-%'")
        return [radio for (radio,) in found]

    async def rename(self, renaming: Renaming) -> None:
        """It may take long, so it is only for a store that no gateway is running on."""
        statements = await renaming_statements(self._searcher, renaming)
        await self._writer.write([*statements, *self._saving_states(renaming.states)])

    @abstractmethod
    def _saving_states(self, states: States) -> Sequence[Statement]: ...

    async def cursors(self) -> dict[str, Cursor]:
        found = await self._reader.query("SELECT name, seq, urgent_seq FROM cursors")
        return {name: Cursor(*place) for name, *place in found}

    async def open_cursor(self, name: str, start: Cursor) -> Cursor:
        """Return the saved cursor. If there is none, save `start` first."""
        sql = "SELECT seq, urgent_seq FROM cursors WHERE name = ?"
        while not (found := await self._reader.query(sql, name)):
            insert = "INSERT INTO cursors VALUES (?, ?, ?) ON CONFLICT DO NOTHING"
            await self._writer.query(insert, name, *start)
        return Cursor(*found[0])

    async def save_cursors(self, cursors: Mapping[str, Cursor]) -> None:
        """A cursor never moves back, even if its former owner saves it after a takeover."""
        sql = (
            "INSERT INTO cursors VALUES {} ON CONFLICT (name) DO UPDATE "
            "SET seq = excluded.seq, urgent_seq = excluded.urgent_seq "
            "WHERE (excluded.seq, excluded.urgent_seq) > (cursors.seq, cursors.urgent_seq)"
        )
        for statement in in_groups(sql, [(name, *cursors[name]) for name in sorted(cursors)]):
            await self._writer.write([statement])

    async def delete_cursor(self, name: str) -> None:
        await self._writer.query("DELETE FROM cursors WHERE name = ?", name)

    async def add_rejects(self, rejects: Sequence[Reject], keep: int) -> None:
        trim = "DELETE FROM rejects WHERE id <= (SELECT max(id) FROM rejects) - ?"
        for add in in_groups(f"INSERT INTO rejects ({REJECT}) VALUES {{}}", rejects):
            await self._writer.write([add, (trim, [keep])])

    async def rejects(self, limit: int) -> list[Reject]:
        """The newest first."""
        sql = f"SELECT {REJECT} FROM rejects ORDER BY id DESC LIMIT ?"
        return list(map(Reject._make, await self._searcher.query(sql, limit)))

    async def records(self, kind: str) -> list[tuple[str, bytes]]:
        return await self._reader.query("SELECT key, value FROM records WHERE kind = ?", kind)

    async def record(self, kind: str, key: str, now_ms: int) -> bytes | None:
        sql = (
            "SELECT value FROM records WHERE kind = ? AND key = ? "
            "AND (expires_ms IS NULL OR expires_ms > ?)"
        )
        found = await self._reader.query(sql, kind, key, now_ms)
        return found[0][0] if found else None

    async def checkpoint(self, link: str) -> str | None:
        value = await self.record(CHECKPOINT, link, 0)
        return None if value is None else value.decode()

    async def save_records(
        self,
        kind: str,
        values: Mapping[str, bytes | None],
        expires_ms: int | None = None,
        *,
        watched: bool = False,
    ) -> None:
        """`None` deletes a record. Other nodes learn of a change to one that is `watched`.

        Each `GROUP` of records is one transaction.
        """
        items = list(values.items())
        # Without the lock, a late group could overwrite what a later call has saved.
        async with self._saving[kind]:
            for start in range(0, len(items), GROUP):
                group = items[start : start + GROUP]
                rows = [(kind, key, value, expires_ms) for key, value in group if value]
                statements = list(self._revising() if watched else ())
                statements += in_groups(SAVE_RECORDS, rows)
                if gone := [key for key, value in group if not value]:
                    marks = ",".join("?" * len(gone))
                    delete = f"DELETE FROM records WHERE kind = ? AND key IN ({marks})"
                    statements.append((delete, (kind, *gone)))
                await self._writer.write(statements)

    def _revising(self) -> Sequence[Statement]:
        """The statements that tell other nodes to reload the watched records."""
        return ()

    @abstractmethod
    async def add_audit(self, record: AuditRecord) -> int: ...

    async def add_audits(self, records: Sequence[AuditRecord]) -> None:
        """Add finished records in one transaction."""
        if records:
            sql = f"INSERT INTO audit ({AUDIT}) VALUES {{}}"
            await self._writer.write(list(in_groups(sql, records)))

    async def finish_audit(self, number: int, outcome: str) -> None:
        await self._writer.query("UPDATE audit SET outcome = ? WHERE id = ?", outcome, number)

    async def audit(
        self, limit: int, before: int | None, radio: str | None, client: str | None
    ) -> list[tuple[int, AuditRecord]]:
        """The newest first."""
        sql = (
            f"SELECT id, {AUDIT} FROM audit WHERE id <= ? AND id > ? "
            "AND replace(' ' || radios || ' ', ?, '') <> ' ' || radios || ' ' "
            "AND client = coalesce(?, client) ORDER BY id DESC LIMIT ?"
        )
        word = " " if radio is None else f" {radio} "
        found: list[tuple[int, AuditRecord]] = []
        below = LAST if before is None else before
        while len(found) < limit:
            ((top,),) = await self._searcher.query("SELECT max(id) FROM audit WHERE id < ?", below)
            if top is None:
                break
            values = (top, top - _AUDIT_WINDOW, word, client, limit - len(found))
            rows = await self._searcher.query(sql, *values)
            found += [(number, AuditRecord(*rest)) for number, *rest in rows]
            below = top - _AUDIT_WINDOW + 1
        return found

    async def expire(self, now_ms: int, audit_before_ms: int) -> None:
        await self.pruning.expire(now_ms, audit_before_ms)
