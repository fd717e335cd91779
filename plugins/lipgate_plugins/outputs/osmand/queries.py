"""Positions, emergencies and their clearing as the parameters of a request. No I/O."""

from datetime import datetime, timedelta

from lipgate.model import Event, Position

Query = dict[str, str]

_KMH_PER_KNOT = 1.852
_OLD_FIX = timedelta(seconds=60)


def position_query(position: Position) -> Query:
    return _query(position.radio, position.latest_time, position, is_valid=not position.last_known)


def event_query(event: Event, time: datetime, later_fix: Position | None = None) -> Query:
    """The best known place at `time`. It is valid if fresh, and from the event or after it."""
    fix = later_fix or event.report
    if fix and fix.has_fix:
        is_fresh = time - fix.latest_time <= _OLD_FIX and not fix.last_known
        return _query(event.radio, time, fix, is_valid=is_fresh)
    return _query(event.radio, time, event.last_position, is_valid=False)


def _query(radio: str, time: datetime, position: Position | None, *, is_valid: bool) -> Query:
    measures = _measures(position) if position else {}
    timestamp = str(int(time.timestamp()))
    return {"id": radio, "timestamp": timestamp, **measures, "valid": str(is_valid).lower()}


def _measures(position: Position) -> Query:
    knots = None if position.speed_kmh is None else position.speed_kmh / _KMH_PER_KNOT
    measures = {
        "lat": (position.latitude, 7),
        "lon": (position.longitude, 7),
        "speed": (knots, 2),
        "bearing": (position.heading_deg, 2),
        "altitude": (position.altitude_m, 1),
        "accuracy": (position.accuracy_m, 1),
    }
    return {
        name: f"{value:.{digits}f}"
        for name, (value, digits) in measures.items()
        if value is not None
    }
