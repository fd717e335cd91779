"""Admitting subscriptions whose interval is too short for a trigger."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field

from lipgate.core import clock
from lipgate.core.downlink.link_queue import LinkQueue
from lipgate.core.downlink.router import Downlink
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.settings import AirSettings
from lipgate.core.subscriptions.matching import is_done
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.core.subscriptions.subscription import Phase, Subscription
from lipgate.model import RequestError
from lipgate.model.ids import in_order
from lipgate.plugin import paced

from .allocation import Allocation


@dataclass
class Admission:
    """Reserves polls for intervals under 30 s, within `air.poll_share` of each link's budget."""

    _settings: AirSettings
    _subscriptions: Subscriptions
    _fleet: Fleet
    _downlink: Downlink
    intervals: dict[str, float] = field(default_factory=dict)
    """The interval that is reserved for each radio."""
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
        audiences = self._subscriptions.index.audiences(radio)
        if radio in self.intervals or any(each.polled for each in audiences):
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
        fleet = self._fleet
        return fleet.takes_requests(radio) and not is_done(subscription, fleet.get(radio))

    def _queue_of(self, radio: str) -> LinkQueue | None:
        try:
            return self._downlink.route(radio)[0]
        except RequestError:
            queues = self._downlink.queues.values()
            return max(queues, key=lambda queue: queue.link.can_send, default=None)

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

    async def run(self, on_change: Callable[[str], None]) -> None:
        """`on_change` is told each radio whose reserved interval has changed."""
        self.intervals.clear()
        self.reallocate()
        while True:
            await self._changed.wait()
            self._changed.clear()
            radios, self._to_reconsider = self._to_reconsider, set()
            if self._needs_reallocation:
                self._needs_reallocation = False
                allocation = await self._allocate(Phase.ACTIVE)
                radios = self.intervals.keys() | allocation.intervals.keys()
            else:
                async for radio in paced(sorted(radios)):
                    if other := self._place(allocation, radio):
                        self._place(allocation, other)
                        radios.add(other)
            async for radio in paced(in_order(radios)):
                before = self.intervals.pop(radio, None)
                if interval_s := allocation.intervals.get(radio):
                    self.intervals[radio] = interval_s
                if interval_s != before:
                    on_change(radio)
            self.is_settled = not self._needs_reallocation
