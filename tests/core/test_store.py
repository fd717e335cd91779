"""What both stores do alike."""

import asyncio
import threading
from contextlib import nullcontext
from datetime import UTC, datetime

import pytest

from lipgate.model import Presence, RadioState
from lipgate.store import (
    URGENT,
    AuditRecord,
    Commit,
    Cursor,
    PostgresUrl,
    Reject,
    Row,
    SharedStore,
    StoreError,
    open_store,
)
from lipgate.store.postgres import migrations as postgres_migrations
from lipgate.store.sql import GROUP, in_groups
from lipgate.store.sqlite import migrations as sqlite_migrations
from tests.support.basics import TIMEOUT_S

AWKWARD = "O'Brien; 100% ? \\ \U0001f692"


def row(seq, flags=0):
    return Row(seq, 1000 + seq, "1001", "swmi", 0, b"\x0a\x00", 8, flags, None, None)


def state(name=None):
    heard = datetime(2026, 3, 1, tzinfo=UTC)
    return RadioState(radio="1001", name=name, seq=1, presence=Presence.ONLINE, last_heard=heard)


def with_store(location, work):
    async def run():
        async with open_store(location) as store:
            return await work(store)

    return asyncio.run(run())


def append(location, rows, *radios):
    async def work(store):
        async with store.write_lock() if isinstance(store, SharedStore) else nullcontext():
            await store.append(Commit(rows, [None] * len(rows), radios))

    with_store(location, work)


def last_seq(location):
    return with_store(location, lambda store: store.head()).seq


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    if request.param == "sqlite":
        return tmp_path / "new folder" / "lip.db"
    return PostgresUrl(request.getfixturevalue("postgres_url"))


@pytest.fixture
def migrations(location):
    return postgres_migrations if isinstance(location, PostgresUrl) else sqlite_migrations


def test_rows_are_read_back_after_reopening(location):
    rows = [row(1), row(2, URGENT), *map(row, range(3, 400))]
    append(location, rows, (state(AWKWARD + "\0"), b"{}"))
    assert with_store(location, lambda store: store.read(0, 400, 400)) == rows
    assert with_store(location, lambda store: store.read(1, 2, 10)) == [rows[1]]
    assert with_store(location, lambda store: store.read(0, 3, 10, urgent=True)) == [rows[1]]
    assert with_store(location, lambda store: store.radios()) == [("1001", b"{}")]


def test_a_failed_append_leaves_nothing(location):
    with pytest.raises(StoreError):
        append(location, [row(1)], (state(), None))
    assert last_seq(location) == 0


def test_a_seq_is_not_used_again_after_its_row_is_deleted(location):
    append(location, [row(1), row(2)])
    assert with_store(location, lambda store: store.pruning.delete([1, 2, 3])) == 2
    assert last_seq(location) == 2


def test_only_the_latest_rejects_are_kept(location):
    rejects = [Reject(n, "swmi", None, "framing", AWKWARD, b"x") for n in range(5)]
    with_store(location, lambda store: store.add_rejects(rejects, keep=3))
    assert with_store(location, lambda store: store.rejects(10)) == rejects[:1:-1]


def test_a_cursor_never_moves_back(location):
    for cursor in (Cursor(5, 5), Cursor(5, 9), Cursor(4, 4)):
        with_store(location, lambda store, at=cursor: store.save_cursors({"out": at}))
    assert with_store(location, lambda store: store.open_cursor("out", Cursor(0, 0))) == (5, 9)


def test_the_audit_record_is_searched_by_whole_ids_and_text_stays_text(location):
    async def work(store):
        for radios in ("1001 1002", "10011", ""):
            await store.add_audit(AuditRecord(1, AWKWARD, "http", "locate", radios, "{}", None))
        searches = [(None, None), ("1001", None), ("100", None), (None, AWKWARD), (None, "%\0")]
        return [[n for n, _ in await store.audit(9, None, *each)] for each in searches]

    assert with_store(location, work) == [[3, 2, 1], [1], [], [3, 2, 1], []]


async def fill_audit(store, radios):
    records = [
        AuditRecord(n, "desk", "http", "locate", each, "{}", None) for n, each in enumerate(radios)
    ]
    sql = f"INSERT INTO audit ({', '.join(AuditRecord._fields)}) VALUES {{}}"
    await store._writer.write(list(in_groups(sql, records)))


def test_a_search_of_the_audit_record_goes_on_from_window_to_window(location, monkeypatch):
    monkeypatch.setattr("lipgate.store.base._AUDIT_WINDOW", 3)

    async def work(store):
        await fill_audit(store, ["7", "7", *["8"] * 7, "7", "7"])
        searches = [(20, None, None), (20, None, "7"), (3, None, "7"), (2, 10, "7")]
        return [[n for n, _ in await store.audit(*each, None)] for each in searches]

    assert with_store(location, work) == [[*range(11, 0, -1)], [11, 10, 2, 1], [11, 10, 2], [2, 1]]


