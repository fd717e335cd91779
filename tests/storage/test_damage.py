import pytest

from lipgate.store import StoreError, back_up, inspect_store
from tests.storage.helpers import pile_up
from tests.support.radios import short
from tests.support.stores import ask_store

DAMAGE = {
    "header": lambda data: b"x" * 100 + data[100:],
    "page": lambda data: data[:-8192] + b"\xff" * 4096 + data[-4096:],
    "truncated": lambda data: data[: len(data) // 2],
}


@pytest.mark.parametrize("kind", DAMAGE)
@pytest.mark.sqlite
def test_a_damaged_database_is_refused_with_advice_and_left_alone(gateway, kind):
    gateway.stop()
    pile_up(gateway, 3000)
    path = gateway.folder / "lip.db"
    path.write_bytes(broken := DAMAGE[kind](path.read_bytes()))
    copy = gateway.folder / "copy"
    for attempt in (gateway.start, lambda: inspect_store(path), lambda: back_up(path, copy)):
        with pytest.raises(StoreError, match=r"damaged.*move it aside.*backup"):
            attempt()
    assert path.read_bytes() == broken
    assert not list(gateway.folder.glob("copy*"))


@pytest.mark.sqlite
def test_a_log_without_its_database_is_kept(start, tmp_path):
    (log := tmp_path / "lip.db-wal").write_bytes(b"the last commits")
    with pytest.raises(StoreError, match="write-ahead log"):
        start()
    assert log.read_bytes() == b"the last commits"


def test_an_unreadable_state_is_damage_too(gateway, air):
    air.send(1001, short())
    gateway.settle(1)
    gateway.stop()
    ask_store(gateway, "UPDATE radios SET state = ?", b"\0")
    with pytest.raises(StoreError, match="damaged"):
        gateway.start()
