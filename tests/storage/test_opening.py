"""Databases that a gateway must refuse, and how it says so."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from lipgate.cli.config import ConfigError
from lipgate.store import PostgresUrl, StoreError, inspect_store
from tests.support.basics import free_port
from tests.support.gateways import GatewayProcess, GatewayThread, lipgate
from tests.support.postgres import ask


def start_on(folder, database):
    with GatewayThread(folder, gateway={"database": str(database)}):
        pass


@pytest.mark.parametrize("is_sqlite", [True, False])
def test_somebody_elses_file_is_refused_and_left_alone(tmp_path, is_sqlite):
    path = tmp_path / "other"
    if is_sqlite:
        with closing(sqlite3.connect(path)) as database:
            database.execute("CREATE TABLE invoices (n)")
    else:
        path.write_text("Dear diary\n" * 100)
    before = path.read_bytes()
    with pytest.raises(StoreError, match="another program" if is_sqlite else "not a database"):
        start_on(tmp_path, path)
    assert path.read_bytes() == before


def test_a_second_gateway_on_one_file_is_refused(tmp_path):
    with (
        GatewayThread(tmp_path, gateway={"database": "lip.db"}),
        pytest.raises(StoreError, match="another gateway"),
    ):
        start_on(tmp_path, "lip.db")


def test_somebody_elses_schema_is_refused(tmp_path, postgres_url):
    ask(postgres_url, "CREATE SCHEMA lipgate; CREATE TABLE lipgate.invoices (n int)")
    with pytest.raises(StoreError, match="another program"):
        start_on(tmp_path, postgres_url)


def test_an_account_needs_no_more_than_its_schema(tmp_path, postgres_url):
    url = postgres_url.replace("//lipgate@", "//humble@")
    ask(postgres_url, "CREATE ROLE humble LOGIN")
    with pytest.raises(StoreError, match="permission denied"):
        inspect_store(PostgresUrl(url))
    ask(postgres_url, "CREATE SCHEMA lipgate AUTHORIZATION humble")
    assert inspect_store(PostgresUrl(url)).endswith("whose tables will be created")
    assert ask(url, "SELECT count(*) FROM pg_tables WHERE schemaname = 'lipgate'") == [(0,)]
    start_on(tmp_path, url)
    assert inspect_store(PostgresUrl(url)).endswith("schema version 3")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@127.0.0.1:{port}/lip",
        "postgres://127.0.0.1:{port}/lip?password=hunter2",
        "postgresql://me:hunter2%zz@127.0.0.1:{port}/lip",
        "postgresql://me:hunter2/x@127.0.0.1:{port}/lip",
        "postgresql://me:x@hunter2@127.0.0.1:{port}/lip",
        "postgresql://me:hunter2?a=b@127.0.0.1:{port}/lip",
    ],
)
def test_a_password_is_never_shown(url):
    location = PostgresUrl(url.format(port=free_port()))
    with pytest.raises(StoreError) as refusal:
        inspect_store(location)
    assert "hunter2" not in f"{refusal.value} {location!r}"


def test_backup_points_to_pg_dump(tmp_path):
    gateway = GatewayProcess(tmp_path, gateway={"database": "postgresql://127.0.0.1/lip"})
    gateway.write_config()
    ended = lipgate("backup", "--config", gateway.config, tmp_path / "copy")
    assert ended.returncode == 1 and "pg_dump" in ended.stderr


def test_without_psycopg_only_postgresql_is_refused(tmp_path):
    program = "import sys; sys.modules['psycopg'] = None; from lipgate.cli.main import main; main()"

    def check(database):
        gateway = GatewayProcess(tmp_path, gateway={"database": database})
        gateway.write_config()
        command = [sys.executable, "-c", program, "check", "--config", gateway.config]
        return subprocess.run(command, capture_output=True, text=True, timeout=60)

    assert check("lip.db").returncode == 0
    assert "[postgres]" in check("postgresql://127.0.0.1/lip").stdout


def test_libpqs_keywords_are_not_taken_for_a_file(tmp_path):
    with pytest.raises(ConfigError, match="postgresql://") as refusal:
        start_on(tmp_path, "host=127.0.0.1 password=hunter2")
    assert "hunter2" not in str(refusal.value)
