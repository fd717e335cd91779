"""Polling, for intervals that are too short for a trigger."""

import asyncio
from collections import defaultdict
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
from lipgate.model.requests import Locate
from lipgate.plugin import Backoff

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
    _changed: asyncio.Event = field(default_factory=asyncio.Event)
    polls: dict[str, Poll] = field(default_factory=dict)

    def wake(self) -> None:
        self._changed.set()

    def check_budget(self, new: Subscription) -> None:
        """Refuse a subscription that does not fit. Scheduled ones were promised their share."""
        if not new.demand.poll_s:
            return
        others = self._polled(Phase.ACTIVE, Phase.SCHEDULED)
        intervals, _ = self._allocate([*others, new])
        for radio in self._radios(new):
            if intervals.get(radio, float("inf")) > new.demand.poll_s:
                queue, count = self._queue_of(radio), len(self._radios(new))
                budget = self._budget(queue)
                free = budget - self._allocate(others)[1][queue]
                detail = (
                    f"LIP's shortest interval is 30 s, so {new.demand.poll_s:g} s needs polling: "
                    f"{count / new.demand.poll_s:.2g} requests a second for these radios. Polling "
                    f"may take {budget:.2g} a second on their link, of which {free:.2g} are free. "
                    "Ask for 30 s or more, or for fewer radios."
                )
                raise RequestError(422, "over_budget", detail)

    def _polled(self, *phases: Phase) -> list[Subscription]:
        now_ms = clock.now_ms()
        return [s for s in self._subscriptions if s.demand.poll_s and s.phase(now_ms) in phases]

    def _radios(self, subscription: Subscription) -> list[str]:
        return [
            radio
            for radio in self._subscriptions.members(subscription)
            if identity(radio) and not is_done(subscription, self._fleet.get(radio))
        ]

    def _queue_of(self, radio: str) -> LinkQueue | None:
        try:
            return self._downlink.route(radio)[0]
        except RequestError:
            return next(iter(self._downlink.queues.values()), None)

    def _budget(self, queue: LinkQueue | None) -> float:
        return self._settings.poll_share * queue.link.settings.requests_per_second if queue else 0

    def _allocate(
        self, subscriptions: list[Subscription]
    ) -> tuple[dict[str, float], dict[LinkQueue | None, float]]:
        """Each radio's interval, and each link's load. Older subscriptions are served first."""
        # The order matters, because a range can outgrow the share that it was admitted with.
        intervals: dict[str, float] = {}
        loads: defaultdict[LinkQueue | None, float] = defaultdict(float)
        for subscription in subscriptions:
            interval_s = subscription.demand.poll_s or 0
            for radio in self._radios(subscription):
                queue = self._queue_of(radio)
                more = 1 / interval_s - 1 / intervals.get(radio, float("inf"))
                if more > 0 and loads[queue] + more <= self._budget(queue) + 1e-9:
                    intervals[radio] = interval_s
                    loads[queue] += more
        return intervals, loads

    async def run(self) -> None:
        tasks: dict[str, asyncio.Task[None]] = {}
        self.polls.clear()
        async with asyncio.TaskGroup() as group:
            while True:
                self._changed.clear()
                intervals, _ = self._allocate(self._polled(Phase.ACTIVE))
                for radio in self.polls.keys() - intervals.keys():
                    del self.polls[radio]
                    tasks.pop(radio).cancel()
                for radio, interval_s in intervals.items():
                    poll = self.polls.setdefault(radio, Poll(interval_s))
                    poll.interval_s = interval_s
                    if radio not in tasks:
                        tasks[radio] = group.create_task(self._poll(radio, poll))
                await self._changed.wait()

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
