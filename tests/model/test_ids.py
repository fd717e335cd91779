import pytest

from lipgate.model import Identity, Network, identity, radio_id

HOME = Network(262, 1001)


@pytest.mark.parametrize(
    "spelling",
    [
        1001,
        "1001",
        "00001001",
        "262-1001-1001",
        "0262-01001-00001001",
        "262100100001001",
        "2620100100001001",
        "02620100100001001",
        262100100001001,
    ],
)
def test_every_spelling_of_a_home_radio_gives_one_id(spelling):
    assert radio_id(spelling, HOME) == "1001"


@pytest.mark.parametrize("spelling", ["204-0010-7", "204001000000007", "2040001000000007"])
def test_another_network_stays_in_the_id_only_when_home_is_set(spelling):
    assert radio_id(spelling, HOME) == "204-10-7"
    assert radio_id(spelling) == "7"


@pytest.mark.parametrize(
    "spelling",
    [
        *["", "-1", -1, 2**24, "16777216", "1024-1-1", "1-16384-1", "1001\n", "١٢٣", "10 01"],
        *["ext-", "ext-a/b", "ext-#", "ext-" + "x" * 65, True, 1001.0, None, [1001]],
    ],
)
def test_what_is_no_id_is_refused(spelling):
    with pytest.raises(ValueError, match="not a radio id"):
        radio_id(spelling, HOME)


def test_an_id_tells_its_address():
    assert identity("1001") == Identity(1001, None)
    assert identity("204-10-7") == Identity(7, Network(204, 10))
    assert identity(radio_id("ext-Drone_1.a")) is None
