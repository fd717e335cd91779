"""One request for each position or emergency, with everything in its query."""

from collections.abc import Sequence

from lipgate.model import EventType, Position, Update
from lipgate_plugins.outputs.http import HttpOutput, HttpSettings

_KMH_PER_KNOT = 1.852


class OsmandSettings(HttpSettings):
    pass


def _measures(position: Position) -> dict[str, str]:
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


def _query(update: Update) -> dict[str, str] | None:
    alarm = next((each for each in update.events if each.type == EventType.EMERGENCY), None)
    # An emergency that overtakes a backlog has its fix only in the event.
    report = update.position or (alarm.report if alarm else None)
    if report and report.has_fix:
        time, fields = report.latest_time, {**_measures(report), "valid": "true"}
    elif alarm:
        last = _measures(alarm.last_position) if alarm.last_position else {}
        time, fields = alarm.time, {**last, "valid": "false"}
    else:
        return None
    query = {"id": update.radio, "timestamp": str(int(time.timestamp())), **fields}
    return query | {"alarm": "sos"} if alarm else query


class OsmandOutput(HttpOutput):
    Settings = OsmandSettings
    batch_size = 1

    async def deliver(self, updates: Sequence[Update]) -> None:
        for query in filter(None, map(_query, updates)):
            await self.request("GET", self.url.update_query(query), None, {})
