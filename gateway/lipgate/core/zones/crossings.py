"""Which zones a radio is in, and when it enters and leaves them.

These functions are pure: they do no I/O, read no clock, and change none of their arguments.
"""

from collections.abc import Mapping
from typing import NamedTuple

from lipgate.core.clock import to_ms
from lipgate.model import EventType, Position

from .sides import side_after
from .zone_set import ZoneSet


class Whereabouts(NamedTuple):
    zones: tuple[str, ...]
    dwelling: Mapping[str, int]
    """The zones that it has not been in for `dwell_s` yet, each with the time of its first fix."""


def after_move(
    zones: ZoneSet,
    radio: str,
    groups: frozenset[str],
    before: Whereabouts,
    start: Position | None,
    end: Position,
) -> tuple[Whereabouts, list[tuple[EventType, str]]]:
    """The radio's zones after a move, and its crossings, with each `leave` before any `enter`.

    Only a move raises events. If a zone is drawn around a radio, changed or deleted, the radio's
    state follows in silence, which is all that happens when `start` is `end`.
    """
    inside, dwelling, left, entered = [], {}, [], []
    for key in sorted({*zones.near(start or end, end), *before.zones, *before.dwelling}):
        zone = zones.get(key)
        if zone is None or not zone.radios.holds(radio, groups):
            continue
        since_ms = before.dwelling.get(key)
        was_within = since_ms is not None or key in before.zones
        was_within = side_after(zone.area, was_within, start) if start else False
        had_entered = was_within and since_ms is None
        if not side_after(zone.area, was_within, end):
            left += [(EventType.LEAVE, key)] * had_entered
            continue
        if had_entered:
            inside.append(key)
            continue
        now_ms = to_ms(end.time)
        since_ms = min(since_ms, now_ms) if since_ms and was_within else now_ms
        if start is end or now_ms - since_ms < zone.dwell_s * 1000:
            dwelling[key] = since_ms
        else:
            inside.append(key)
            entered.append((EventType.ENTER, key))
    return Whereabouts(tuple(inside), dwelling), left + entered
