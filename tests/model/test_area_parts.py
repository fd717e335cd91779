"""Parts of an area that adjoin or overlap count as one."""

import pytest

from lipgate.model.areas import MultiPolygon


def box(west, south, east, north):
    return [[[west, south], [east, south], [east, north], [west, north], [west, south]]]


def area(parts):
    return MultiPolygon(type="MultiPolygon", coordinates=parts)


def lattice(strips):
    starts = [number / strips for number in range(strips)]
    across = [box(0, start, 1, start + 0.5 / strips) for start in starts]
    return across + [box(start, 0, start + 0.5 / strips, 1) for start in starts]


@pytest.mark.parametrize("second_west", [0.01, 0.005])
def test_no_border_runs_between_the_parts(second_west):
    parts = [box(0, -0.01, 0.01, 0.01), box(second_west, -0.01, 0.02, 0.01)]
    assert area(parts).contains(0.01, 0)
    assert area(parts).depth_m(0.01, 0) == pytest.approx(1110, abs=5)
    assert area(parts).coordinates == parts


def test_a_mesh_with_the_most_vertices_is_one_area():
    cells = [box(x, y, x + 1, y + 1) for x in range(50) for y in range(40)]
    assert area(cells).depth_m(25, 1) == pytest.approx(110_575, abs=5)


def test_a_part_that_crosses_itself_is_refused_with_the_place():
    bow_tie = [[[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]]]
    with pytest.raises(ValueError, match=r"Self-intersection\[1 1\]"):
        area([box(5, 5, 6, 6), bow_tie])


@pytest.mark.parametrize(
    ("strips", "cause"), [(60, "once its parts are merged"), (1000, "overlap in too many places")]
)
def test_parts_that_would_merge_into_too_many_vertices_are_refused(strips, cause):
    with pytest.raises(ValueError, match=cause):
        area(lattice(strips))
