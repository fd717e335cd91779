"""What only a large fleet meets: states unpacked late, and garbage among frozen objects."""

import asyncio
import gc
import weakref

import pytest

from lipgate.cli import garbage
from lipgate.core.directory import Directory
from lipgate.core.fleet import fleet as fleet_module
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.radio import Radio
from lipgate.model.selectors import RadioSet
from lipgate.store import StoreError
from tests.support.radios import short

SAVED = (
    b'{"seq":7,"presence":"online","since":null,"heard":1000,"link":"swmi","peer":null,"fix":null,'
    b'"initial":null,"reported":0,"wrong":null,"reference":null,"missed":0,"marks":{}}'
)


@pytest.fixture
def load(monkeypatch):
    monkeypatch.setattr(fleet_module, "_UNPACKED_AT_START", 1)
    return lambda saved: Fleet(saved.items(), Directory(None, None, [], {}))


def test_a_radio_that_is_still_packed_is_like_any_other(load):
    fleet = load(dict.fromkeys(["10", "9", "100", "11"], SAVED))
    newer = Radio.unpack("100", SAVED.replace(b'"seq":7', b'"seq":8'), None)
    fleet.update({"100": newer})
    assert (len(fleet), list(fleet.ids())) == (4, ["9", "10", "11", "100"])
    assert (fleet.known("9").seq, fleet.get("12")) == (7, None)
    asyncio.run(fleet.unpack_rest())
    assert [fleet.known(radio).seq for radio in fleet.ids()] == [7, 7, 7, 8]


def test_damage_that_is_found_late_is_named(load):
    fleet = load({"1": SAVED, "2": b"\0"})
    with pytest.raises(StoreError, match="damaged"):
        asyncio.run(fleet.unpack_rest())


def test_a_range_holds_both_its_ends_and_only_numbers(load):
    fleet = load(dict.fromkeys(["8", "9", "10", "x-1", "1000", "1001"], SAVED))
    assert list(fleet.ids_in(range(9, 1001))) == ["9", "10", "1000"]


@pytest.mark.parametrize(
    ("selectors", "listed"),
    [
        (["9-1000"], "9 10 1000"),
        (["group:fire", "group:none", "7", "8"], "8 1001 ext-a"),
        (["*"], "8 9 10 1000 1001 ext-a"),
    ],
)
def test_the_listed_radios_of_a_set_are_found_by_index(tmp_path, selectors, listed):
    path = tmp_path / "radios.csv"
    path.write_text("radio,groups\n1001,fire\n8,\n1000,police\n10,\n9,\next-a,Fire\n")
    assert Directory(path, None, [], {}).within(RadioSet.of(selectors)) == set(listed.split())


class Knot:
    def __init__(self):
        self.itself = self


def test_a_frozen_cycle_is_collected_once_the_heap_has_stayed_large(monkeypatch):
    monkeypatch.setattr(garbage, "_ROUNDS", 2)
    with garbage.manual_collection():
        old = Knot()
        collector = garbage.Collector([])
        frozen, fresh = weakref.ref(old), weakref.ref(Knot())
        del old
        asyncio.run(collector.collect())
        assert frozen()
        assert not fresh()
        monkeypatch.setattr(garbage, "_GROWTH", 0)
        for _ in range(2):
            asyncio.run(collector.collect())
        assert not frozen()
    assert gc.isenabled()


def test_a_page_that_is_sent_in_pieces_is_one_document(gateway, air):
    for radio in range(1001, 1251):
        air.send(radio, short())
    gateway.settle(250)
    path = "/ogc/collections/radios/items"
    assert [each["id"] for each in gateway.get(path)["features"]] == list(
        map(str, range(1001, 1251))
    )
    with gateway.open("HEAD", path) as response:
        assert (response.status, response.read()) == (200, b"")
