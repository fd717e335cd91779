"""Poolers, publications, and errors that a node must not keep to itself."""

from contextlib import closing

import psycopg
import pytest

from lipgate.store import StoreError
from lipgate.store.postgres import migrations
from tests.cluster.helpers import health, holds, known, report
from tests.support.basics import eventually, until_says
from tests.support.gateways import GatewayProcess, GatewayThread, lipgate
from tests.support.outputs import Recorder
from tests.support.postgres import ask, pgbouncer

pytestmark = pytest.mark.postgresql


@pytest.fixture
def pooled(postgres, postgres_url, stack):
    """Returns the database's URL through a PgBouncer with these settings."""

    def start(**settings):
        port = stack.enter_context(pgbouncer(postgres, **settings))
        return postgres.url(postgres_url.rpartition("/")[2], port)

    return start


@pytest.mark.parametrize("round_robin", [0, 1])
def test_a_pooler_in_transaction_mode_is_refused(pooled, tmp_path, round_robin):
    url = pooled(pool_mode="transaction", server_round_robin=round_robin)
    with closing(psycopg.connect(url)) as first, closing(psycopg.connect(url)) as second:
        # Two transactions at once leave the pool with two connections to choose from.
        for each in (first, second):
            each.execute("SELECT 1")
        for each in (first, second):
            each.commit()
    with pytest.raises(StoreError, match="a pooler in transaction mode"):
        GatewayThread(tmp_path, gateway={"database": url}).start()


def test_check_names_a_pooler_in_transaction_mode(pooled, tmp_path):
    gateway = GatewayProcess(tmp_path, gateway={"database": pooled(pool_mode="transaction")})
    gateway.write_config()
    ended = lipgate("check", "--config", gateway.config)
    assert ended.returncode == 1 and "a pooler in transaction mode" in ended.stdout


def test_a_pooler_in_session_mode_works_until_its_mode_is_changed(pooled, start, connect):
    url = pooled(pool_mode="session")
    gateway = start(gateway={"database": url})
    report(connect(gateway), 1001)
    assert holds(gateway) == ["lead"]
    console = f"{url.rpartition('/')[0]}/pgbouncer"
    with closing(psycopg.connect(console, autocommit=True)) as admin:
        admin.execute("SET pool_mode = 'transaction'")
    until_says(lambda: health(gateway)["store"]["error"], "a pooler in transaction mode")
    eventually(lambda: not holds(gateway))


@pytest.mark.parametrize("tables", ["none", "of the first release", "current"])
def test_a_publication_of_all_tables_stops_nothing(
    start, connect, postgres_url, monkeypatch, tables
):
    if tables != "none":
        with monkeypatch.context() as patch, psycopg.connect(postgres_url) as database:
            if tables != "current":
                patch.setattr(migrations, "MIGRATIONS", migrations.MIGRATIONS[:1])
            database.execute("SET search_path = lipgate")
            migrations.migrate(database)
    ask(postgres_url, "CREATE PUBLICATION everything FOR ALL TABLES")
    gateway = start(gateway={"database": postgres_url})
    report(connect(gateway), 1001)
    assert gateway.call("DELETE", "/v1/radios/1001/history").body["erased"] == 1
    without_identity = """
        SELECT relname FROM pg_publication_tables
        JOIN pg_class ON oid = format('%I.%I', schemaname, tablename)::regclass
        WHERE relreplident <> 'f'
        AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = pg_class.oid AND indisprimary)
    """
    assert ask(postgres_url, without_identity) == []


def test_an_error_in_the_heartbeat_is_logged_and_shown_until_it_ends(node, connect, caplog):
    a, b = node("a"), node("b")
    cluster = a.core.store.cluster

    async def failing(session):
        raise KeyError("surprise")

    cluster._heartbeat = failing
    until_says(lambda: health(a)["store"]["error"], "heartbeat: KeyError('surprise')")
    eventually(lambda: holds(b) == ["lead"])
    assert a.call("GET", "/readyz").status == 503
    [logged] = [each for each in caplog.records if "The heartbeat has failed" in each.message]
    assert logged.exc_info[0] is KeyError
    del cluster._heartbeat
    eventually(lambda: health(a)["ready"])
    report(connect(b), 1001)
    known(a, 1001)


def test_a_takeover_that_the_store_refuses_is_logged(node, postgres_url, caplog):
    recorder = Recorder()
    a, b = (node(name, extra_outputs=[recorder.plugin]) for name in "ab")
    ask(postgres_url, "ALTER TABLE lipgate.cursors RENAME TO away")
    a.stop()
    eventually(lambda: "cannot take over output recorder: relation" in caplog.text)
    ask(postgres_url, "ALTER TABLE lipgate.away RENAME TO cursors")
    eventually(lambda: "output recorder" in holds(b))
