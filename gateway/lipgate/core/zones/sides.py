"""On which side of an area's border a fix lies."""

from lipgate.model import Position
from lipgate.model.areas import Area

_LEAST_MARGIN_M, _UNKNOWN_ACCURACY_M = 10, 50


def is_within(area: Area, position: Position | None) -> bool:
    return position is not None and area.contains(position.longitude or 0, position.latitude or 0)


def side(area: Area, position: Position | None) -> bool | None:
    """Whether the position is inside; `None` if the border lies within its accuracy."""
    if position is None or "accuracy_above_m" in position.detail:
        return None
    accuracy_m = _UNKNOWN_ACCURACY_M if position.accuracy_m is None else position.accuracy_m
    depth_m = area.depth_m(position.longitude or 0, position.latitude or 0)
    return depth_m > 0 if abs(depth_m) > max(accuracy_m, _LEAST_MARGIN_M) else None


def side_after(area: Area, was_inside: bool, position: Position) -> bool:
    """A radio changes sides only with a fix that is clearly beyond the border."""
    # The distance to the border is dear, and matters only for a crossing.
    if is_within(area, position) == was_inside:
        return was_inside
    inside = side(area, position)
    return was_inside if inside is None else inside
