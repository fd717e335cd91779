"""When a report's fix was taken, and whether it replaces the radio's last one.

These functions are pure: they do no I/O, read no clock, and change none of their arguments.
"""

from dataclasses import replace
from typing import NamedTuple

from lipgate import lip
from lipgate.core.clock import from_ms, to_ms
from lipgate.core.journal.dating import Dating
from lipgate.model import Position
from lipgate.model.times import clock_reading

from .radio_clock import JITTER_S, USUAL_DELAY_S, RadioClock, Sample, observe

_LEAST_CORRECTED_S = 60
# A fix is current for this long, so the same time in two reports within it is no repeat.
_CURRENT_S = 5


class Dated(NamedTuple):
    """A report's time, whether it is the radio's newest, and the radio's clock after it."""

    dating: Dating
    is_newer: bool
    clock: RadioClock | None


def date_report(
    report: Position, pdu: lip.Pdu | None, known: Position | None, clock: RadioClock | None
) -> Dated | None:
    """`known` is the last fix. Returns `None` if the report can be taken as it was decoded."""
    sent = pdu.time_of_position if isinstance(pdu, lip.LongReport) else None
    own = clock_reading(sent, report.received_at) if sent else None
    if known and (report.last_known or _says_age_unknown(report, pdu)):
        if report.is_at(known):
            return Dated(_repeat_of(known), True, clock)
        if report.last_known and not own and report.age_s(report.time) is None:
            # The radio had a fix at some time since the last one, and that is all we know.
            return Dated(Dating.of(report).undated(known.latest_time), True, clock)
    if own is None:
        return None
    sample = Sample(round(own.timestamp()), report.received_at.timestamp())
    if report.has_fix and not report.last_known:
        return _date_current_fix(report, sample, known, clock)
    is_newer = _is_newer(report, sample, known, clock) if clock else report.supersedes(known)
    return Dated(_by_clock(report, sample, clock), is_newer, clock)


def _says_age_unknown(report: Position, pdu: lip.Pdu | None) -> bool:
    """A long report without any time says nothing, as the request may have asked for none."""
    if report.max_age_s is not None:
        return False
    is_long = isinstance(pdu, lip.LongReport) and pdu.time_elapsed is not None
    return is_long or isinstance(pdu, lip.ShortReport)


def _repeat_of(known: Position) -> Dating:
    return Dating.of(known)._replace(last_known=True)


def _date_current_fix(
    report: Position, sample: Sample, known: Position | None, before: RadioClock | None
) -> Dated:
    place = report.longitude, report.latitude
    clock = observe(before, sample)._replace(place=place)
    if before and known and _is_repeated(sample, before):
        if report.is_at(known):
            # The fix's own time is better than a wide bound on its age.
            is_vague = known.latest_time != known.time and report.time_source == "radio"
            own = _by_clock(report, sample, clock)._replace(last_known=True)
            return Dated(own if is_vague else _repeat_of(known), True, clock)
        if sample.own_s == before.samples[-1].own_s and place != before.place:
            # The radio moves, and its clock stands still.
            return Dated(Dating.of(report).undated(report.received_at), True, clock)
    is_newer = _is_newer(report, sample, known, clock, is_first=before is None)
    if known and not is_newer and clock.has_run_since(known.received_at.timestamp()):
        # A radio that sends nothing but late reports has a clock that we have not understood.
        clock, is_newer = clock.restarted(None), True
    return Dated(_by_clock(report, sample, clock), is_newer, clock)


def _is_repeated(sample: Sample, clock: RadioClock) -> bool:
    first = next((each for each in clock.samples if each.own_s == sample.own_s), None)
    if first is None:
        return sample.own_s == clock.newest_s
    return sample.received_s - first.received_s > _CURRENT_S


def _is_newer(
    report: Position,
    sample: Sample,
    known: Position | None,
    clock: RadioClock,
    *,
    is_first: bool = False,
) -> bool:
    if known is None or report.received_at < known.received_at:  # our clock was set back
        return True
    if sample.own_s < clock.newest_s:
        return False
    has_own_time = known.time_source == "radio" or "time_of_position" in known.detail
    if has_own_time and not is_first:
        return True
    # The last fix was dated by our clock, so the two compare only by way of an offset.
    time = from_ms(round((sample.own_s - _likely_offset_s(report, sample, clock)) * 1000))
    return replace(report, time=time, max_age_s=None).supersedes(known)


def _likely_offset_s(report: Position, sample: Sample, clock: RadioClock) -> float:
    """A radio that sends short reports sends its buffered ones as long ones, with a true time.

    So a time in the past counts as a slow clock only if something speaks for that.
    """
    if clock.offset_s is not None:
        return clock.offset_s
    earlier = [each for each in clock.samples if each.own_s != sample.own_s]
    # A radio that is taken to be off is no longer polled, so a guess is not enough for that.
    is_local = sample.looks_like_local_time and report.reason != lip.Reason.POWER_OFF
    is_slow = sample.is_in_step_with(earlier[-1]) if earlier else is_local
    return clock.least_offset_s if is_slow else max(clock.least_offset_s, 0)


def _by_clock(report: Position, sample: Sample, clock: RadioClock | None) -> Dating:
    dating, offset_s = Dating.of(report), clock.offset_s if clock else None
    if offset_s is not None and abs(offset_s) >= _LEAST_CORRECTED_S:
        if sample.skew_s - offset_s > USUAL_DELAY_S:  # the clock has jumped ahead
            return dating.undated(report.received_at)
        time_ms = min((sample.own_s - offset_s) * 1000, to_ms(report.received_at))
        return Dating(time_ms, "radio", None, report.last_known, offset_s)
    ahead_s = clock.least_offset_s if clock and offset_s is None else 0
    if ahead_s >= _LEAST_CORRECTED_S and ahead_s - sample.skew_s > JITTER_S:
        # The clock is at least this far ahead, so the fix is older than it looks.
        return dating.undated(from_ms(round((sample.own_s - ahead_s) * 1000)))
    return dating.undated(report.received_at) if sample.skew_s > 0 else dating
