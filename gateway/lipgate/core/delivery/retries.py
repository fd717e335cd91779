"""Going back in the journal: for held radios, refused emergencies, and an operator's resend."""

import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from lipgate.core import clock
from lipgate.core.journal.journal import Journal
from lipgate.model import Update
from lipgate.plugin import Backoff, RadioError
from lipgate.store import Cursor

from .holds import Hold, Holds
from .refusals import Refusals, RefusedEmergency
from .target import PAGE, Target, part_of

log = logging.getLogger(__name__)

_SOON, _LATER = Backoff(0.2, 5), Backoff(1, 30)

OnRadioError = Callable[[list[Update], RadioError], None]
Offer = Callable[[Target, list[Update], Callable[[int], None], OnRadioError], Awaitable[bool]]


def postpone(waiting: Hold | RefusedEmergency) -> None:
    is_pressing = isinstance(waiting, RefusedEmergency) or waiting.is_urgent or waiting.is_unsure
    pause_s = (_SOON if is_pressing else _LATER).pause_s(waiting.failures)
    waiting.failures, waiting.due_at = waiting.failures + 1, clock.monotonic() + pause_s


def _selected(target: Target, updates: list[Update], *, has_waited: bool) -> list[Update]:
    return [kept for update in updates if (kept := target.select(update, has_waited))]


@dataclass
class Retries:
    """Each step is short, so that the delivery loop can take turns between these and new entries.

    `passed` is always how far that loop has come with the radios that are not held.
    """

    _name: str
    _journal: Journal
    _offer: Offer
    holds: Holds = field(default_factory=Holds)
    refusals: Refusals = field(default_factory=Refusals)

    def _waiting(self, passed: Cursor) -> list[tuple[str, Hold | RefusedEmergency]]:
        holds = [each for each in self.holds.radios.items() if each[1].is_behind(passed)]
        return [*holds, *self.refusals.emergencies.items()]

    def wait_s(self, passed: Cursor) -> float | None:
        """How long until a step is due, or `None` if there is nothing to go back for."""
        if self.refusals.resending:
            return 0
        times = [each.due_at for _, each in self._waiting(passed)]
        return max(min(times) - clock.monotonic(), 0) if times else None

    async def step(self, target: Target, passed: Cursor) -> None:
        now = clock.monotonic()
        due = [each for each in self._waiting(passed) if each[1].due_at <= now]
        if not due:
            await self._resend(target)
            return
        radio, waiting = min(
            due,
            key=lambda each: (isinstance(each[1], Hold) and not each[1].is_urgent, each[1].due_at),
        )
        if isinstance(waiting, RefusedEmergency):
            await self._retry_emergency(target, radio, waiting)
            return
        is_next = waiting.is_urgent or radio == self.holds.oldest_suspect()
        if is_next or await self.may_pass_suspects(target, passed):
            error = await self._retry_hold(target, radio, passed)
            # Several radios fail and none works, so the receiver gets the pause of an outage.
            if error and not error.radios and len(self.holds.suspects) > 1:
                raise error

    async def may_pass_suspects(self, target: Target, passed: Cursor) -> bool:
        """Try the oldest suspect first, so that a receiver that is back gets all in order."""
        if (radio := self.holds.oldest_suspect()) is None:
            return True
        hold = self.holds.radios[radio]
        if not hold.is_unsure or not hold.is_behind(passed):
            return True
        return await self._retry_hold(target, radio, passed) is not None

    async def _retry_hold(self, target: Target, radio: str, passed: Cursor) -> RadioError | None:
        hold, errors = self.holds.radios[radio], list[RadioError]()
        is_urgent = hold.is_urgent
        postpone(hold)
        if hold.urgent_seq is not None:
            until = passed.urgent_seq
            read, end = await self._journal.read_urgent(hold.urgent_seq, PAGE)
            read = [each for each in read if each.radio == radio and each.seq <= until]
            # Later urgent events are beyond `until`, and are added when the loop passes them.
            end = until if end >= self._journal.last_urgent_seq else end
        else:
            until, limit = passed.seq, PAGE if hold.is_catching_up and not hold.is_suspect else 1
            read, end = await self._journal.read_radio(radio, hold.delivered_seq, until, limit)

        def move_to(seq: int) -> None:
            hold.failures, hold.due_at = 0, clock.monotonic()
            if is_urgent:
                hold.urgent_seq = seq
            else:
                hold.seq, hold.is_catching_up = seq, True

        due = _selected(target, [part_of(each, urgent=is_urgent) for each in read], has_waited=True)
        if await self._offer(target, due, move_to, lambda _, error: errors.append(error)):
            move_to(end)
            if end >= until:
                self._caught_up(radio, hold)
        elif errors:
            self._failed_again(radio, hold, errors[0])
            return errors[0]
        return None

    def _caught_up(self, radio: str, hold: Hold) -> None:
        if hold.is_urgent and hold.seq is not None:
            hold.urgent_seq = None
            return
        self.holds.release(radio)
        if not hold.is_suspect:
            log.info("Output %s has caught up with radio %s", self._name, radio)

    def _failed_again(self, radio: str, hold: Hold, error: RadioError) -> None:
        hold.error, hold.is_catching_up = error.radios.get(radio, str(error)), False
        if hold.is_suspect:
            self.holds.doubt = str(error)
        if not hold.failures:
            postpone(hold)
        if hold.is_urgent and hold.failures == 1:
            text = "Output %s cannot deliver an emergency event of radio %s, and keeps trying: %s"
            log.error(text, self._name, radio, hold.error)

    async def _retry_emergency(self, target: Target, radio: str, refused: RefusedEmergency) -> None:
        postpone(refused)
        read, _ = await self._journal.read_urgent(refused.seq - 1, 1)
        parts = [part_of(each, urgent=True) for each in read if each.seq == refused.seq]
        due = _selected(target, parts, has_waited=False)
        if due and target.is_in_emergency(radio):
            await self._offer(target, due, lambda _: None, lambda *_: None)
            return
        del self.refusals.emergencies[radio]
        log.warning("Output %s stops trying the refused emergency of radio %s", self._name, radio)

    async def _resend(self, target: Target) -> None:
        refusals = self.refusals
        if not (runs := refusals.resending):
            return

        def move_to(seq: int) -> None:
            # The operator may have asked again meanwhile, for runs that were not read.
            nonlocal runs
            if refusals.resending is runs:
                refusals.note_resent(seq)
                runs = refusals.resending

        def put_back(batch: list[Update], error: RadioError) -> None:
            for update in batch:
                refusals.add(update, str(error))
            move_to(batch[-1].seq)

        read, end = await self._journal.read(min(run.first for run in runs) - 1, PAGE)
        in_emergency = {each.radio for each in read if target.is_in_emergency(each.radio)}
        due = _selected(target, refusals.to_resend(read, in_emergency), has_waited=False)
        if await self._offer(target, due, move_to, put_back):
            move_to(end)
