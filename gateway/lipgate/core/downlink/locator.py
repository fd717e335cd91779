"""Asking a radio where it is (5.3.9), with as few messages as will do."""

import asyncio
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from lipgate import lip
from lipgate.core import clock
from lipgate.core.fleet.change import Step
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.ingest.ingest import Ingest
from lipgate.formats.documents import optional_feature
from lipgate.formats.geojson import feature
from lipgate.model import Position, RequestError
from lipgate.model.locating import (
    FRESH_S,
    Asked,
    Unmet,
    covers,
    is_current,
    merit,
    misses_requirement,
    satisfies,
    unmet,
    with_accuracy_missed,
)
from lipgate.model.requests import Locate

from .airtime import Priority
from .inquiry import GRACE_S, Inquiry
from .pdus import lip_payload
from .router import Downlink


class Located(NamedTuple):
    """`asked` is `None` when nothing was sent. `unmet` names the request's fields that it fails."""

    position: Position
    asked: Asked | None
    unmet: list[Unmet]


@dataclass(eq=False)
class _Caller:
    """One call of `locate`. It waits for the answer to `inquiry`, which it sent if `is_own`."""

    request: Locate
    client: str
    priority: Priority
    deadline: float
    inquiry: Inquiry | None = None
    is_own: bool = False
    best: Position | None = None
    since: float = field(default_factory=lambda: clock.monotonic())
    woken: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def is_asked(self) -> bool:
        return self.inquiry is not None and self.inquiry.first_sent is not None

    def hear(self, report: Position, wait_s: float) -> None:
        """`wait_s` is how long to go on waiting if the report falls short of the request."""
        # Before the radio is asked, a report without a current fix says nothing of its answer.
        if not self.is_asked and not is_current(report):
            return
        if not self.best or merit(report, self.request) >= merit(self.best, self.request):
            self.best = report
        self.deadline = min(self.deadline, clock.monotonic() + min(wait_s, self._wait_s(report)))

    def _wait_s(self, report: Position) -> float:
        request = self.request
        is_fresh = satisfies(report, request, request.max_age_s or FRESH_S, report.received_at)
        if not self.is_asked:
            return 0 if is_fresh else math.inf
        is_enough = report.has_fix and not report.last_known and not unmet(report, request)
        if report.reason == lip.Reason.IMMEDIATE_REQUEST:
            # With result 15 the radio says that it has done its best.
            has_given_up = report.result == lip.ResultCode.ACCURACY_NOT_ACHIEVED
            return 0 if is_enough or has_given_up else math.inf
        if is_fresh and report.reason is None:
            return 0
        # A radio may fold its answer into a report with another reason (5.3.20).
        return GRACE_S if is_enough and is_current(report) else math.inf


@dataclass
class _Callers:
    """All who wait for one radio, and the request that was last queued for it."""

    inquiry: Inquiry | None = None
    callers: list[_Caller] = field(default_factory=list)
    listening: ExitStack = field(default_factory=ExitStack)

    def wake(self, _: object = None) -> None:
        for caller in self.callers:
            caller.woken.set()

    def hear(self, step: Step) -> None:
        if (report := step.change.report) is None:
            return
        if clock.predates(step.row.received_ms, self.callers[0].since):
            return
        is_short = isinstance(step.change.entry.pdu, lip.ShortReport)
        inquiries = {self.inquiry, *(caller.inquiry for caller in self.callers)}
        waits = {each: each.hear(report, is_short=is_short) for each in inquiries if each}
        for caller in self.callers:
            caller.hear(report, waits[caller.inquiry] if caller.inquiry else math.inf)
        self.wake()


