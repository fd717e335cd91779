"""The store within the limits of the oldest SQLite that it accepts."""

import asyncio
import sqlite3
from datetime import UTC, datetime

import pytest

from lipgate.model import Presence, RadioState
from lipgate.store import (
    AuditRecord,
    Commit,
    Cursor,
    Reject,
    Renaming,
    Row,
    StoreError,
    back_up,
    inspect_store,
    open_store,
)
from tests.support.radios import short

pytestmark = pytest.mark.sqlite

RADIOS = [str(ssi) for ssi in range(1001, 2201)]
COUNT = len(RADIOS)


@pytest.fixture(autouse=True)
def few_variables(monkeypatch):
    connect = sqlite3.connect

    def limited(*arguments, **options):
        database = connect(*arguments, **options)
        database.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
        return database

    monkeypatch.setattr(sqlite3, "connect", limited)


def states(radios):
    known = {"seq": 1, "presence": Presence.ONLINE, "last_heard": datetime(2026, 3, 1, tzinfo=UTC)}
    return [(RadioState(radio=radio, name=None, **known), b"{}") for radio in radios]


async def entries(store):
    rows = [Row(n, n, r, "swmi", 0, b"\x0a", 8, 0, n, None) for n, r in enumerate(RADIOS, 1)]
    await store.append(Commit(rows, [None] * COUNT, states(RADIOS)))
    assert await store.fixes(RADIOS, (0, COUNT), range(COUNT + 1), COUNT) == rows
    moved = [f"262-1-{radio}" for radio in RADIOS]
    await store.rename(Renaming("262-1-{}".format, False, RADIOS, states(moved), {}, {}))
    assert sorted(await store.visitors()) == moved
    assert await store.pruning.delete([row.seq for row in rows]) == COUNT


async def cursors(store):
    saved = {radio: Cursor(1, 2) for radio in RADIOS}
    await store.save_cursors(saved)
    assert await store.cursors() == saved


async def rejects(store):
    await store.add_rejects([Reject(1, "swmi", "peer", "code", "cause", b"")] * COUNT, COUNT)
    assert len(await store.rejects(2 * COUNT)) == COUNT
    await store.pruning.delete_rejects("none", "none", "peer")
    assert await store.rejects(1) == []


async def records(store):
    for value, left in [(b"x", COUNT), (None, 0), (b"y", COUNT)]:
        await store.save_records("kind", dict.fromkeys(RADIOS, value))
        assert len(await store.records("kind")) == left
    await store.pruning.delete_records("kind", b"y")
    assert await store.records("kind") == []


async def audit(store):
    await store.add_audits([AuditRecord(1, "app", "http", "locate", "1001", "{}", "ok")] * COUNT)
    assert len(await store.audit(2 * COUNT, None, "1001", "app")) == COUNT
    await store.expire(2, 2)
    assert await store.audit(1, None, None, None) == []


async def opened(path, work):
    async with open_store(path) as store:
        await work(store)


@pytest.mark.parametrize("work", [entries, cursors, rejects, records, audit])
def test_no_statement_has_over_999_variables(tmp_path, work):
    asyncio.run(opened(tmp_path / "lip.db", work))


def test_a_burst_of_reports_is_committed(gateway, air):
    for radio in RADIOS[:200]:
        air.send(int(radio), short())
    gateway.settle(200)
    assert len(gateway.get("/v1/radios?limit=1000")["radios"]) == 200


def test_an_older_library_is_refused_before_anything_is_created(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    path = tmp_path / "lip.db"
    for attempt in (
        lambda: asyncio.run(opened(path, cursors)),
        lambda: inspect_store(path),
        lambda: back_up(path, tmp_path / "copy"),
    ):
        with pytest.raises(StoreError, match=r"SQLite 3\.27 or later, and this Python has 3\.26"):
            attempt()
    assert list(tmp_path.iterdir()) == []


def test_a_library_without_json_is_refused(tmp_path, monkeypatch):
    class WithoutJson(sqlite3.Connection):
        def execute(self, sql):
            return super().execute(sql.replace("json_each", "absent"))

    monkeypatch.setattr(sqlite3, "connect", WithoutJson)
    with pytest.raises(StoreError, match="JSON functions"):
        inspect_store(tmp_path / "lip.db")
