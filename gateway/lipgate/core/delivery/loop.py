"""The one delivery loop, for outputs and for pushes."""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from lipgate.core.journal.journal import Journal
from lipgate.model import Update
from lipgate.plugin import Backoff, Health, PluginError, RefusedError
from lipgate.store import Cursor, Store, StoreError

log = logging.getLogger(__name__)

_PAGE = 100
_FIRST_RETRY_S, _LAST_RETRY_S, _RETRY_WHILE_DOWN_S = 0.2, 5.0, 0.1


@dataclass(frozen=True)
class Target:
    """Where a delivery goes. An emergency waits for at most one batch."""

    deliver: Callable[[Sequence[Update]], Awaitable[None]]
    dead_letter: Callable[[Update, str], None]
    select: Callable[[Update, bool], Update | None] = lambda update, _: update
    """Returns the wanted part of an update, given whether it has waited through an outage."""
    batch_size: int = _PAGE
    has_lease: Callable[[], bool] = lambda: True
    """Returns false once another node may have taken over."""


def _part_of(update: Update, *, urgent: bool) -> Update:
    return replace(
        update,
        position=None if urgent else update.position,
        events=tuple(each for each in update.events if each.type.urgent == urgent),
        notices=tuple(each for each in update.notices if each.urgent == urgent),
    )


