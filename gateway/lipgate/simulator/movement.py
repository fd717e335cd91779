"""Where a simulated radio is at a given time."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from geographiclib.geodesic import Geodesic

from lipgate.model.areas import is_near


@dataclass(frozen=True, slots=True)
class Fix:
    longitude: float
    latitude: float
    accuracy_m: float = 8.0
    altitude_m: float = 40.0
    speed_kmh: float = 0.0
    heading_deg: float = 0.0


Track = Callable[[float], Fix | None]
"""From Unix time to a fix, or to `None` while there is none."""


_EARTH_RADIUS_M = 6_371_000
_BRAKING = 0.5


def is_within(fix: Fix, longitude: float, latitude: float, metres: float) -> bool:
    return is_near(fix.longitude, fix.latitude, longitude, latitude, metres)


def travel(longitude: float, latitude: float, bearing: float, metres: float) -> tuple[float, float]:
    there = Geodesic.WGS84.Direct(latitude, longitude, bearing, metres)
    return there["lon2"], there["lat2"]


def patrol(longitude: float, latitude: float, rng: random.Random) -> Track:
    """Laps of a circle within a few kilometres of a place."""
    centre = travel(longitude, latitude, rng.uniform(0, 360), rng.uniform(0, 4000))
    radius_m, speed_kmh = rng.uniform(300, 1500), rng.uniform(15, 60)
    turn, start_deg = rng.choice((-1, 1)), rng.uniform(0, 360)
    # The radius in degrees is found once: a geodesic for every fix would slow a large fleet.
    east = math.remainder(travel(*centre, 90, radius_m)[0] - centre[0], 360)
    north = abs(travel(*centre, 180 if centre[1] > 0 else 0, radius_m)[1] - centre[1])

    def track(now: float) -> Fix:
        bearing = (start_deg + turn * math.degrees(now * speed_kmh / 3.6 / radius_m)) % 360
        heading_deg = (bearing + turn * 90) % 360
        return Fix(
            math.remainder(centre[0] + east * math.sin(math.radians(bearing)), 360),
            max(-90, min(90, centre[1] + north * math.cos(math.radians(bearing)))),
            speed_kmh=speed_kmh,
            heading_deg=heading_deg,
        )

    return track


def _leg_times_s(route: Sequence[tuple[float, float]], speed_kmh: float) -> list[float]:
    shrink = math.cos(math.radians(route[0][1]))
    degrees = [math.hypot((b[0] - a[0]) * shrink, b[1] - a[1]) for a, b in pairwise(route)]
    return [math.radians(each) * _EARTH_RADIUS_M * 3.6 / speed_kmh for each in degrees]


def driving_time_s(route: Sequence[tuple[float, float]], speed_kmh: float) -> float:
    return sum(_leg_times_s(route, speed_kmh))


def drive(
    route: Sequence[tuple[float, float]], speed_kmh: float, lead_s: float, accuracy_m: float
) -> Track:
    """A route within one town, slowing for each corner. At its end, it starts again."""
    shrink = math.cos(math.radians(route[0][1]))
    legs = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(route)]
    starts_s = [0, *accumulate(_leg_times_s(route, speed_kmh))]

    def track(now: float) -> Fix:
        lap_s = (now + lead_s) % starts_s[-1]
        leg = bisect_right(starts_s, lap_s) - 1
        turn = math.tau * (lap_s - starts_s[leg]) / (starts_s[leg + 1] - starts_s[leg])
        done = (turn - _BRAKING * math.sin(turn)) / math.tau
        (longitude, latitude), (east, north) = route[leg], legs[leg]
        return Fix(
            longitude + east * done,
            latitude + north * done,
            accuracy_m,
            speed_kmh=speed_kmh * (1 - _BRAKING * math.cos(turn)),
            heading_deg=math.degrees(math.atan2(east * shrink, north)) % 360,
        )

    return track
