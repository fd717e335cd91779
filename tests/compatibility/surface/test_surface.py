"""All that a release offered to other programs is still there."""

import pytest

from tests.compatibility.releases import FOLDER, RELEASES
from tests.compatibility.surface.current import surface
from tests.compatibility.surface.outline import breaks, dumps, loads


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    return surface(tmp_path_factory.mktemp("surface"))


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_is_removed_or_newly_required(current, release):
    found = breaks(loads((FOLDER / release / "surface.txt").read_text()), current)
    assert not found, "\n".join([f"This breaks programs written for {release}:", *found])


def test_a_snapshot_loses_nothing(current):
    assert loads(dumps(current)) == current


def test_the_first_release_is_among_the_fixtures():
    assert "0.1.0" in RELEASES
