import asyncio
import sqlite3
from contextlib import closing

import pytest

from lipgate.store import URGENT, Reject, Row, Store, StoreError, migrations


def row(seq, flags=0):
    return Row(seq, 1000 + seq, "1001", "swmi", 0, b"\x0a", 8, flags, None, None)


def with_store(path, work):
    async def run():
        async with Store.open(path) as store:
            return await work(store)

    return asyncio.run(run())


def ask(path, sql):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(sql).fetchall()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new folder" / "lip.db"


def test_rows_are_read_back_after_reopening(path):
    rows = [row(1), row(2, URGENT), row(3)]
    with_store(path, lambda store: store.append(rows, [("1001", b"{}")]))
    assert with_store(path, lambda store: store.read(0, 3, 10)) == rows
    assert with_store(path, lambda store: store.read(1, 2, 10)) == [rows[1]]
    assert with_store(path, lambda store: store.read(0, 3, 10, urgent=True)) == [rows[1]]
    assert with_store(path, lambda store: store.radios()) == [("1001", b"{}")]
    assert ask(path, "PRAGMA journal_mode") == [("wal",)]


def test_a_failed_append_leaves_nothing(path):
    with pytest.raises(StoreError):
        with_store(path, lambda store: store.append([row(1)], [("1001", None)]))
    assert with_store(path, lambda store: store.last_seq()) == 0


def test_a_seq_is_not_used_again_after_its_row_is_deleted(path):
    with_store(path, lambda store: store.append([row(1), row(2)], []))
    ask(path, "DELETE FROM journal")
    assert with_store(path, lambda store: store.last_seq()) == 2


def test_only_the_latest_rejects_are_kept(path):
    rejects = [Reject(n, "swmi", None, "framing", "bad", b"x") for n in range(5)]
    with_store(path, lambda store: store.add_rejects(rejects, keep=3))
    assert with_store(path, lambda store: store.rejects(10)) == rejects[:1:-1]


def test_a_migration_keeps_the_data_and_a_failed_one_changes_nothing(path, monkeypatch):
    with_store(path, lambda store: store.append([row(1)], []))
    scripts, version = migrations.MIGRATIONS, len(migrations.MIGRATIONS)
    step = "ALTER TABLE journal ADD COLUMN later TEXT"
    monkeypatch.setattr(migrations, "MIGRATIONS", [*scripts, f"{step}; SELECT * FROM nowhere"])
    with pytest.raises(StoreError, match="nowhere"):
        with_store(path, Store.last_seq)
    assert ask(path, "PRAGMA user_version") == [(version,)]
    monkeypatch.setattr(migrations, "MIGRATIONS", [*scripts, step])
    assert with_store(path, lambda store: store.read(0, 1, 1)) == [row(1)]
    assert ask(path, "PRAGMA user_version") == [(version + 1,)]


def test_a_newer_schema_is_refused(path):
    with_store(path, Store.last_seq)
    ask(path, "PRAGMA user_version = 999")
    with pytest.raises(StoreError, match=r"version 999.*upgrade lipgate"):
        with_store(path, Store.last_seq)


@pytest.mark.parametrize("is_sqlite", [True, False])
def test_somebody_elses_file_is_refused_and_left_alone(tmp_path, is_sqlite):
    path = tmp_path / "other"
    if is_sqlite:
        ask(path, "CREATE TABLE invoices (n)")
    else:
        path.write_text("Dear diary\n" * 100)
    before = path.read_bytes()
    with pytest.raises(StoreError, match="another program" if is_sqlite else "not a database"):
        with_store(path, Store.last_seq)
    assert path.read_bytes() == before


def test_a_second_gateway_is_refused(path):
    async def open_again(_):
        async with Store.open(path):
            pass

    with pytest.raises(StoreError, match="another gateway"):
        with_store(path, open_again)
