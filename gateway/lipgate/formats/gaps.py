"""Where a track breaks, because a line there would show a way that the radio may not have taken."""

from datetime import datetime
from typing import NamedTuple

from lipgate.model.areas import is_near

from .geojson import Feature

# The console's tracks.js has the same rule.
_LONGEST_SILENCE_S = 600
_TOP_SPEED_M_S = 500 / 3.6
# Times are coarse, so two fixes of the same second can lie this far apart in time.
_TIME_ERROR_S = 5


class TrackPoint(NamedTuple):
    longitude: float
    latitude: float
    time: datetime

    @classmethod
    def of(cls, feature: Feature) -> "TrackPoint | None":
        if not feature["geometry"]:
            return None
        time = datetime.fromisoformat(feature["properties"]["time"])
        return cls(*feature["geometry"]["coordinates"], time)


def is_gap(before: TrackPoint, after: TrackPoint) -> bool:
    """A line across the antimeridian would be drawn around the world, so that is a gap too."""
    seconds = (after.time - before.time).total_seconds()
    reach_m = (seconds + _TIME_ERROR_S) * _TOP_SPEED_M_S
    return (
        not -_TIME_ERROR_S < seconds <= _LONGEST_SILENCE_S
        or abs(after.longitude - before.longitude) > 180
        or not is_near(*before[:2], *after[:2], reach_m)
    )


class Track:
    """One radio's points, as lines that end at gaps."""

    def __init__(self) -> None:
        self._runs: list[list[TrackPoint]] = []

    def add(self, point: TrackPoint) -> None:
        if not self._runs or is_gap(self._runs[-1][-1], point):
            self._runs.append([])
        self._runs[-1].append(point)

    def take_lines(self) -> list[list[TrackPoint]]:
        """The lines since the last call. Points that are all in one place make no line."""
        lines = [run for run in self._runs if any(point[:2] != run[0][:2] for point in run)]
        self._runs = [run[-1:] for run in self._runs[-1:]]
        return lines
