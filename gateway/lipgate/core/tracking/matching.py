"""Which entries a subscription gets. No I/O and no clock.

What a subscription has seen of a radio is its mark, which is committed with the radio's state.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from operator import attrgetter

from lipgate.core.uplink.fleet import Radio
from lipgate.core.uplink.rules import Change
from lipgate.core.uplink.updates import Match
from lipgate.lip import Reason
from lipgate.model import EventType, Position, Presence
from lipgate.model.areas import Area, distance_m
from lipgate.model.subscriptions import Subscribe
from lipgate.model.triggers import PLAIN

from .subscriptions import Phase, Subscription

# A report that is due now may come a little early, or from a little short of the distance.
_EARLY_SHARE, _MOST_EARLY_MS, _SHORT_SHARE = 0.1, 3000, 0.95
_LEAST_MARGIN_M, _UNKNOWN_ACCURACY_M = 10, 50
_URGENT = {kind.value for kind in EventType if kind.urgent}
_BACK_IN_SERVICE = (Reason.POWER_ON, Reason.ENTER_SERVICE, Reason.TMO_ON)
_REASONS = PLAIN.keys() - {kind.value for kind in EventType}


@dataclass(slots=True)
class Mark:
    """Stored as a list, so new fields go last."""

    count: int = 0
    due_ms: float | None = None
    longitude: float | None = None
    latitude: float | None = None
    inside: bool | None = None
    speeding: bool = False
    sent_ms: int = 0


_as_stored = attrgetter(*(field.name for field in fields(Mark)))


def sent_count(subscription: Subscription, radio: Radio | None) -> int:
    return Mark(*radio.marks.get(subscription.id, ())).count if radio else 0


def is_done(subscription: Subscription, radio: Radio | None) -> bool:
    most = subscription.request.count
    return most is not None and sent_count(subscription, radio) >= most


def match(subscriptions: Iterable[Subscription], change: Change) -> list[Match]:
    """It gives the radio its new marks, and so drops those of subscriptions that are gone."""
    radio, matches, marks = change.radio, [], {}
    for each in subscriptions:
        mark = Mark(*radio.marks.get(each.id, ()))
        if each.phase(change.entry.received_ms) == Phase.ACTIVE and not is_done(each, radio):
            most = each.request.count
            causes = _causes(each, mark, change)[: most and most - mark.count]
            mark.count += len(causes)
            matches += [Match(each.id, each.owner.id, each.deliver, cause) for cause in causes]
        marks[each.id] = _as_stored(mark)
    radio.marks = marks
    return matches


def _causes(subscription: Subscription, mark: Mark, change: Change) -> list[str]:
    request, report, now_ms = subscription.request, change.report, change.entry.received_ms
    happened = _events(request, change)
    if report and change.is_last_fix and request.area:
        before = change.before.position if change.before else None
        happened += _area_events(request.area, mark, before, report)
    if report and change.is_last_fix and request.speed_limit_kmh:
        happened += _speed_events(request.speed_limit_kmh, request.slowed_percent, mark, report)
    causes = [name for name in happened if name in subscription.occasions]
    if 0 <= now_ms - mark.sent_ms < request.min_gap_s * 1000:
        return [name for name in causes if name in _URGENT]
    is_usable = report and (change.is_last_fix or (request.with_no_fix and not report.has_fix))
    if report and is_usable and (due := _position_due(subscription, mark, report, now_ms)):
        if report.has_fix:
            mark.longitude, mark.latitude = report.longitude, report.latitude
        causes.append(due)
    mark.sent_ms = now_ms if causes and request.min_gap_s else mark.sent_ms
    return causes


def _events(request: Subscribe, change: Change) -> list[str]:
    names: list[str] = [event.value for event in change.events]
    if (
        request.statuses
        and EventType.STATUS in names
        and change.entry.status not in request.statuses
    ):
        names.remove(EventType.STATUS)
    reason = change.report.reason if change.report else None
    if reason is not None and reason.label in _REASONS:
        names.append(reason.label)
    was_away = change.before is None or change.before.presence != Presence.ONLINE
    if change.radio.presence == Presence.ONLINE and (was_away or reason in _BACK_IN_SERVICE):
        names.append(EventType.AVAILABLE.value)
    return names


def _position_due(
    subscription: Subscription, mark: Mark, report: Position, now_ms: int
) -> str | None:
    request = subscription.request
    every_ms = (request.every_s or 0) * 1000
    early_ms = min(every_ms * _EARLY_SHARE, _MOST_EARLY_MS)
    # A due time further off than one interval means that the clock was set back.
    due_ms = now_ms if mark.due_ms is None or mark.due_ms > now_ms + every_ms else mark.due_ms
    if every_ms and now_ms >= due_ms - early_ms:
        # Lateness is made up for, so that the rate holds when the radio's does not divide it.
        late_ms = now_ms - due_ms
        mark.due_ms = now_ms + every_ms - (max(late_ms, 0) if late_ms <= every_ms / 2 else 0)
        return "interval"
    if not report.has_fix:
        return None
    if request.skip_first and mark.longitude is None:
        mark.longitude, mark.latitude = report.longitude, report.latitude
    if request.every_m and _moved_m(mark, report) >= request.every_m * _SHORT_SHARE:
        mark.due_ms = now_ms + every_ms
        return "distance"
    return "report" if request.takes_everything else None


def _moved_m(mark: Mark, report: Position) -> float:
    if mark.longitude is None or mark.latitude is None:
        return float("inf")
    return distance_m(mark.longitude, mark.latitude, report.longitude or 0, report.latitude or 0)


def _side(area: Area, position: Position | None) -> bool | None:
    """`None` while the border lies within the position's accuracy."""
    if position is None or "accuracy_above_m" in position.detail:
        return None
    accuracy_m = _UNKNOWN_ACCURACY_M if position.accuracy_m is None else position.accuracy_m
    depth_m = area.depth_m(position.longitude or 0, position.latitude or 0)
    return depth_m > 0 if abs(depth_m) > max(accuracy_m, _LEAST_MARGIN_M) else None


def _area_events(area: Area, mark: Mark, before: Position | None, report: Position) -> list[str]:
    if mark.inside is None:
        mark.inside = _side(area, before)
    was_inside, inside = bool(mark.inside), _side(area, report)
    if inside is None:
        return []
    mark.inside = inside
    crossing, side = ("enter", "inside") if inside else ("leave", "outside")
    return [side] if inside == was_inside else [crossing, side]


def _speed_events(
    limit_kmh: float, slowed_percent: float, mark: Mark, report: Position
) -> list[str]:
    speed_kmh = report.detail.get("speed_above_kmh", report.speed_kmh)
    if speed_kmh is None:
        return []
    was_speeding = mark.speeding
    mark.speeding = speed_kmh > limit_kmh * (slowed_percent / 100 if was_speeding else 1)
    events = [] if mark.speeding == was_speeding else ["slowed" if was_speeding else "speeding"]
    return [*events, "above_limit" if speed_kmh > limit_kmh else "below_limit"]
