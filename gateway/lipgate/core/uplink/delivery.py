"""The loop that feeds one output from the journal: at least once, in order, emergencies first."""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from lipgate.model import Update
from lipgate.plugin import Health, PluginError, RefusedError
from lipgate.store import Cursor, Store, StoreError

from .journal import Journal

log = logging.getLogger(__name__)

_PAGE = 100
_FIRST_RETRY_S, _LAST_RETRY_S = 0.1, 5.0


@dataclass(frozen=True)
class Target:
    """Where a delivery goes. An emergency waits for at most one batch."""

    deliver: Callable[[Sequence[Update]], Awaitable[None]]
    set_aside: Callable[[Update, str], None]
    sift: Callable[[Update, bool], Update | None] = lambda update, _: update
    """What it wants of an update, given whether that has waited through an outage."""
    batch_size: int = _PAGE
    is_held: Callable[[], bool] = lambda: True
    """False once another node may have taken it over."""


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
        self.refused = 0
        self._journal = journal
        # Entries up to here have waited for the receiver, or for the gateway to start.
        self._outage_seq = journal.last_seq
        # The cursor over emergencies that are not on disk. They come again once they are.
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
        """Before a run, after another node may have had one."""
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
        """Cancelling is not enough: aiohttp turns it into a timeout if one is due at that time."""
        over = asyncio.Event()
        task = asyncio.create_task(self._run(target, over))
        try:
            await asyncio.shield(task)
        finally:
            over.set()
            task.cancel()
            await asyncio.wait([task])

    async def _run(self, target: Target, over: asyncio.Event) -> None:
        pause = _FIRST_RETRY_S
        while not over.is_set():
            await self._journal.wait_beyond(self.cursor.seq, self._unwritten_seq)
            await self._up.wait()
            urgent_seq = max(self._journal.last_urgent_seq, self._journal.last_unwritten_seq)
            try:
                if self._has_unwritten:
                    await self._deliver_unwritten(target)
                else:
                    await self._deliver_some(target)
            except Exception as error:
                if over.is_set():
                    return
                self._note_failure(error)
                pause = min(pause * 2, _LAST_RETRY_S) if self._reported.up else _FIRST_RETRY_S
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause):
                        await self._journal.wait_for_urgent_beyond(urgent_seq)
            else:
                pause = _FIRST_RETRY_S
                # An output that never waits would otherwise keep the loop to itself.
                await asyncio.sleep(0)

    @property
    def _has_unwritten(self) -> bool:
        return self._journal.last_unwritten_seq > self._unwritten_seq

    async def _deliver_unwritten(self, target: Target) -> None:
        # An earlier clearing must not follow its radio's next emergency, if it can still be read.
        if self._journal.last_urgent_seq > self.cursor.urgent_seq:
            with suppress(StoreError):
                await self._deliver_some(target)
                return
        for update in self._journal.read_unwritten(self._unwritten_seq, _PAGE):
            if kept := target.sift(_part_of(update, urgent=True), False):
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

        due = [kept for u in parts if (kept := target.sift(u, u.seq <= self._outage_seq))]
        size = target.batch_size
        batches = deque(due[start : start + size] for start in range(0, len(due), size))
        while batches:
            batch = batches.popleft()
            if halves := await self._offer(target, batch):
                batches.extendleft(reversed(halves))
                continue
            move_to(batch[-1].seq)
            has_news = self._journal.last_urgent_seq > known_urgent_seq
            if batches and (has_news or (self._has_unwritten and not is_overtaking)):
                return
        move_to(end)
        # With nothing left to try, a failure would otherwise show for ever.
        if not self.backlog:
            self._failure = None

    async def _offer(self, target: Target, batch: list[Update]) -> list[list[Update]]:
        """What is still to be offered: halving finds the updates that a refusal is about."""
        if not target.is_held():
            raise StoreError("this node has lost its lock")
        try:
            await target.deliver(batch)
        except RefusedError as error:
            if half := len(batch) // 2:
                return [batch[:half], batch[half:]]
            self.refused += 1
            target.set_aside(batch[0], str(error))
        self._failure = None
        return []

    def _note_failure(self, error: Exception) -> None:
        failure = str(error) or type(error).__name__
        if failure != self._failure and self._reported.up:
            expected = isinstance(error, PluginError | StoreError | OSError)
            log.warning("Output %s will try again: %s", self.name, failure, exc_info=not expected)
        self._failure = failure

    async def drain(self) -> None:
        # Polling will do, since it is only while stopping.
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
