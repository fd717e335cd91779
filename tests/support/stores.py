"""Reaching into a gateway's store, whichever it has."""

import sqlite3
from contextlib import closing, contextmanager

from . import postgres


def is_shared(gateway):
    return gateway.document["gateway"]["database"].startswith("postgres")


def ask_file(path, sql, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(sql, values).fetchall()


def ask_store(gateway, sql, *values):
    """Each value has a `?`."""
    database = gateway.document["gateway"]["database"]
    if is_shared(gateway):
        url = f"{database}?options=-csearch_path%3Dlipgate"
        return postgres.ask(url, sql.replace("?", "%s"), *values)
    return ask_file(gateway.folder / database, sql, *values)


@contextmanager
def failing_disk(gateway):
    """The journal takes no rows meanwhile."""
    if is_shared(gateway):
        body = "BEGIN RAISE 'disk is full'; END"
        ask_store(gateway, f"CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $${body}$$")
        action, undo = "EXECUTE FUNCTION fail()", "DROP FUNCTION fail CASCADE"
    else:
        action, undo = "BEGIN SELECT RAISE(ABORT, 'disk is full'); END", "DROP TRIGGER failing"
    ask_store(gateway, f"CREATE TRIGGER failing BEFORE INSERT ON journal {action}")
    yield
    ask_store(gateway, undo)
