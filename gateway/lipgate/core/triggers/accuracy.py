"""Asking for long reports, where a short one is too coarse for a small area.

A short report gives its error in powers of ten, and "under 200 m" can prove no crossing of a
fence of that size. A long report gives the accuracy itself.
"""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from lipgate import lip
from lipgate.core import clock
from lipgate.core.downlink.answer_times import AnswerTimes
from lipgate.core.fleet.change import Change
from lipgate.core.settings import AirSettings
from lipgate.core.subscriptions.index import SubscriptionIndex
from lipgate.core.subscriptions.matching import is_inside
from lipgate.core.subscriptions.subscription import Phase
from lipgate.model import Position, RequestError

from .abilities import Accuracy
from .demands import Demands
from .plan_store import PlanStore
from .poll_queues import Poll, PollQueues
from .poller import Poller

_REQUEST = lip.ImmediateRequest(
    report_type=lip.ReportType.LONG_TIME_ELAPSED,
    elements=(lip.HeadingAccuracy(), lip.PositionAccuracy(with_uncertainty=True)),
)
_FINE_M, _LEAST_DEPTH_M = 20, 10
# A poor fix may be better soon. A radio that gives no accuracy is unlikely to change.
_POOR_FIX_PAUSE_MS, _NO_ACCURACY_PAUSE_MS = 900_000, 86_400_000


@dataclass
class AccuracyRequests:
    """Asks a radio with coarse reports once, to learn what it can do. After that, it asks only
    when a coarse fix lies across a small area's border, so a distant or parked radio costs nothing.
    """

    _settings: AirSettings
    _index: SubscriptionIndex
    _demands: Demands
    _plans: PlanStore
    _poller: Poller
    _queues: PollQueues
    _answer_times: AnswerTimes
    _asking: dict[str, object] = field(default_factory=dict)
    """A token for each radio's current request, by which a timer knows that it is outdated."""

    def clear(self) -> None:
        self._asking.clear()

    def hear(self, change: Change) -> None:
        radio, fix = change.entry.radio, change.report
        if fix is None or fix.accuracy_m is None or fix.last_known:
            return
        if radio in self._asking:
            if isinstance(change.entry.pdu, lip.LongReport):
                self._finish(radio, fix.accuracy_m)
        elif (
            fix.accuracy_m > _FINE_M
            and isinstance(change.entry.pdu, lip.ShortReport)
            and _is_coarse(fix, self._demands.positions(radio).half_width_m)
            and self._is_worth_asking(change, fix)
        ):
            self._asking[radio] = token = object()
            self._ask(radio, token, self._settings.attempts)

    def _is_worth_asking(self, change: Change, fix: Position) -> bool:
        known, now_ms = self._plans.get_or_empty(fix.radio).abilities.accuracy, clock.now_ms()
        if known is None:
            return True
        if known.metres is None:
            return now_ms - known.asked_ms > _NO_ACCURACY_PAUSE_MS
        is_recent = now_ms - known.asked_ms < _POOR_FIX_PAUSE_MS
        provable_m = max(known.metres if is_recent else 0, _LEAST_DEPTH_M)
        for each in self._index.candidates(change, ()):
            area = each.area
            if area and _is_coarse(fix, area.half_width_m) and each.phase(now_ms) == Phase.ACTIVE:
                depth_m = area.depth_m(fix.longitude or 0, fix.latitude or 0)
                if (depth_m > 0) != is_inside(each, change.radio) and abs(depth_m) > provable_m:
                    return True
        return False

    def _ask(self, radio: str, token: object, attempts: int) -> None:
        if self._asking.get(radio) is not token:
            return
        if not attempts:
            self._finish(radio, None)
            return
        with suppress(RequestError):
            if watch := self._poller.watches.get(radio):
                poll = Poll(radio, partial(self._request, radio, token, attempts))
                self._queues.put(poll, watch.client)
                return
        del self._asking[radio]

    def _request(self, radio: str, token: object, attempts: int) -> lip.ImmediateRequest | None:
        if self._asking.get(radio) is not token:
            return None
        if not self._poller.may_poll(radio):
            del self._asking[radio]
            return None
        wait_s = self._answer_times.wait_s(radio, self._settings.answer_s)
        asyncio.get_running_loop().call_later(wait_s, self._ask, radio, token, attempts - 1)
        return _REQUEST

    def _finish(self, radio: str, accuracy_m: float | None) -> None:
        del self._asking[radio]
        known = self._plans.get_or_empty(radio).abilities.accuracy
        # A radio that has given its accuracy before can do so, and was only out of reach.
        if accuracy_m is not None or known is None or known.metres is None:
            self._plans.learn(radio, accuracy=Accuracy(accuracy_m, clock.now_ms()))


def _is_coarse(fix: Position, half_width_m: float) -> bool:
    return (fix.accuracy_m or 0) > half_width_m / 2
