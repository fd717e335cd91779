"""`lipgate migrate`."""

import shutil
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from lipgate.store import PostgresUrl
from lipgate.store.postgres.target import Target
from tests.cluster.helpers import report
from tests.compatibility.releases import FOLDER, RELEASES
from tests.compatibility.stores.databases import read_manifest
from tests.support.basics import eventually
from tests.support.gateways import lipgate
from tests.support.outputs import Recorder
from tests.support.postgres import ask
from tests.support.radios import HERE, THERE, long, short

pytestmark = pytest.mark.postgresql

EMERGENCY = 2  # reason for sending


@pytest.fixture
def file(tmp_path):
    return tmp_path / "lip.db"


@pytest.fixture
def migrate(file, postgres_url, tmp_path):
    def run(database=postgres_url):
        config = tmp_path / "target.toml"
        config.write_text(f'[gateway]\nssi = 9001\ndatabase = "{database}"\n')
        return lipgate("migrate", file, "--config", config)

    return run


@pytest.fixture
def old(start, connect):
    """A gateway on SQLite that has heard two reports, and stopped."""
    gateway = start()
    report(connect(gateway), 1001)
    report(connect(gateway), 1002)
    gateway.stop()
    return gateway


def sqlite(file, sql):
    with closing(sqlite3.connect(file)) as database, database:
        return database.execute(sql).fetchall()


def refusal(result):
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1), result
    return result.stderr


def is_untouched(url):
    return not ask(url, "SELECT 1 FROM pg_namespace WHERE nspname = 'lipgate'")


def test_a_gateway_carries_on_from_the_copy(postgres_url, start, connect, file, migrate):
    recorder = Recorder()
    gateway = start(extra_outputs=[recorder.plugin])
    air = connect(gateway)
    air.send(1001, short(HERE))
    recorder.wait(1)
    gateway.drain()
    recorder.failure = OSError("away")
    wish = {"radios": [1002], "on": ["emergency"]}
    assert gateway.call("POST", "/v1/subscriptions", wish).status == 201
    air.send(1001, short(THERE))
    air.send(1002, short(HERE, reason=EMERGENCY))
    air.send(1003, long(None))
    air.send(1004, "0A00")
    gateway.settle(5)
    gateway.restart()
    paths = ["radios", "radios/1001/history", "subscriptions", "rejects", "audit", "journal"]
    answers = {path: gateway.get(f"/v1/{path}") for path in paths}
    gateway.stop()
    before = file.read_bytes()
    ask(postgres_url, "CREATE EXTENSION postgis")

    result = migrate()
    assert result.returncode == 0, result.stderr
    counts = {name: int(n) for n, name in map(str.split, result.stdout.splitlines()[1:])}
    assert counts.items() >= {"journal": 4, "radios": 3, "cursors": 1, "rejects": 1}.items()
    assert file.read_bytes() == before
    sql = "SELECT radio, ARRAY[ST_X(geom), ST_Y(geom)], emergency FROM lipgate.{} ORDER BY seq"
    fixes = [("1001", HERE, False), ("1001", THERE, False), ("1002", HERE, True)]
    assert ask(postgres_url, sql.format("position_history")) == fixes
    assert ask(postgres_url, sql.format("latest_positions")) == fixes[1:]

    recorder.failure = None
    gateway.document["gateway"]["database"] = postgres_url
    gateway.start()
    assert {path: gateway.get(f"/v1/{path}") for path in paths} == answers
    eventually(lambda: {update.seq for update in recorder.updates} == {1, 2, 3, 4})
    assert [update.seq for update in recorder.updates].count(1) == 1
    assert recorder.events[0].type == "emergency"

    # New rows follow the old, and a request finds the radio where the old gateway heard it.
    located = gateway.begin("POST", "/v1/radios/1001/locate", {})
    eventually(lambda: str(air.receive()["to"]) == "1001")
    air.send(1001, long(HERE, reason=32))
    assert located.result().status == 200
    assert gateway.get("/v1/radios/1001")["position"]["properties"]["seq"] == 5
    air.send(1004, "0A00")
    eventually(lambda: ask(postgres_url, "SELECT max(id) FROM lipgate.rejects") == [(2,)])


