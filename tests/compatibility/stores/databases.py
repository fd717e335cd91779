"""Saving a database as a fixture, and opening a copy of one."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from tests.support.postgres import ask, program

from .rig import Rig

FILE = "lip.db"


def create_postgres(server):
    """An empty database that can have the views, which a migration must cope with."""
    sql = "SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'"
    if not ask(server.url("postgres"), sql):
        pytest.skip("needs PostGIS")
    return server.create()


def dump(url):
    """Plain SQL, without comments or commands that only psql knows."""
    # Unlogged tables do not outlast a crash, and they hold times from the server's own clock.
    options = ["--no-owner", "--no-privileges", "--inserts", "--no-unlogged-table-data"]
    command = [program("pg_dump"), *options, url]
    text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return re.sub(r"^(--.*|\\.*)?\n", "", text, flags=re.MULTILINE)


def read_views(url):
    def rows(view):
        sql = f"SELECT to_json(each) FROM lipgate.{view} AS each ORDER BY seq"
        return [row for (row,) in ask(f"{url}?options=-cTimeZone%3DUTC", sql)]

    return {view: rows(view) for view in ("latest_positions", "position_history")}


def read_manifest(release, store):
    return json.loads((release / f"{store}.json").read_text(encoding="utf-8"))


@contextmanager
def restored(release, folder, server):
    """The value of `gateway.database` for a copy. Without a server it is the SQLite file."""
    if server is None:
        shutil.copyfile(release / "sqlite.db", folder / FILE)
        yield FILE
        return
    url = create_postgres(server)
    ask(url, (release / "postgresql.sql").read_text(encoding="utf-8"))
    try:
        yield url
    finally:
        server.drop(url)


@contextmanager
def reopened(release, folder, server, manifest):
    """A gateway on a copy. Its clock goes on where the release stopped, so nothing has expired."""
    with (
        restored(release, folder, server) as database,
        Rig(folder, manifest["settings"], database) as rig,
    ):
        rig.start(manifest["stopped_at"])
        yield rig
