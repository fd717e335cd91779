"""How a radio's manners change the report that the standard asks for.

Where manners disagree on the type of a report, the first of these wins: short reports only, an old
or buffered fix's date, an answer's own form, dated reports, and the type that was asked for.
"""

from dataclasses import dataclass, replace

from lipgate import lip

from .manners import Manners
from .movement import Fix
from .parameters import Parameters
from .positioning import Reading
from .reports import build_report, short_report, with_shape

Report = lip.ShortReport | lip.LongReport
Kind = lip.ReportType

_NO_FIX = lip.Result(lip.ResultCode.INSUFFICIENT_SATELLITES)


@dataclass(frozen=True)
class Reporting:
    """The making of one report."""

    manners: Manners
    reading: Reading | None
    reason: lip.Reason
    is_buffered: bool = False

    def short(self) -> Report:
        return self._adjusted(short_report(self._fix, self.reason))

    def build(self, parameters: Parameters, elements: tuple[lip.Element, ...]) -> Report:
        manners, reading = self.manners, self.reading
        if manners.short_only:
            return self.short()
        if reading and reading.is_repeat and manners.no_fix_result:
            elements = (_NO_FIX, *elements)
        if manners.extended_user_data:
            elements += (lip.ExtendedUserData(lip.Bits.from_bytes(manners.extended_user_data)),)
        if (kind := self._report_type(parameters.report_type)) != parameters.report_type:
            parameters = replace(parameters, report_type=kind)
        report = build_report(
            self._fix,
            self.reason,
            parameters,
            reading.taken_at + manners.clock_offset_s if reading else 0,
            elements,
            acknowledge=manners.asks_acknowledgement,
        )
        if manners.shape and reading and isinstance(report, lip.LongReport):
            report = with_shape(report, reading.fix, manners.shape)
        return self._adjusted(report)

    @property
    def _fix(self) -> Fix | None:
        return self.reading.fix if self.reading else None

    @property
    def _is_answer(self) -> bool:
        return self.reason == lip.Reason.IMMEDIATE_REQUEST

    def _report_type(self, asked: Kind) -> Kind:
        manners = self.manners
        by_age = Kind.SHORT if asked == Kind.SHORT else Kind.LONG_TIME_ELAPSED
        if self.is_buffered or manners.old_fix_s is not None:
            return Kind.LONG_TIME_OF_POSITION
        if self._is_answer and manners.answers_untimed and not self._is_repeat:
            return Kind.LONG_NO_TIME
        if self._is_answer and manners.answer_age_s is not None:
            return by_age
        if manners.dates_reports:
            return Kind.LONG_TIME_OF_POSITION
        if manners.shape and asked == Kind.SHORT:
            return Kind.LONG_TIME_ELAPSED
        return by_age if self._is_repeat else asked

    @property
    def _is_repeat(self) -> bool:
        return self.reading is not None and self.reading.is_repeat

    def _adjusted(self, report: Report) -> Report:
        manners = self.manners
        if self._is_repeat or manners.old_fix_s is not None:
            report = _with_age(report, None)
        elif self._is_answer and self.reading and manners.answer_age_s is not None:
            report = _with_age(report, manners.answer_age_s)
        if isinstance(report, lip.ShortReport):
            error_m = report.position_error_m
            if error_m is not None and error_m < manners.least_error_m:
                report = replace(report, position_error_m=manners.least_error_m)
        if not self._is_answer:
            return report
        if manners.answer_user_data is not None:
            return replace(report, reason=None, user_data=manners.answer_user_data)
        return replace(report, reason=manners.answer_reason)


def _with_age(report: Report, max_age_s: float | None) -> Report:
    """A long report that has a time of position, or no time, stays as it is."""
    if isinstance(report, lip.ShortReport):
        return replace(report, max_age_s=max_age_s)
    if report.time_elapsed is None:
        return report
    return replace(report, time_elapsed=lip.TimeElapsed(max_age_s))
