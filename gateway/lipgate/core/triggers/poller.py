"""Polling, for intervals that are too short for a trigger."""

import asyncio
import math
from collections.abc import AsyncIterator
from dataclasses import dataclass, field

from lipgate.core import clock
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.link_queue import LinkQueue
from lipgate.core.downlink.locator import Locator
from lipgate.core.downlink.router import Downlink
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.settings import AirSettings
from lipgate.core.subscriptions.matching import is_done
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.core.subscriptions.subscription import Phase, Subscription
from lipgate.model import RequestError, identity
from lipgate.model.ids import in_order
from lipgate.model.requests import Locate
from lipgate.plugin import Backoff, paced

from .allocation import Allocation

_LONGEST_PAUSE_S = 900


@dataclass
class Poll:
    """How one radio is polled. `problem` is set once it has missed `air.attempts` polls."""

    interval_s: float
    problem: RequestError | None = None


@dataclass
class Poller:
    """Polls within `air.poll_share` of each link's budget, and backs off on a silent radio."""

    _settings: AirSettings
    _subscriptions: Subscriptions
    _fleet: Fleet
    _downlink: Downlink
    _locator: Locator
    polls: dict[str, Poll] = field(default_factory=dict)
    is_settled: bool = True
    """It is false while a change of the subscriptions has yet to be allocated."""
    _to_reconsider: set[str] = field(default_factory=set)
    _changed: asyncio.Event = field(default_factory=asyncio.Event)
    _needs_reallocation: bool = True

    def reallocate(self) -> None:
        """A polled subscription has started or ended."""
        self.is_settled, self._needs_reallocation = False, True
        self._changed.set()

    def reconsider(self, radio: str) -> None:
        """One radio's link or subscriptions have changed. No other radio is routed again."""
        if radio in self.polls or any(a.polled for a in self._subscriptions.index.audiences(radio)):
            self._to_reconsider.add(radio)
            self._changed.set()

    async def check_budget(self, new: Subscription) -> None:
        """Refuse a subscription that does not fit. Scheduled ones were promised their share."""
        if not (poll_s := new.demand.poll_s):
            return
        allocation = await self._allocate(Phase.ACTIVE, Phase.SCHEDULED)
        taken, count, full = dict(allocation.loads), 0, list[LinkQueue | None]()
        async for radio in self._radios(new):
            count += 1
            if not full and not allocation.request(radio, queue := self._queue_of(radio), poll_s):
                full.append(queue)
        if full:
            budget = self._budget(full[0])
            detail = (
                f"LIP's shortest interval is 30 s, so {poll_s:g} s needs polling: "
                f"{count / poll_s:.2g} requests a second for these radios. Polling may take "
                f"{budget:.2g} a second on their link, of which "
                f"{budget - taken.get(full[0], 0):.2g} are free. "
                "Ask for 30 s or more, or for fewer radios."
            )
            raise RequestError(422, "over_budget", detail)

    def _radios(self, subscription: Subscription) -> AsyncIterator[str]:
        members = self._subscriptions.members(subscription).ids()
        return (radio async for radio in members if self._is_polled(subscription, radio))

    def _is_polled(self, subscription: Subscription, radio: str) -> bool:
        return bool(identity(radio)) and not is_done(subscription, self._fleet.get(radio))

    def _queue_of(self, radio: str) -> LinkQueue | None:
        try:
            return self._downlink.route(radio)[0]
        except RequestError:
            return next(iter(self._downlink.queues.values()), None)

    def _budget(self, queue: LinkQueue | None) -> float:
        return self._settings.poll_share * queue.link.settings.requests_per_second if queue else 0

    async def _allocate(self, *phases: Phase) -> Allocation[LinkQueue | None]:
        """Older subscriptions go first, since a range can outgrow what it was admitted with."""
        allocation = Allocation(self._budget)
        for each in self._subscriptions:
            if each.demand.poll_s and each.phase(clock.now_ms()) in phases:
                async for radio in self._radios(each):
                    allocation.request(radio, self._queue_of(radio), each.demand.poll_s)
        return allocation

    def _place(self, allocation: Allocation[LinkQueue | None], radio: str) -> str | None:
        """Allocate one radio anew. Returns a radio that may fit into the room that it left."""
        next_in_line, now_ms = allocation.release(radio), clock.now_ms()
        for audience in self._subscriptions.index.audiences(radio):
            for each in audience.polled.values():
                if each.phase(now_ms) == Phase.ACTIVE and self._is_polled(each, radio):
                    allocation.request(radio, self._queue_of(radio), each.demand.poll_s or math.inf)
        return next_in_line

    async def run(self) -> None:
        tasks: dict[str, asyncio.Task[None]] = {}
        self.polls.clear()
        self.reallocate()
        async with asyncio.TaskGroup() as group:
            while True:
                await self._changed.wait()
                self._changed.clear()
                radios, self._to_reconsider = self._to_reconsider, set()
                if self._needs_reallocation:
                    self._needs_reallocation = False
                    allocation = await self._allocate(Phase.ACTIVE)
                    radios = self.polls.keys() | allocation.intervals.keys()
                else:
                    async for radio in paced(sorted(radios)):
                        if other := self._place(allocation, radio):
                            self._place(allocation, other)
                            radios.add(other)
                async for radio in paced(in_order(radios)):
                    if interval_s := allocation.intervals.get(radio):
                        poll = self.polls.setdefault(radio, Poll(interval_s))
                        poll.interval_s = interval_s
                        if radio not in tasks:
                            tasks[radio] = group.create_task(self._poll(radio, poll))
                    elif self.polls.pop(radio, None):
                        tasks.pop(radio).cancel()
                self.is_settled = not self._needs_reallocation

    async def _poll(self, radio: str, poll: Poll) -> None:
        answer_s, misses = self._settings.answer_s, 0
        backoff = Backoff(answer_s, _LONGEST_PAUSE_S)
        while True:
            request = Locate(radio=radio, timeout_s=answer_s, response_time_s=poll.interval_s / 2)
            asked_at = clock.monotonic()
            try:
                await self._locator.locate(request, "(polling)", Priority.BACKGROUND)
                misses, poll.problem = 0, None
            except RequestError as error:
                misses = 0 if error.code == "no_fix" else misses + 1
                poll.problem = error if misses >= self._settings.attempts else None
            pause_s = backoff.pause_s(misses - self._settings.attempts + 1) if poll.problem else 0
            await self._sleep(radio, poll.interval_s, asked_at, pause_s)

    async def _sleep(self, radio: str, interval_s: float, asked_at: float, pause_s: float) -> None:
        """Wait for the next poll. A fix that comes by itself postpones it, and ends a back-off."""
        seen = self._fleet.get(radio)
        due = asked_at + interval_s
        while (left_s := max(due, asked_at + pause_s) - clock.monotonic()) > 0:
            await asyncio.sleep(min(left_s, interval_s))
            state = self._fleet.get(radio)
            if state and state.position and (not seen or state.position is not seen.position):
                age_s = (clock.now() - state.position.received_at).total_seconds()
                due, pause_s = clock.monotonic() + interval_s - max(age_s, 0), 0
            seen = state
