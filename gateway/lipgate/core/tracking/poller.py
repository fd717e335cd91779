"""Polling, for intervals that are too short for a trigger, within a share of each link's budget."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from lipgate.core import clock
from lipgate.core.air.airtime import Priority
from lipgate.core.air.channel import Channel
from lipgate.core.air.downlink import Downlink
from lipgate.core.air.locator import Locator
from lipgate.core.settings import AirSettings
from lipgate.core.uplink.fleet import Fleet
from lipgate.model import RequestError, identity
from lipgate.model.requests import Locate

from .matching import is_done
from .subscriptions import Phase, Subscription, Subscriptions

_LONGEST_PAUSE_S = 900


@dataclass
class Poll:
    interval_s: float
    problem: RequestError | None = None


class Poller:
    def __init__(
        self,
        settings: AirSettings,
        subscriptions: Subscriptions,
        fleet: Fleet,
        downlink: Downlink,
        locator: Locator,
    ) -> None:
        self._settings = settings
        self._subscriptions = subscriptions
        self._fleet = fleet
        self._downlink = downlink
        self._locator = locator
        self._changed = asyncio.Event()
        self.polls: dict[str, Poll] = {}

    def wake(self, radios: Iterable[str] = ()) -> None:
        self._changed.set()

    def check_budget(self, new: Subscription) -> None:
        """Scheduled subscriptions count as well: they were promised their share."""
        if not new.demand.poll_s:
            return
        others = self._polled(Phase.ACTIVE, Phase.SCHEDULED)
        intervals, _ = self._allocate([*others, new])
        for radio in self._radios(new):
            if intervals.get(radio, float("inf")) > new.demand.poll_s:
                channel, count = self._channel(radio), len(self._radios(new))
                budget = self._budget(channel)
                free = budget - self._allocate(others)[1][channel]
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

    def _channel(self, radio: str) -> Channel | None:
        try:
            return self._downlink.route(radio)[0]
        except RequestError:
            return next(iter(self._downlink.everywhere.values()), None)

    def _budget(self, channel: Channel | None) -> float:
        return (
            self._settings.poll_share * channel.link.settings.requests_per_second if channel else 0
        )

    def _allocate(
        self, subscriptions: list[Subscription]
    ) -> tuple[dict[str, float], dict[Channel | None, float]]:
        """The oldest subscription first, since a range can outgrow what it was admitted with."""
        intervals: dict[str, float] = {}
        loads: defaultdict[Channel | None, float] = defaultdict(float)
        for subscription in subscriptions:
            interval_s = subscription.demand.poll_s or 0
            for radio in self._radios(subscription):
                channel = self._channel(radio)
                more = 1 / interval_s - 1 / intervals.get(radio, float("inf"))
                if more > 0 and loads[channel] + more <= self._budget(channel) + 1e-9:
                    intervals[radio] = interval_s
                    loads[channel] += more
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
        while True:
            request = Locate(radio=radio, timeout_s=answer_s, response_time_s=poll.interval_s / 2)
            asked_at = clock.monotonic()
            try:
                await self._locator.locate(request, "(polling)", Priority.BACKGROUND)
                misses, poll.problem = 0, None
            except RequestError as error:
                misses = 0 if error.code == "no_fix" else misses + 1
                poll.problem = error if misses >= self._settings.attempts else None
            silent_rounds = misses - self._settings.attempts + 1
            pause_s = min(answer_s * 2 ** min(silent_rounds, 10), _LONGEST_PAUSE_S)
            await self._rest(radio, poll.interval_s, asked_at, pause_s if poll.problem else 0)

    async def _rest(self, radio: str, interval_s: float, asked_at: float, pause_s: float) -> None:
        """Until the next poll is due. A fix that comes by itself puts it off, and ends a pause."""
        seen = self._fleet.get(radio)
        due = asked_at + interval_s
        while (left_s := max(due, asked_at + pause_s) - clock.monotonic()) > 0:
            await asyncio.sleep(min(left_s, interval_s))
            state = self._fleet.get(radio)
            if state and state.position and (not seen or state.position is not seen.position):
                age_s = (clock.now() - state.position.received_at).total_seconds()
                due, pause_s = clock.monotonic() + interval_s - max(age_s, 0), 0
            seen = state