def test_no_search_holds_up_the_read_of_an_emergency(location):
    append(location, [row(1), row(2, URGENT)])

    async def work(store):
        released = threading.Event()
        searches = [
            store._searcher.run(lambda _: released.wait(TIMEOUT_S)),
            store.audit(9, None, "1001", None),
            store.export(0, 9, 9),
            store.fixes(None, (0, 9), range(9), 9),
            store.track("1001", (0, 0), 9, 9, backwards=False),
            store.next_seq(0),
            store.rejects(9),
            store.pruning.oldest(0, 9, 9),
            store.pruning.of_radio("1001", range(9), 9),
        ]
        tasks = list(map(asyncio.create_task, searches))
        await asyncio.sleep(0.1)
        found = await store.read(0, 9, 9, urgent=True), await store.read(0, 1, 9)
        # They all wait behind the first, so none of them uses the deliveries' connection.
        assert not any(task.done() for task in tasks)
        released.set()
        await asyncio.gather(*tasks)
        return found

    assert with_store(location, work) == ([row(2, URGENT)], [row(1)])


async def counts_during(store, table, work):
    """Each count of the table's rows that another user of the writer gets to see."""
    task, counts = asyncio.create_task(work), []
    while not task.done():
        counts += await store._writer.query(f"SELECT count(*) FROM {table}")
    await task
    counts += await store._writer.query(f"SELECT count(*) FROM {table}")
    return list(dict.fromkeys(count for (count,) in counts))


def test_large_writes_and_deletions_let_other_writes_between_their_steps(location):
    rising = [0, GROUP, 2 * GROUP, 3 * GROUP]
    records = {str(n): b"value" for n in range(3 * GROUP)}
    rejects = [Reject(1, "swmi", None, "framing", "radio 7: bad", b"")] * len(records)
    cursors = dict.fromkeys(records, Cursor(1, 1))

    async def work(store):
        async def check(table, change, counts):
            assert (await counts_during(store, table, change))[-3:] == counts[-3:]

        await check("records", store.save_records("answer", records, 5), rising)
        await check("records", store.expire(5, 0), rising[::-1])
        await store.save_records("answer", records)
        await check("records", store.pruning.delete_records("answer", b"val"), rising[::-1])
        # Only 166 rejects fit in 999 variables.
        await check("rejects", store.add_rejects(rejects, keep=9999), [332, 498, 600])
        await check(
            "rejects", store.pruning.delete_rejects("radio 7: ", " about 7, ", "7"), rising[::-1]
        )
        await check("cursors", store.save_cursors(cursors), rising)
        await fill_audit(store, ["7"] * (3 * GROUP + 1))
        await check("audit", store.expire(0, 3 * GROUP), [n + 1 for n in rising[::-1]])
        await fill_audit(store, ["1001 " * 250_000] * 3)
        await check("audit", store.expire(0, 3), [3, 2, 1])

    with_store(location, work)


def test_a_large_save_does_not_undo_a_later_one(location):
    async def work(store):
        many = {str(n): b"old" for n in range(3 * GROUP)}
        later = {str(3 * GROUP - 1): b"new", str(3 * GROUP - 2): None}
        await asyncio.gather(store.save_records("plan", many), store.save_records("plan", later))
        return [await store.record("plan", key, 0) for key in later]

    assert with_store(location, work) == [b"new", None]


def test_numbers_at_the_ends_of_the_range_are_compared_like_any(location):
    append(location, [row(1)._replace(fix_ms=5)])
    least, most = -(2**63), 2**63 - 1

    async def work(store):
        assert await store.next_seq(most) is None
        assert await store.audit(9, most, None, None) == []
        return [
            await store.read(least, most, 9),
            await store.track("1001", (most, most), least, 9, backwards=True),
            await store.fixes(["1001", "\0"], (least, most), range(most), 9),
        ]

    assert with_store(location, work) == [[row(1)._replace(fix_ms=5)]] * 3


def test_postgresql_takes_a_lone_surrogate(postgres_url):
    location, reject = PostgresUrl(postgres_url), Reject(1, "swmi", None, "framing", "\ud800", b"")
    with_store(location, lambda store: store.add_rejects([reject], keep=3))
    assert with_store(location, lambda store: store.rejects(1))[0].cause == "\ufffd"


def test_a_migration_keeps_the_data_and_a_failed_one_changes_nothing(
    location, migrations, monkeypatch
):
    append(location, [row(1)])
    scripts, step = migrations.MIGRATIONS, "ALTER TABLE journal ADD COLUMN later TEXT"
    monkeypatch.setattr(migrations, "MIGRATIONS", [*scripts, f"{step}; SELECT * FROM nowhere"])
    with pytest.raises(StoreError, match="nowhere"):
        last_seq(location)
    # The step would fail now if it had been kept, or if it were run twice.
    monkeypatch.setattr(migrations, "MIGRATIONS", [*scripts, step])
    for _ in range(2):
        assert with_store(location, lambda store: store.read(0, 1, 1)) == [row(1)]
    monkeypatch.setattr(migrations, "MIGRATIONS", scripts)
    with pytest.raises(StoreError, match=rf"version {len(scripts) + 1}.*upgrade lipgate"):
        last_seq(location)
