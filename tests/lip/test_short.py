"""The fast path for short reports, checked against the declared table."""

from dataclasses import FrozenInstanceError
from random import Random

import pytest

from lipgate import lip
from lipgate.lip import scales


def test_a_short_report_reads_the_same_with_either_fill():
    """Only a report whose fill is zeros takes the fast path."""
    chance = Random(1)
    for code in [0, 2**74 - 1, *(chance.getrandbits(74) for _ in range(20_000))]:
        quick, careful = (lip.decode((code << 4 | fill).to_bytes(10)) for fill in (0, 15))
        assert (quick, hash(quick)) == (careful, hash(careful))
    with pytest.raises(FrozenInstanceError):
        quick.longitude = 0


@pytest.mark.parametrize(("scale", "step"), [("LONGITUDE", 360 / 2**25), ("LATITUDE", 180 / 2**24)])
def test_coordinates_have_seven_decimals(scale, step):
    coding = getattr(scales, scale)
    # Multiples of 2**14 steps lie exactly halfway between two such decimals.
    for steps in [
        *range(-(2**23), 2**23, 2**14),
        *Random(1).sample(range(-(2**23), 2**23), 20_000),
    ]:
        assert coding.degrees(steps % 2**coding.width) == round(steps * step, 7)