def test_every_table_and_column_of_sqlite_is_copied(old, file, migrate, postgres_url):
    """A new table fails here until it has a row below, and arrives."""
    for values in (
        "skips VALUES (-9, -5)",
        "cursors VALUES ('out', 1, 2)",
        "records VALUES ('push', 'a\tb\\', x'00ff5c', 4102444800000)",
        "rejects VALUES (7, 1, 'swmi', NULL, 'code', 'Ä\n', x'')",
        "audit VALUES (8, 1, 'desk', 'http', 'locate', '1001', '{}', NULL)",
        "audit VALUES (9, 1, 'desk', 'http', 'locate', '1001', '{}', 'ok')",
    ):
        sqlite(file, f"INSERT INTO {values}")
    sqlite(file, "DELETE FROM audit WHERE id = 9")
    sqlite(file, "DELETE FROM journal WHERE seq = 2")
    assert migrate().returncode == 0

    tables = {name for (name,) in sqlite(file, "SELECT name FROM sqlite_master WHERE type='table'")}
    for table in tables - {"reserve", "sqlite_sequence"}:
        names = sqlite(file, f"SELECT name FROM pragma_table_info('{table}')")
        columns = ", ".join(name for (name,) in names)
        rows = set(sqlite(file, f"SELECT {columns} FROM {table}"))
        assert rows, table
        assert set(ask(postgres_url, f"SELECT {columns} FROM lipgate.{table}")) == rows
    assert dict(sqlite(file, "SELECT * FROM sqlite_sequence")) == {"journal": 2, "audit": 9}
    assert ask(postgres_url, "SELECT seq, added_bytes > 0 FROM lipgate.head") == [(2, True)]
    assert ask(postgres_url, "SELECT nextval('lipgate.audit_id_seq')") == [(10,)]


def test_after_a_crash_the_log_is_read_and_the_reserve_skipped(
    postgres_url, spawn, connect, file, migrate
):
    gateway = spawn()
    air = connect(gateway)
    report(air, 1001)
    gateway.stop(signal.SIGKILL)
    files = [file, file.with_name("lip.db-wal")]
    before = [each.read_bytes() for each in files]
    assert migrate().returncode == 0
    assert [each.read_bytes() for each in files] == before
    gateway.document["gateway"]["database"] = postgres_url
    gateway.start()
    report(air, 1001, 1)
    assert ask(postgres_url, "SELECT seq FROM lipgate.journal ORDER BY 1") == [(1,), (100_002,)]
    assert ask(postgres_url, "SELECT * FROM lipgate.skips") == [(2, 100_002)]


def test_a_source_that_cannot_be_used_is_refused(old, file, migrate, postgres_url):
    assert "set gateway.database to the target" in refusal(migrate("lip.db"))
    old.start()
    assert "another gateway is using it" in refusal(migrate())
    old.stop()
    sqlite(file, "UPDATE radios SET state = x'00' WHERE radio = '1002'")
    assert "it is damaged (a radio's state" in refusal(migrate())
    sqlite(file, "PRAGMA user_version = 99")
    assert "upgrade lipgate" in refusal(migrate())
    file.write_bytes(file.read_bytes()[:8192].ljust(file.stat().st_size, b"\xff"))
    assert "it is damaged" in refusal(migrate())
    file.unlink()
    assert "no such database" in refusal(migrate())
    assert not file.exists()
    assert is_untouched(postgres_url)


def test_a_failure_near_the_end_leaves_nothing(old, file, migrate, postgres_url):
    sqlite(file, "INSERT INTO skips VALUES (1, 'no number')")
    assert "bigint" in refusal(migrate())
    assert is_untouched(postgres_url)


def test_the_target_must_be_idle_and_empty(postgres_url, old, file, migrate, node):
    sqlite(file, "INSERT INTO cursors VALUES ('recorder', 1, 1)")
    early = node("early", extra_outputs=[Recorder().plugin])
    assert "stop every node first" in refusal(migrate())
    early.stop()
    assert migrate().returncode == 0
    assert ask(postgres_url, "SELECT * FROM lipgate.cursors") == [("recorder", 1, 1)]
    assert "has data already" in refusal(migrate())
    assert ask(postgres_url, "SELECT count(*) FROM lipgate.journal") == [(2,)]


def test_a_node_that_starts_meanwhile_waits_for_the_copy(postgres_url, node, connect):
    with ThreadPoolExecutor(1) as pool, Target.open(PostgresUrl(postgres_url)) as target:
        starting = pool.submit(node, "eager")
        eventually(lambda: ask(postgres_url, "SELECT 1 FROM pg_locks WHERE NOT granted"))
        target.skip(range(1, 10))
    report(connect(starting.result()), 1001)
    assert ask(postgres_url, "SELECT seq FROM lipgate.journal") == [(10,)]


@pytest.mark.parametrize("release", RELEASES)
def test_an_older_file_is_copied_with_its_events(file, migrate, start, postgres_url, release):
    shutil.copyfile(FOLDER / release / "sqlite.db", file)
    assert migrate().returncode == 0
    gateway = start(
        gateway={"database": postgres_url, "stale_after_s": 0}, retention={"max_age_days": 0}
    )
    found = gateway.get("/v1/events?limit=1000")["events"]
    stored = read_manifest(FOLDER / release, "sqlite")["events"]
    assert sorted((e["seq"], e["type"]) for e in found) == sorted(
        (e["seq"], e["type"]) for e in stored
    )
