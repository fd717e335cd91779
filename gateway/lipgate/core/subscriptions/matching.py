"""Which entries a subscription gets.

`match` is pure: it does no I/O, reads no clock, and changes none of its arguments.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter

from lipgate.core.fleet.change import Change
from lipgate.core.fleet.radio import MatchStates, Radio
from lipgate.core.journal.context import Match
from lipgate.core.zones import sides
from lipgate.core.zones.zone_set import StoredZone
from lipgate.lip import Reason
from lipgate.model import EventType, Position, Presence
from lipgate.model.areas import Area, distance_m
from lipgate.model.subscriptions import OF_AREA
from lipgate.model.triggers import PLAIN

from .intervals import next_due_ms
from .subscription import Phase, Subscription

# A report that is due now may come from a little short of the distance.
_SHORT_SHARE = 0.95
_URGENT = {kind.value for kind in EventType if kind.urgent}
_BACK_IN_SERVICE = (Reason.POWER_ON, Reason.ENTER_SERVICE, Reason.TMO_ON)
_REASONS = PLAIN.keys() - {kind.value for kind in EventType}


@dataclass(slots=True)
class MatchState:
    """What a subscription has seen of a radio. It is stored as a list, so new fields go last."""

    count: int = 0
    due_ms: float | None = None
    longitude: float | None = None
    latitude: float | None = None
    inside: bool | None = None
    speeding: bool = False
    sent_ms: int = 0


_FIELDS = [field.name for field in fields(MatchState)]
_as_stored, _INSIDE = attrgetter(*_FIELDS), _FIELDS.index("inside")


def sent_count(subscription: Subscription, radio: Radio | None) -> int:
    stored = radio.match_states.get(subscription.id) if radio else None
    return int(stored[0]) if stored else 0


def is_done(subscription: Subscription, radio: Radio | None) -> bool:
    most = subscription.request.count
    return most is not None and sent_count(subscription, radio) >= most


def is_inside(subscription: Subscription, radio: Radio) -> bool:
    """Whether the radio counts as within the subscription's area or zone."""
    if zone := subscription.request.zone:
        return zone in radio.zones or zone in radio.dwelling
    return bool(MatchState(*radio.match_states.get(subscription.id, ())).inside)


def match(
    subscriptions: Iterable[Subscription], change: Change, events: Sequence[str]
) -> tuple[list[Match], MatchStates]:
    """Also returns the radio's new match states. `events` are those of `events_of`."""
    radio, now_ms, matches = change.radio, change.entry.received_ms, []
    states: dict[str, Sequence[object]] = {}
    before, fix = (None if events else change.fence_move) or (None, None)
    longitude, latitude = (fix.longitude or 0, fix.latitude or 0) if fix else (0, 0)
    for each in subscriptions:
        stored, area = radio.match_states.get(each.id, ()), each.crossing_area
        # The commonest cases by far are a radio that stays inside an area, or stays outside it.
        if fix and area:
            is_within = area.contains(longitude, latitude)
            if is_within and stored and stored[_INSIDE]:
                states[each.id] = stored
                continue
            if not (is_within or stored or sides.is_within(area, before)):
                continue
        state = MatchState(*stored)
        if each.phase(now_ms) == Phase.ACTIVE and not is_done(each, radio):
            most = each.request.count
            if causes := _causes(each, state, change, events)[: most and most - state.count]:
                state.count += len(causes)
                matches += [_match_of(each, cause) for cause in causes]
        if _is_needed(each, state, now_ms):
            states[each.id] = _as_stored(state)
    return matches, states


def urgent_matches(subscription: Subscription, change: Change) -> list[Match]:
    """What a subscription still gets when `match` fails for it."""
    if subscription.phase(change.entry.received_ms) != Phase.ACTIVE:
        return []
    causes = [e.value for e in change.events if e.urgent and e.value in subscription.occasions]
    return [_match_of(subscription, cause) for cause in causes]


def _match_of(subscription: Subscription, cause: str) -> Match:
    zone = subscription.request.zone if cause in OF_AREA else None
    return Match(subscription.id, subscription.owner.id, subscription.deliver, cause, zone)


def _is_needed(subscription: Subscription, state: MatchState, now_ms: int) -> bool:
    """A radio keeps no state for an area that it is outside, so that its state does not grow."""
    request = subscription.request
    if state.inside or subscription.judges_every_fix or (state.count and request.count):
        return True
    return 0 <= now_ms - state.sent_ms < request.min_gap_s * 1000


