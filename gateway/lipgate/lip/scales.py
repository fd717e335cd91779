"""The measures of clause 6.3, as tables from code to unit."""

from math import inf

from .codings import Angle, Coordinate, Radius, Rounding, Scale

NEAREST, UP, DOWN = Rounding.NEAREST, Rounding.UP, Rounding.DOWN
MINUTE, HOUR = 60, 3600


def _run(first: int, last: int, step: int = 1) -> range:
    return range(first, last + 1, step)


LONGITUDE = Coordinate(25, 180, wraps=True)  # 6.3.50
LATITUDE = Coordinate(24, 90, wraps=False)  # 6.3.30
ANGLE = Angle(8)  # table 6.19
COMPASS = Angle(4)  # table 6.21
RADIUS = Radius(16)  # table 6.37

CONFIDENCE = Scale(DOWN, [50, 68, 80, 90, 95, 99, 99.9, None], top=100)  # table 6.20
POSITION_ERROR = Scale(UP, [2, 20, 200, 2_000, 20_000, 200_000, inf, None])  # table 6.68
TIME_ELAPSED = Scale(UP, [5, 5 * MINUTE, 30 * MINUTE, None])  # table 6.80

# The last code of each pair is "not known" in a report, and "best effort" in a request.
_METRES = [round(2 * 1.2 ** (code + 5) - 4, 1) for code in range(63)]  # table 6.25
POSITION_UNCERTAINTY = Scale(UP, _METRES, [None])
POSITION_ACCURACY = Scale(DOWN, _METRES, [inf])
_HEIGHTS = [1, 2, 5, 15, 50, 150, 300]  # table 6.39
ALTITUDE_UNCERTAINTY = Scale(UP, _HEIGHTS, [None])
ALTITUDE_ACCURACY = Scale(DOWN, _HEIGHTS, [inf])
_DOUBLING = [1.5, 3, 6, 12, 24, 48, 96]  # km/h or degrees: tables 6.22, 6.28, 6.33 and 6.94
MOTION_UNCERTAINTY = Scale(UP, _DOUBLING, [None])
MOTION_ACCURACY = Scale(DOWN, _DOUBLING, [inf])

SPEED = Scale(  # tables 6.27 and 6.93
    NEAREST,
    _run(0, 28),
    (round(16 * 1.038 ** (code - 13), 1) for code in _run(29, 125)),
    [inf, None],
    top=1043,  # the formula gives 1042.9, and the next code is "more than 1043"
)
ALTITUDE = Scale(  # table 6.38; the last code is "or more"
    NEAREST, [None], _run(-200, 1000), _run(1002, 2450, 2), _run(2525, 11_525, 75), top=inf
)
MAX_AGE = Scale(  # table 6.56
    DOWN,
    _run(1, 30),
    _run(35, 3 * MINUTE, 5),
    _run(210, 10 * MINUTE, 30),
    _run(11 * MINUTE, 63 * MINUTE, MINUTE),
    [inf],
)
MAX_DISTANCE = Scale(DOWN, _run(100, 10_000, 100), _run(10_500, 24_000, 500))  # table 6.57
MAX_INTERVAL = Scale(  # table 6.58
    DOWN,
    _run(30, 10 * MINUTE, 30),
    _run(11 * MINUTE, 30 * MINUTE, MINUTE),
    _run(40 * MINUTE, 570 * MINUTE, 10 * MINUTE),
    _run(10 * HOUR, 1590 * MINUTE, 30 * MINUTE),
)
MAX_RESPONSE_TIME = Scale(DOWN, _run(0, 254, 2))  # table 6.59
MIN_INTERVAL = Scale(  # table 6.60
    DOWN,
    _run(10, 5 * MINUTE, 10),
    _run(330, 20 * MINUTE, 30),
    _run(21 * MINUTE, 88 * MINUTE, MINUTE),
)

# From later editions.
DETECTION_INTERVAL = Scale(
    DOWN,
    _run(0, 5 * MINUTE, 10),
    _run(330, 20 * MINUTE, 30),
    _run(21 * MINUTE, 87 * MINUTE, MINUTE),
)
MIN_DISTANCE = Scale(DOWN, _run(10, 1000, 10), _run(1050, 2400, 50))
