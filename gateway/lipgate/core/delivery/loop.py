"""The one delivery loop, for outputs and for pushes."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from lipgate.core.journal.journal import Journal
from lipgate.model import Update
from lipgate.plugin import Backoff, Health, PluginError, RadioError, RefusedError
from lipgate.store import Cursor, StoreError

from .holds import MOST_HELD, Hold
from .retries import OnRadioError, Retries, postpone
from .target import PAGE, Target, part_of, urgent_event

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LAST_RETRY_S, _RETRY_WHILE_DOWN_S = 0.2, 5.0, 0.1
# So many refusals in a row show a receiver as down. Fewer do, if it has accepted nothing yet.
_REFUSALS_TO_DOWN, _FIRST_REFUSALS_TO_DOWN = 10, 3
_MOST_SUSPECTS_BETWEEN_PAUSES = 16


class Delivery:
    """Delivers the journal to one target: at least once, in order, and retrying without limit.

    A second cursor runs over emergencies and their clearing, so that those overtake a backlog.
    A radio that fails alone is held back, and `Retries` goes back for it.
    """

    def __init__(self, name: str, journal: Journal, cursor: Cursor) -> None:
        self.name = name
        self.saved, self.saved_record = cursor, b""
        self.refused = 0
        self.retries = Retries(name, journal, self._offer)
        self.has_lease: Callable[[], bool] = lambda: False
        self._journal = journal
        self._passed = cursor
        # The last entry that concerns the target, if only some do.
        self._wanted_seq: int | None = None
        # Entries up to here have waited for the receiver, or for the gateway to start.
        self._outage_seq = journal.last_seq
        # The cursor over emergencies that are not on disk. They are sent again after their commit.
        self._unwritten_seq = 0
        self._unwritten_sent: set[int] = set()
        self._reported = Health(up=True)
        self._up, self._woken = asyncio.Event(), asyncio.Event()
        self._up.set()
        self._failure: str | None = None
        self._refusal, self._refusals_left = "", _FIRST_REFUSALS_TO_DOWN
        self._is_retry_next = self._was_wholly_down = False

    def resume(self, passed: Cursor) -> None:
        """Continue from a saved place, which another node may have moved."""
        self._passed, self._outage_seq, self._failure = passed, self._journal.last_seq, None
        self._refusals_left, self._was_wholly_down = _FIRST_REFUSALS_TO_DOWN, False
        self.set_health(Health(up=True))

    @property
    def wanted_seq(self) -> int:
        """The last entry that may concern the target."""
        return self._journal.last_seq if self._wanted_seq is None else self._wanted_seq

    @property
    def _is_idle(self) -> bool:
        return self._wanted_seq is not None and self._passed.seq >= self._wanted_seq

    @property
    def passed(self) -> Cursor:
        """Everything up to here is delivered, except for the held radios."""
        end = self._journal.last_seq
        return Cursor(end, end) if self._is_idle else self._passed

    @property
    def cursor(self) -> Cursor:
        """Everything up to here is delivered."""
        holds = self.retries.holds
        return holds.delivered(self.passed) if holds.radios else self.passed

    @property
    def backlog(self) -> int:
        return self._journal.count_beyond(self.cursor.seq)

    @property
    def health(self) -> Health:
        failure = self._failure or self.retries.holds.doubt
        if not failure and self._refusals_left <= 0:
            failure = f"the receiver refuses everything: {self._refusal}"
        return Health(up=False, error=failure) if self._reported.up and failure else self._reported

    def set_health(self, health: Health) -> None:
        if health.up and not self._reported.up:
            self._outage_seq = self._journal.last_seq
            # New entries go first, because a held one may be why the receiver hung up.
            self._is_retry_next = False
        self._reported = health
        if health.up:
            self._up.set()
        else:
            self._up.clear()

    def want_only_announced(self) -> None:
        """From now on, only the entries given to `announce` concern the target.

        The loop sleeps through all others, and its cursor counts as past them.
        """
        self._wanted_seq = self._journal.last_seq

    def want_all(self) -> None:
        """Call this when the announcements end, so that the cursor passes no more entries."""
        self._passed, self._wanted_seq = self.passed, None

    def announce(self, seq: int) -> None:
        if self._is_idle and self._passed.seq < seq:
            self._passed = Cursor(seq - 1, max(self._passed.urgent_seq, seq - 1))
        self._wanted_seq = seq
        self._woken.set()

    def wake(self, _: Sequence[Update] = ()) -> None:
        self._woken.set()

    async def run(self, target: Target) -> None:
        """A flag ends the loop, because aiohttp can turn a cancellation into a timeout."""
        stopped, self.has_lease = asyncio.Event(), target.has_lease
        task = asyncio.create_task(self._run(target, stopped))
        if self._wanted_seq is None:
            self._journal.followers.add(self.wake)
        try:
            await asyncio.shield(task)
        finally:
            self._journal.followers.discard(self.wake)
            stopped.set()
            task.cancel()
            await asyncio.wait([task])

    async def _run(self, target: Target, stopped: asyncio.Event) -> None:
        backoff = Backoff(_FIRST_RETRY_S, _LAST_RETRY_S)
        while not stopped.is_set():
            await self._wait_for_work()
            await self._up.wait()
            urgent_seq = max(self._journal.last_urgent_seq, self._journal.last_unwritten_seq)
            try:
                await self._step(target)
            except Exception as error:
                if stopped.is_set():
                    return
                if not isinstance(error, RadioError):
                    self._note_failure(error)
                elif self._has_urgent:
                    continue
                if not self._reported.up:
                    backoff.reset()
                pause_s = backoff.next_s() if self._reported.up else _RETRY_WHILE_DOWN_S
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause_s):
                        await self._journal.wait_for_urgent_beyond(urgent_seq)
            else:
                if not self.retries.holds.doubt:
                    backoff.reset()
                # An output that never waits would otherwise keep the loop to itself.
                await asyncio.sleep(0)

    @property
    def _has_unwritten(self) -> bool:
        return self._journal.last_unwritten_seq > self._unwritten_seq

    @property
    def _has_urgent(self) -> bool:
        return self._journal.last_urgent_seq > self.passed.urgent_seq

    @property
    def _has_entries(self) -> bool:
        return self._journal.last_seq > self.passed.seq

    @property
    def _retry_in_s(self) -> float | None:
        holds, refusals = self.retries.holds, self.retries.refusals
        has_any = holds.radios or refusals.emergencies or refusals.resending
        return self.retries.wait_s(self.passed) if has_any else None

    async def _wait_for_work(self) -> None:
        while not (self._has_entries or self._has_unwritten or self._was_wholly_down):
            self._woken.clear()
            if (wait_s := self._retry_in_s) is None:
                # With nothing left to try, a failure would otherwise show for ever.
                self._failure = None
                await self._woken.wait()
                continue
            if wait_s:
                with suppress(TimeoutError):
                    async with asyncio.timeout(wait_s):
                        await self._woken.wait()
            return

    async def _step(self, target: Target) -> None:
        """New entries and retries take turns, so that neither can hold up the other."""
        if self._was_wholly_down:
            holds, self._was_wholly_down = self.retries.holds, False
            self._passed = holds.before_suspects(self.passed)
            holds.release(*holds.suspects)
        if self._has_unwritten:
            await self._deliver_unwritten(target)
        elif self._is_retry_next and not self._has_urgent and self._retry_in_s == 0:
            self._is_retry_next = False
            await self.retries.step(target, self.passed)
        else:
            self._is_retry_next = True
            if self._has_entries:
                await self._deliver_some(target)

    async def _deliver_unwritten(self, target: Target) -> None:
        # Send committed urgent entries first, or an old clearing could cancel a new emergency.
        if self._has_urgent:
            with suppress(StoreError):
                await self._deliver_urgent(target)
                return
        failures: dict[str, str] = {}
        for update in self._journal.read_unwritten(self._unwritten_seq):
            is_due = update.radio not in failures and update.seq not in self._unwritten_sent
            if is_due and (kept := target.select(part_of(update, urgent=True), False)):
                try:
                    await self._send(target, [kept])
                    self._unwritten_sent.add(update.seq)
                except (RadioError, RefusedError) as error:
                    failures[update.radio] = str(error)
            if not failures:
                self._unwritten_seq = update.seq
        if failures:
            raise PluginError(failures.popitem()[1])
        self._unwritten_sent.clear()

    async def _deliver_some(self, target: Target) -> None:
        holds = self.retries.holds
        if is_failing := bool(self._failure or holds.doubt):
            self._outage_seq = self._journal.last_seq
        is_behind = is_failing or self._journal.count_beyond(self._passed.seq) > target.batch_size
        if is_behind and self._has_urgent:
            await self._deliver_urgent(target)
            return
        read, end = await self._journal.read(self._passed.seq, max(PAGE, target.batch_size))
        # An emergency that came during the read would otherwise wait for a batch as well.
        if is_behind and self._has_urgent:
            await self._deliver_urgent(target)
        urgent_seq = self._passed.urgent_seq
        parts = [part_of(u, urgent=False) if u.events and u.seq <= urgent_seq else u for u in read]
        due = self._due(target, parts, are_urgent_parts=False)
        if due and holds.doubt:
            if not await self.retries.may_pass_suspects(target, self._passed):
                return
            if len(due) > 1 and any(hold.is_unsure for hold in holds.radios.values()):
                due, end = due[:1], due[0].seq
        if not self._was_wholly_down:
            await self._pass(target, due, end, are_urgent_parts=False)

    async def _deliver_urgent(self, target: Target) -> None:
        read, end = await self._journal.read_urgent(self._passed.urgent_seq, PAGE)
        parts = [part_of(update, urgent=True) for update in read]
        due = self._due(target, parts, are_urgent_parts=True)
        await self._pass(target, due, end, are_urgent_parts=True)

    def _due(self, target: Target, parts: list[Update], *, are_urgent_parts: bool) -> list[Update]:
        """Select what the target wants, and leave the held radios' updates to their holds."""
        due = [kept for u in parts if (kept := target.select(u, u.seq <= self._outage_seq))]
        if not (held := self.retries.holds.radios):
            return due
        for update in due:
            if hold := held.get(update.radio):
                hold.add(update, is_urgent_part=are_urgent_parts)
        return [update for update in due if update.radio not in held]

    async def _pass(
        self, target: Target, due: list[Update], end: int, *, are_urgent_parts: bool
    ) -> None:
        def move_to(last: int) -> None:
            seq, urgent_seq = self._passed
            self._passed = Cursor(seq if are_urgent_parts else last, max(urgent_seq, last))

        def hold(batch: list[Update], error: RadioError) -> None:
            if len(self.retries.holds.radios) >= MOST_HELD and not are_urgent_parts:
                raise PluginError(f"{error}, and {MOST_HELD} radios are held back already")
            failed = [each for each in batch if each.radio in error.radios] or batch
            for update in failed:
                self._hold(update, error, is_urgent_part=are_urgent_parts)
            if len(failed) == len(batch):
                move_to(batch[-1].seq)
            # A receiver that may be down gets a pause: after 1, 2, 4 and more suspects.
            count = len(self.retries.holds.suspects)
            is_pause = count.bit_count() == 1 or count % _MOST_SUSPECTS_BETWEEN_PAUSES == 0
            if is_pause and not error.radios:
                raise error

        if await self._offer(target, due, move_to, hold):
            move_to(end)

    def _hold(self, update: Update, error: RadioError, *, is_urgent_part: bool) -> None:
        holds, radio = self.retries.holds, update.radio
        if str(error) != holds.doubt:
            log.warning("Output %s will try again: %s", self.name, error)
        holds.doubt = str(error)
        if radio not in holds.radios:
            cause = error.radios.get(radio, str(error))
            holds.radios[radio] = Hold(cause, is_suspect=True, is_named=radio in error.radios)
            postpone(holds.radios[radio])
        holds.radios[radio].add(update, is_urgent_part=is_urgent_part)

    async def _offer(
        self,
        target: Target,
        due: list[Update],
        move_to: Callable[[int], None],
        on_radio_error: OnRadioError,
    ) -> bool:
        """Return whether all were dealt with. A new emergency or a `RadioError` ends it early.

        A batch that fails for what it holds is halved, until the cause is alone.
        """
        journal, size = self._journal, target.batch_size
        urgent_seq = max(journal.last_urgent_seq, journal.last_unwritten_seq)
        batches = deque(due[start : start + size] for start in range(0, len(due), size))
        while batches:
            batch = batches.popleft()
            try:
                await self._send(target, batch)
            except (RadioError, RefusedError) as error:
                radios = {update.radio for update in batch}
                if isinstance(error, RadioError) and (
                    len(radios) == 1 or not radios.isdisjoint(error.radios)
                ):
                    on_radio_error(batch, error)
                    return False
                if half := len(batch) // 2:
                    batches.extendleft([batch[half:], batch[:half]])
                    continue
                await self._set_aside(target, batch[0], str(error))
            move_to(batch[-1].seq)
            if batches and max(journal.last_urgent_seq, journal.last_unwritten_seq) > urgent_seq:
                return False
        return True

    async def _send(self, target: Target, batch: list[Update]) -> None:
        if not target.has_lease():
            raise StoreError("this node has lost its lock")
        try:
            await target.deliver(batch)
        except (RadioError, RefusedError):
            self._failure = None
            raise
        self._failure = None
        holds, refusals = self.retries.holds, self.retries.refusals
        in_doubt = holds.doubt or self._refusals_left < _REFUSALS_TO_DOWN
        if refusals.open_runs or refusals.emergencies:
            refusals.note_accepted(
                [u for u in batch if urgent_event(u) or target.is_surely_sent(u)]
            )
        if in_doubt and any(map(target.is_surely_sent, batch)):
            self._note_working(batch[0].radio)

    def _note_working(self, radio: str) -> None:
        holds, self._refusals_left = self.retries.holds, _REFUSALS_TO_DOWN
        if not holds.doubt:
            return
        if self._was_wholly_down or radio == holds.oldest_suspect():
            self._was_wholly_down = True
            return
        for suspect, hold in holds.suspects.items():
            log.warning("Output %s holds back radio %s: %s", self.name, suspect, hold.error)
        holds.confirm_suspects()

    async def _set_aside(self, target: Target, update: Update, cause: str) -> None:
        refusals = self.retries.refusals
        known = refusals.emergencies.get(update.radio)
        if urgent_event(update) and (alarm := part_of(update, urgent=True)) != update:
            # The receiver may object only to what comes with the emergency.
            with suppress(RadioError, RefusedError):
                await self._send(target, [alarm])
                update = part_of(update, urgent=False)
        if not (known and known.seq == update.seq and urgent_event(update)):
            self.refused += 1
            refusals.add(update, cause)
            target.dead_letter(update, cause)
        self._refusal, self._refusals_left = cause, self._refusals_left - 1
        if self._refusals_left == 0:
            log.warning("Output %s is down: the receiver refuses everything: %s", self.name, cause)

    def _note_failure(self, error: Exception) -> None:
        failure = str(error) or type(error).__name__
        if failure != self._failure and self._reported.up:
            expected = isinstance(error, PluginError | StoreError | OSError)
            log.warning("Output %s will try again: %s", self.name, failure, exc_info=not expected)
        self._failure = failure

    async def drain(self) -> None:
        # Polling is good enough here, since it happens only while the gateway stops.
        while (self._has_entries or self._has_unwritten) and self.health.up:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