@dataclass
class Locator:
    """Gives each caller the best report that came after its request.

    LIP has no transaction id, so a radio has one request outstanding, which callers share.
    """

    _fleet: Fleet
    _downlink: Downlink
    _ingest: Ingest
    _asking: dict[str, _Callers] = field(default_factory=dict)

    async def locate(self, request: Locate, client: str, priority: Priority) -> Located:
        if known := self._known(request):
            return Located(known, None, [])
        caller = _Caller(request, client, priority, clock.monotonic() + request.timeout_s)
        with self._waiting(caller) as asking:
            while clock.monotonic() < caller.deadline:
                until = min(self._ask(asking, caller), caller.deadline)
                caller.woken.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(until):
                        await caller.woken.wait()
            return self._outcome(caller)

    @contextmanager
    def _waiting(self, caller: _Caller) -> Iterator[_Callers]:
        radio = caller.request.radio
        if (asking := self._asking.get(radio)) is None:
            asking = self._asking[radio] = _Callers()
            asking.listening.enter_context(self._ingest.listening(asking.hear, radio))
        asking.callers.append(caller)
        try:
            yield asking
        finally:
            asking.callers.remove(caller)
            if not asking.callers:
                self._asking.pop(radio).listening.close()
                if asking.inquiry:
                    asking.inquiry.message.outcome.cancel()

    def _ask(self, asking: _Callers, caller: _Caller) -> float:
        """Share the outstanding request, wait for it, or send one. Returns when to look again."""
        own, latest = caller.inquiry, asking.inquiry
        if latest:
            latest.message.promote(caller.priority)
        if own and caller.is_asked:
            return self._repeat(asking, caller, own)
        if own and caller.is_own:
            if own.message.has_failed and not caller.best:
                raise own.message.outcome.result() or own.message.queue.expiry()
            caller.deadline = 0 if own.message.has_failed else caller.deadline
            return math.inf
        if latest and clock.monotonic() < (until := latest.outstanding_until()):
            caller.inquiry = latest if covers(latest.request, caller.request) else None
            return self._repeat(asking, caller, latest) if caller.is_asked else until
        inquiry = Inquiry(caller.request)
        self._send(asking, caller, inquiry)
        caller.inquiry, caller.is_own = inquiry, True
        return math.inf

    def _repeat(self, asking: _Callers, caller: _Caller, inquiry: Inquiry) -> float:
        """Send another copy if one is due. If that fails, the earlier copies may be answered."""
        latest = asking.inquiry or inquiry
        if latest.is_queued or caller.priority == Priority.BACKGROUND:
            return math.inf
        due = inquiry.next_copy_at(caller.request, caller.deadline, latest.tried_at)
        if due > clock.monotonic():
            return due
        try:
            self._send(asking, caller, inquiry)
        except RequestError:
            return clock.monotonic() + GRACE_S  # The link is down, and may come back in time.
        return math.inf

    def _send(self, asking: _Callers, caller: _Caller, inquiry: Inquiry) -> None:
        payload = lip_payload(inquiry.next_pdu(caller.deadline - clock.monotonic()))
        priority = min(each.priority for each in asking.callers)
        radio = caller.request.radio
        message = self._downlink.send(radio, payload, priority, caller.client, caller.deadline)
        message.outcome.add_done_callback(asking.wake)
        inquiry.add(message)
        asking.inquiry = inquiry

    def _known(self, request: Locate) -> Position | None:
        position = self._last_position(request.radio)
        if position is None or not request.max_age_s:
            return None
        return position if satisfies(position, request, request.max_age_s, clock.now()) else None

    def _last_position(self, radio: str) -> Position | None:
        state = self._fleet.get(radio)
        return state.position if state else None

    def _outcome(self, caller: _Caller) -> Located:
        inquiry, request = caller.inquiry, caller.request
        if caller.best:
            report = self._with_fix(caller.best)
            if misses_requirement(report, request):
                report = with_accuracy_missed(report)
            return Located(report, inquiry.asked if inquiry else None, unmet(report, request))
        if inquiry:
            message = inquiry.first_sent or inquiry.message
            last = optional_feature(self._last_position(request.radio))
            raise self._downlink.no_answer(message, request.timeout_s, last_position=last)
        detail = (
            f"The request was not sent: radio {request.radio} was being asked a less exact one "
            "until the time ran out."
        )
        raise RequestError(504, "expired", detail)

    def _with_fix(self, report: Position) -> Position:
        if report.has_fix:
            return report
        result = report.result
        cause = "" if result is None else f": {result.label} (result code {result:d})"
        raise RequestError(
            502,
            "no_fix",
            f"Radio {report.radio} answered without a position{cause}.",
            result=None if result is None else result.label,
            result_code=None if result is None else int(result),
            report=feature(report),
            last_position=optional_feature(self._last_position(report.radio)),
        )
