"""One radio's side of the air. No I/O and no clock: the caller passes messages and the time."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from lipgate import lip, sds

from .control import Control
from .coverage import Coverage, Outgoing
from .mailbox import Mailbox
from .manners import Manners
from .movement import Fix, Track
from .parameters import Basic, Parameters, destination
from .positioning import Positioning
from .reporting import Reporting
from .schedule import Schedule
from .settings import Settings
from .triggers import PERIODIC, Held, key

__all__ = ["SERVER", "Manners", "Outgoing", "SimulatedRadio"]

SERVER = 9001

_MOST_RECEIVED = 1000
_USUAL_MANNERS = Manners()


class _Request(NamedTuple):
    due_at: float
    pdu: lip.Pdu
    sender: int
    group: bool


class SimulatedRadio:
    """It begins switched on. Its first beacon is at `first_beacon`, or else at once."""

    def __init__(
        self,
        ssi: int,
        track: Track,
        *,
        now: float,
        server: int = SERVER,
        programmed: Sequence[lip.Trigger] = (),
        min_interval_s: float = 10,
        beacon_s: float | None = None,
        manners: Manners = _USUAL_MANNERS,
        first_beacon: float | None = None,
    ) -> None:
        self.ssi = ssi
        self.server = server
        self.manners = manners
        self.is_on = True
        self.received: list[lip.Pdu] = []
        self.mailbox = Mailbox()
        self.track = track
        self._programmed = tuple(programmed)
        self._min_interval_s = min_interval_s
        self._beacon_s = beacon_s or math.inf
        self._beacon_at = (first_beacon or now) if beacon_s else math.inf
        self._now = now
        self._fixes: list[Fix | None] = []
        self._coverage = Coverage(now)
        self._positioning = Positioning(now)
        self._waiting: deque[_Request] = deque(maxlen=_MOST_RECEIVED)
        self._program(now)

    @property
    def triggers(self) -> list[lip.Trigger]:
        return [held.trigger for held in self._settings.held.values()]

    @property
    def track(self) -> Track:
        return self._track

    @track.setter
    def track(self, track: Track) -> None:
        self._track = track
        self._idle_until = -math.inf

    def tick(self, now: float) -> list[Outgoing]:
        if now < self._idle_until or not self.is_on:
            return []
        self._wake(now)
        sent = self._answer_due(now) + self._report_due(now) + self.mailbox.read_due(now)
        if now >= self._beacon_at:
            self._beacon_at = now + self._beacon_s
            sent += self._beacon(now)
        sent = self._send(sent, now)
        self._idle_until = min(
            self._schedule.next_moment(now),
            self._beacon_at,
            self.mailbox.next_reading_at,
            self._coverage.backlog_due_at,
            self._waiting[0].due_at if self._waiting else math.inf,
        )
        return sent

    def receive(
        self, pdu: lip.Pdu | bytes | int, sender: int, now: float, *, group: bool = False
    ) -> list[Outgoing]:
        """`pdu` is as in `Outgoing`. A slow radio's answer comes from a later `tick`."""
        if not self.is_on or not self._coverage.hears(self.manners, now):
            return []
        if isinstance(pdu, int):
            self.mailbox.take_status(pdu, sender)
            return []
        if isinstance(pdu, bytes):
            self._wake(now)
            return self._send(self.mailbox.take_sds(pdu, sender, self.manners, now, group), now)
        self.received.append(pdu)
        del self.received[:-_MOST_RECEIVED]
        if self.manners.obeys is not None and sender not in self.manners.obeys:
            return []
        self._wake(now)
        self._waiting.append(_Request(now + self.manners.answer_delay_s, pdu, sender, group))
        return self._send(self._answer_due(now), now)

    def send_text(
        self,
        text: str,
        now: float,
        *,
        to: int | None = None,
        report_wanted: sds.ReportWanted = sds.ReportWanted.NONE,
        most_octets: int = 130,
        flash: bool = False,
    ) -> list[Outgoing]:
        """A text that does not fit `most_octets` goes in parts. `to` is the server by default."""
        parts = self.mailbox.write(to or self.server, text, report_wanted, most_octets, flash)
        return self._send_by_hand(parts, now)

    def send_status(self, value: int, now: float, *, to: int | None = None) -> list[Outgoing]:
        """The status alone. `occur` gives the report of a status trigger."""
        return self._send_by_hand([Outgoing(to or self.server, value)], now)

    def _send_by_hand(self, outgoing: list[Outgoing], now: float) -> list[Outgoing]:
        if not self.is_on:
            return []
        self._wake(now)
        return self._send(outgoing, now)

    def occur(
        self, trigger_type: lip.TriggerType, now: float, value: int | None = None
    ) -> list[Outgoing]:
        """An outside event. `value` is the status or the SDS type 1 value that was entered."""
        if not self.is_on:
            return []
        self._wake(now)
        if trigger_type == lip.TriggerType.CELL_CHANGE:
            self._settings.update_location()
        matching = self._matching(trigger_type, now, value)
        for held in matching:
            held.due = True
        return self._send(self._report_due(now), now) if matching else []

    def power_off(self, now: float) -> list[Outgoing]:
        if not self.is_on:
            return []
        self._wake(now)
        self.is_on = False
        self._waiting.clear()
        # 5.3.20: this report need not wait for the minimum interval.
        matching = self._matching(lip.TriggerType.POWER_OFF, now)
        return self._send([self._fire(held, now) for held in matching], now)

    def power_on(self, now: float) -> list[Outgoing]:
        """A radio that is on already starts again."""
        self.is_on = True
        self._settings.attach()
        self._schedule = Schedule(self._settings)
        return self.occur(lip.TriggerType.POWER_ON, now)

    def introduce(self, now: float) -> list[Outgoing]:
        """A power-on report to its server, whatever its triggers and parameters say."""
        self._wake(now)
        report = self._report(lip.Reason.POWER_ON, self._settings.basic.under(None, ()), now)
        return self._send([Outgoing(self.server, report)], now)

    def reset(self, now: float) -> list[Outgoing]:
        """Forgets all it was told, and asks for its configuration (5.3.19)."""
        self._program(now)
        if not self.is_on:
            return []
        self._wake(now)
        report = self._begin_report(lip.Reason.CONFIGURATION_REQUEST, now).short()
        return self._send([Outgoing(self.server, report)], now)

    def _program(self, now: float) -> None:
        manners = self.manners
        min_interval_s = manners.min_interval_s or self._min_interval_s
        basic = Basic(min_interval_s, destination=manners.destination)
        self._settings = Settings(self._programmed, basic, self.server, now)
        self._settings.enabled = manners.enabled
        self._schedule = Schedule(self._settings)

    def _send(self, outgoing: list[Outgoing], now: float) -> list[Outgoing]:
        return self._coverage.send(outgoing, self.manners, now)

    def _answer_due(self, now: float) -> list[Outgoing]:
        answers = []
        while self._waiting and self._waiting[0].due_at <= now:
            _, pdu, sender, group = self._waiting.popleft()
            if isinstance(pdu, lip.ImmediateRequest):
                answers.append(self._answer_immediate(pdu, sender, now))
            else:
                control = Control(self._settings, self.manners, sender, group, now)
                answers += [Outgoing(sender, each, is_answer=True) for each in control.handle(pdu)]
        return answers

    def _answer_immediate(self, request: lip.ImmediateRequest, sender: int, now: float) -> Outgoing:
        reason = lip.Reason.IMMEDIATE_REQUEST
        if request.elements and self.manners.refuses_elements:
            result = lip.Result(lip.ResultCode.ELEMENT_NOT_SUPPORTED)
            refusal = lip.LongReport(reason=reason, elements=(result,))
            return Outgoing(sender, refusal, is_answer=True)
        self._settings.number_from(request.elements)
        parameters = self._settings.basic.under(request.report_type, request.elements)
        to = destination(request.elements, sender)  # table 6.16, note 1
        return Outgoing(to, self._report(reason, parameters, now), is_answer=True)

    def _wake(self, now: float) -> None:
        self._idle_until = -math.inf
        self._settings.expire(now)
        self._now, self._fixes = now, []

    def _locate(self) -> Fix | None:
        """Compute the fix only when it is needed, and at most once after each `_wake`."""
        if not self._fixes:
            self._fixes.append(self._positioning.fix(self._track, self.manners, self._now))
        return self._fixes[0]

    def _matching(self, kind: lip.TriggerType, now: float, value: int | None = None) -> list[Held]:
        return [
            held
            for held in self._settings.active(now)
            if held.trigger.type == kind
            and held.trigger.status in (None, value)
            and held.trigger.sds_value in (None, value)
        ]

    def _report_due(self, now: float) -> list[Outgoing]:
        held = self._schedule.choose(self._locate, now)
        return [self._fire(held, now)] if held else []

    def _fire(self, held: Held, now: float) -> Outgoing:
        trigger, basic = held.trigger, self._settings.basic
        held.due = False
        held.reports += 1
        is_cancelled = trigger.type in PERIODIC and held.reports == self.manners.cancels_after
        if is_cancelled or not trigger.recurring:
            del self._settings.held[key(trigger)]
        values: tuple[lip.Element, ...] = ()
        if trigger.status is not None:
            values = (lip.StatusValue(trigger.status),)
        elif trigger.sds_value is not None:
            values = (lip.SdsValue(trigger.sds_value),)
        if is_cancelled:
            values += (lip.Result(lip.ResultCode.REPORTING_WILL_STOP),)
        parameters = basic.under(held.report_type, trigger.elements)
        # Reasons (table 6.69) and trigger types (table 6.86) have the same numbers.
        report = self._report(lip.Reason(trigger.type), parameters, now, values)
        return Outgoing(destination(trigger.elements, basic.destination or held.requester), report)

    def _beacon(self, now: float) -> list[Outgoing]:
        if not self._settings.enabled:
            return []
        basic = self._settings.basic
        report = self._report(lip.Reason.MAX_INTERVAL, basic.under(None, ()), now, is_beacon=True)
        return [Outgoing(basic.destination or self.server, report)]

    def _begin_report(
        self, reason: lip.Reason, now: float, *, is_beacon: bool = False
    ) -> Reporting:
        fix = self._locate()
        self._schedule.reported(fix, now, is_beacon=is_beacon)
        reading = self._positioning.to_report(fix, self.manners, now)
        is_buffered = self._coverage.outage_left_s(self.manners, now) > 0
        return Reporting(self.manners, reading, reason, is_buffered)

    def _report(
        self,
        reason: lip.Reason,
        parameters: Parameters,
        now: float,
        values: tuple[lip.Element, ...] = (),
        *,
        is_beacon: bool = False,
    ) -> lip.Pdu:
        reporting = self._begin_report(reason, now, is_beacon=is_beacon)
        limit = self._settings.temporary.report_type
        if limit is not None and reason != lip.Reason.IMMEDIATE_REQUEST:
            if limit == lip.TemporaryReportType.SHORT_ONLY:
                return reporting.short()
            parameters = replace(parameters, report_type=lip.ReportType.SHORT)
        report = reporting.build(parameters, values)
        # Annex B: short reports are not counted.
        if isinstance(report, lip.LongReport) and parameters.find(lip.MessageReference):
            return replace(report, elements=(*report.elements, self._settings.take_reference()))
        return report