class Delivery:
    """Delivers the journal to one target: at least once, in order, and retrying without limit.

    A second cursor runs over emergencies and their clearing, so that those overtake a backlog.
    """

    def __init__(self, name: str, journal: Journal, cursor: Cursor) -> None:
        self.name = name
        self.cursor = self.saved = cursor
        self.refused = 0
        self._journal = journal
        # Entries up to here have waited for the receiver, or for the gateway to start.
        self._outage_seq = journal.last_seq
        # The cursor over emergencies that are not on disk. They are sent again after their commit.
        self._unwritten_seq = 0
        self._reported = Health(up=True)
        self._up = asyncio.Event()
        self._up.set()
        self._failure: str | None = None

    @classmethod
    async def open(
        cls, name: str, store: Store, journal: Journal, start: Cursor | None = None
    ) -> "Delivery":
        """A new output starts at the journal's end, so that it is not flooded with history."""
        start = start or Cursor(journal.last_seq, journal.last_seq)
        return cls(name, journal, await store.open_cursor(name, start))

    def resume(self, saved: Cursor) -> None:
        """Continue from the saved cursor, which another node may have moved."""
        self.cursor, self.saved = Cursor(*map(max, self.cursor, saved)), saved
        self._outage_seq, self._failure = self._journal.last_seq, None
        self.set_health(Health(up=True))

    @property
    def backlog(self) -> int:
        return self._journal.count_beyond(self.cursor.seq)

    @property
    def health(self) -> Health:
        if self._reported.up and self._failure:
            return Health(up=False, error=self._failure)
        return self._reported

    def set_health(self, health: Health) -> None:
        if health.up and not self._reported.up:
            self._outage_seq = self._journal.last_seq
        self._reported = health
        if health.up:
            self._up.set()
        else:
            self._up.clear()

    async def run(self, target: Target) -> None:
        """A flag ends the loop, because aiohttp can turn a cancellation into a timeout."""
        stopped = asyncio.Event()
        task = asyncio.create_task(self._run(target, stopped))
        try:
            await asyncio.shield(task)
        finally:
            stopped.set()
            task.cancel()
            await asyncio.wait([task])

    async def _run(self, target: Target, stopped: asyncio.Event) -> None:
        backoff = Backoff(_FIRST_RETRY_S, _LAST_RETRY_S)
        while not stopped.is_set():
            await self._journal.wait_beyond(self.cursor.seq, self._unwritten_seq)
            await self._up.wait()
            urgent_seq = max(self._journal.last_urgent_seq, self._journal.last_unwritten_seq)
            try:
                if self._has_unwritten:
                    await self._deliver_unwritten(target)
                else:
                    await self._deliver_some(target)
            except Exception as error:
                if stopped.is_set():
                    return
                self._note_failure(error)
                if not self._reported.up:
                    backoff.reset()
                pause_s = backoff.next_s() if self._reported.up else _RETRY_WHILE_DOWN_S
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause_s):
                        await self._journal.wait_for_urgent_beyond(urgent_seq)
            else:
                backoff.reset()
                # An output that never waits would otherwise keep the loop to itself.
                await asyncio.sleep(0)

    @property
    def _has_unwritten(self) -> bool:
        return self._journal.last_unwritten_seq > self._unwritten_seq

    async def _deliver_unwritten(self, target: Target) -> None:
        # Send committed urgent entries first, or an old clearing could cancel a new emergency.
        if self._journal.last_urgent_seq > self.cursor.urgent_seq:
            with suppress(StoreError):
                await self._deliver_some(target)
                return
        for update in self._journal.read_unwritten(self._unwritten_seq, _PAGE):
            if kept := target.select(_part_of(update, urgent=True), False):
                await self._offer(target, [kept])
            self._unwritten_seq = update.seq

    async def _deliver_some(self, target: Target) -> None:
        seq, urgent_seq = self.cursor
        known_urgent_seq, page = self._journal.last_urgent_seq, max(_PAGE, target.batch_size)
        if self._failure:
            self._outage_seq = self._journal.last_seq
        is_behind = self.backlog > target.batch_size or bool(self._failure) or self._has_unwritten
        is_overtaking = is_behind and known_urgent_seq > urgent_seq
        if is_overtaking:
            read, end = await self._journal.read_urgent(urgent_seq, page)
            parts = [_part_of(update, urgent=True) for update in read]
        else:
            read, end = await self._journal.read(seq, page)
            parts = [
                _part_of(u, urgent=False) if u.events and u.seq <= urgent_seq else u for u in read
            ]

        def move_to(last: int) -> None:
            self.cursor = Cursor(seq if is_overtaking else last, max(urgent_seq, last))

        due = [kept for u in parts if (kept := target.select(u, u.seq <= self._outage_seq))]
        size = target.batch_size
        batches = deque(due[start : start + size] for start in range(0, len(due), size))
        while batches:
            batch = batches.popleft()
            if halves := await self._offer(target, batch):
                batches.extendleft(reversed(halves))
                continue
            move_to(batch[-1].seq)
            has_new_urgent = self._journal.last_urgent_seq > known_urgent_seq
            if batches and (has_new_urgent or (self._has_unwritten and not is_overtaking)):
                return
        move_to(end)
        # With nothing left to try, a failure would otherwise show for ever.
        if not self.backlog:
            self._failure = None

    async def _offer(self, target: Target, batch: list[Update]) -> list[list[Update]]:
        """Return the halves of a refused batch. A single refused update is dead-lettered."""
        if not target.has_lease():
            raise StoreError("this node has lost its lock")
        try:
            await target.deliver(batch)
        except RefusedError as error:
            if half := len(batch) // 2:
                return [batch[:half], batch[half:]]
            self.refused += 1
            target.dead_letter(batch[0], str(error))
        self._failure = None
        return []

    def _note_failure(self, error: Exception) -> None:
        failure = str(error) or type(error).__name__
        if failure != self._failure and self._reported.up:
            expected = isinstance(error, PluginError | StoreError | OSError)
            log.warning("Output %s will try again: %s", self.name, failure, exc_info=not expected)
        self._failure = failure

    async def drain(self) -> None:
        # Polling is good enough here, since it happens only while the gateway stops.
        while (self.backlog or self._has_unwritten) and self.health.up:  # noqa: ASYNC110
            await asyncio.sleep(0.02)


async def save_cursors(store: Store, deliveries: Iterable[Delivery]) -> None:
    """A cursor that is saved late, or not at all, costs duplicates and loses nothing."""
    moved = {each: each.cursor for each in deliveries if each.cursor != each.saved}
    if moved:
        with suppress(StoreError):
            await store.save_cursors({each.name: cursor for each, cursor in moved.items()})
            for each, cursor in moved.items():
                each.saved = cursor