def _causes(
    subscription: Subscription, state: MatchState, change: Change, events: Sequence[str]
) -> list[str]:
    request, report, now_ms = subscription.request, change.report, change.entry.received_ms
    is_other_status = request.statuses and change.entry.status not in request.statuses
    happened = [name for name in events if not (is_other_status and name == EventType.STATUS)]
    if request.area and (move := change.fence_move):
        happened += _area_events(request.area, subscription.occasions, state, *move)
    elif subscription.zone:
        happened += _zone_events(subscription.zone, change)
    if request.speed_limit_kmh and report and change.is_last_fix and not report.last_known:
        happened += _speed_events(request.speed_limit_kmh, request.slowed_percent, state, report)
    causes = [name for name in happened if name in subscription.occasions]
    if 0 <= now_ms - state.sent_ms < request.min_gap_s * 1000:
        return [name for name in causes if name in _URGENT]
    is_usable = (
        subscription.judges_every_fix
        and report
        and (change.is_last_fix or (request.with_no_fix and not report.has_fix))
    )
    if report and is_usable and (due := _position_due(subscription, state, report, now_ms)):
        if report.has_fix:
            state.longitude, state.latitude = report.longitude, report.latitude
        causes.append(due)
    state.sent_ms = now_ms if causes and request.min_gap_s else state.sent_ms
    return causes


def events_of(change: Change) -> list[str]:
    """The names under which a subscription can ask for this entry, whatever its area or speed."""
    names: list[str] = [event.value for event in change.events]
    reason = change.report.reason if change.report else None
    if reason is not None and reason.label in _REASONS:
        names.append(reason.label)
    was_away = change.before is None or change.before.presence != Presence.ONLINE
    if change.radio.presence == Presence.ONLINE and (was_away or reason in _BACK_IN_SERVICE):
        names.append(EventType.AVAILABLE.value)
    return names


def _position_due(
    subscription: Subscription, state: MatchState, report: Position, now_ms: int
) -> str | None:
    request = subscription.request
    every_ms = (request.every_s or 0) * 1000
    if every_ms and (due_ms := next_due_ms(state.due_ms, every_ms, now_ms)):
        state.due_ms = due_ms
        return "interval"
    if not report.has_fix:
        return None
    if request.skip_first and state.longitude is None:
        state.longitude, state.latitude = report.longitude, report.latitude
    if request.every_m and _moved_m(state, report) >= request.every_m * _SHORT_SHARE:
        state.due_ms = now_ms + every_ms
        return "distance"
    return "report" if request.takes_everything else None


def _moved_m(state: MatchState, report: Position) -> float:
    if state.longitude is None or state.latitude is None:
        return float("inf")
    return distance_m(state.longitude, state.latitude, report.longitude or 0, report.latitude or 0)


def _zone_events(zone: StoredZone, change: Change) -> list[str]:
    """The rules have decided the crossings, for all clients at once."""
    if not (change.fence_move and zone.radios.holds(change.radio.radio, change.radio.groups)):
        return []
    crossings = [kind.value for kind, crossed in change.crossings if crossed == zone.id]
    return [*crossings, "inside" if zone.id in change.radio.zones else "outside"]


def _area_events(
    area: Area, wanted: frozenset[str], state: MatchState, before: Position | None, report: Position
) -> list[str]:
    if state.inside is None:
        state.inside = sides.is_within(area, before) and bool(sides.side(area, before))
    was_inside = state.inside
    # The distance to the border is dear, and matters only for a crossing or if each fix is wanted.
    within = sides.is_within(area, report)
    if within == was_inside and ("inside" if within else "outside") not in wanted:
        return []
    inside = sides.side(area, report)
    if inside is None:
        return []
    state.inside = inside
    crossing, side = ("enter", "inside") if inside else ("leave", "outside")
    return [side] if inside == was_inside else [crossing, side]


def _speed_events(
    limit_kmh: float, slowed_percent: float, state: MatchState, report: Position
) -> list[str]:
    speed_kmh = report.detail.get("speed_above_kmh", report.speed_kmh)
    if speed_kmh is None:
        return []
    was_speeding = state.speeding
    state.speeding = speed_kmh > limit_kmh * (slowed_percent / 100 if was_speeding else 1)
    events = [] if state.speeding == was_speeding else ["slowed" if was_speeding else "speeding"]
    return [*events, "above_limit" if speed_kmh > limit_kmh else "below_limit"]
