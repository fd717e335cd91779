"""The loop that feeds one output from the journal: at least once, in order, emergencies first."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from lipgate.model import Update
from lipgate.plugin import Health, PluginError
from lipgate.store import Cursor, Store, StoreError

from .journal import Journal

log = logging.getLogger(__name__)

# An emergency waits for at most one batch.
_BATCH = 100
_FIRST_RETRY_S, _LAST_RETRY_S = 0.1, 5.0

Deliver = Callable[[Sequence[Update]], Awaitable[None]]


def _part_of(update: Update, *, urgent: bool) -> Update:
    return replace(
        update,
        position=None if urgent else update.position,
        events=tuple(each for each in update.events if each.type.urgent == urgent),
        notices=tuple(each for each in update.notices if each.urgent == urgent),
    )


class Delivery:
    def __init__(self, name: str, journal: Journal, cursor: Cursor) -> None:
        self.name = name
        self.cursor = self.saved = cursor
        self._journal = journal
        self._reported = Health(up=True)
        self._up = asyncio.Event()
        self._up.set()
        self._failure: str | None = None

    @classmethod
    async def open(cls, name: str, store: Store, journal: Journal) -> "Delivery":
        """A new output starts at the journal's end, so that it is not flooded with history."""
        cursor = await store.cursor(name)
        if cursor is None:
            cursor = Cursor(journal.last_seq, journal.last_seq)
            await store.save_cursors({name: cursor})
        return cls(name, journal, cursor)

    @property
    def backlog(self) -> int:
        return self._journal.last_seq - self.cursor.seq

    @property
    def health(self) -> Health:
        if self._reported.up and self._failure:
            return Health(up=False, error=self._failure)
        return self._reported

    def set_health(self, health: Health) -> None:
        self._reported = health
        if health.up:
            self._up.set()
        else:
            self._up.clear()

    async def run(self, deliver: Deliver) -> None:
        pause = _FIRST_RETRY_S
        while True:
            await self._journal.wait_beyond(self.cursor.seq)
            await self._up.wait()
            urgent_seq = self._journal.last_urgent_seq
            try:
                await self._deliver_some(deliver)
            except Exception as error:
                self._note_failure(error)
                pause = min(pause * 2, _LAST_RETRY_S) if self._reported.up else _FIRST_RETRY_S
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause):
                        await self._journal.wait_for_urgent_beyond(urgent_seq)
            else:
                self._failure, pause = None, _FIRST_RETRY_S
                # An output that never waits would otherwise keep the loop to itself.
                await asyncio.sleep(0)

    async def _deliver_some(self, deliver: Deliver) -> None:
        seq, urgent_seq = self.cursor
        is_behind = self.backlog > _BATCH or self._failure is not None
        if is_behind and self._journal.last_urgent_seq > urgent_seq:
            updates = await self._journal.read_urgent(urgent_seq, _BATCH)
            await deliver([_part_of(update, urgent=True) for update in updates])
            self.cursor = Cursor(seq, updates[-1].seq)
        else:
            updates = await self._journal.read(seq, _BATCH)
            await deliver(
                [
                    _part_of(u, urgent=False) if u.events and u.seq <= urgent_seq else u
                    for u in updates
                ]
            )
            self.cursor = Cursor(updates[-1].seq, max(urgent_seq, updates[-1].seq))

    def _note_failure(self, error: Exception) -> None:
        failure = str(error) or type(error).__name__
        if failure != self._failure and self._reported.up:
            expected = isinstance(error, PluginError | StoreError | OSError)
            log.warning("Output %s will try again: %s", self.name, failure, exc_info=not expected)
        self._failure = failure

    async def drain(self) -> None:
        while self.backlog and self.health.up:  # noqa: ASYNC110 - only while stopping
            await asyncio.sleep(0.02)


async def save_cursors(store: Store, deliveries: Iterable[Delivery]) -> None:
    """A cursor that is saved late, or not at all, costs duplicates and loses nothing."""
    moved = {each: each.cursor for each in deliveries if each.cursor != each.saved}
    if moved:
        with suppress(StoreError):
            await store.save_cursors({each.name: cursor for each, cursor in moved.items()})
            for each, cursor in moved.items():
                each.saved = cursor
