"""The SQLite schema. Version N is the first N scripts: add one, and never edit a released one."""

import sqlite3

from lipgate.store.rows import StoreError
from lipgate.store.sql import refuse_newer

APPLICATION_ID = int.from_bytes(b"LIPg")

MIGRATIONS = [
    """
    CREATE TABLE journal (
        seq INTEGER PRIMARY KEY AUTOINCREMENT,
        received_ms INTEGER NOT NULL,
        radio TEXT NOT NULL,
        link TEXT,
        kind INTEGER NOT NULL,
        data BLOB NOT NULL,
        bits INTEGER,
        flags INTEGER NOT NULL,
        fix_ms INTEGER,
        context BLOB
    );
    CREATE INDEX journal_track ON journal (radio, fix_ms) WHERE fix_ms IS NOT NULL;
    CREATE INDEX journal_urgent ON journal (seq) WHERE flags & 1;
    INSERT INTO sqlite_sequence VALUES ('journal', 0);
    CREATE TABLE reserve (size INTEGER NOT NULL);
    INSERT INTO reserve VALUES (0);
    CREATE TABLE skips (start INTEGER PRIMARY KEY, stop INTEGER NOT NULL);
    CREATE TABLE radios (radio TEXT PRIMARY KEY, state BLOB NOT NULL) WITHOUT ROWID;
    CREATE TABLE cursors (
        name TEXT PRIMARY KEY,
        seq INTEGER NOT NULL,
        urgent_seq INTEGER NOT NULL
    ) WITHOUT ROWID;
    CREATE TABLE rejects (
        id INTEGER PRIMARY KEY,
        received_ms INTEGER NOT NULL,
        link TEXT NOT NULL,
        peer TEXT,
        code TEXT NOT NULL,
        cause TEXT NOT NULL,
        data BLOB NOT NULL
    );
    CREATE TABLE records (
        kind TEXT NOT NULL,
        key TEXT NOT NULL,
        value BLOB NOT NULL,
        expires_ms INTEGER,
        PRIMARY KEY (kind, key)
    );
    CREATE INDEX records_expiry ON records (expires_ms) WHERE expires_ms IS NOT NULL;
    CREATE TABLE audit (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        time_ms INTEGER NOT NULL,
        client TEXT NOT NULL,
        via TEXT NOT NULL,
        verb TEXT NOT NULL,
        radios TEXT NOT NULL,
        request TEXT NOT NULL,
        outcome TEXT
    );
    CREATE INDEX audit_time ON audit (time_ms);
    """,
    """
    -- Each type of event gets a flag. A row's events are the first list in its context.
    UPDATE journal SET flags = flags | (
        SELECT coalesce(sum(column2), 0) FROM (VALUES
            ('"emergency"', 256), ('"emergency_cleared"', 512), ('"no_fix"', 1024),
            ('"status"', 2048), ('"power_on"', 4096), ('"power_off"', 8192),
            ('"low_battery"', 16384), ('"stale"', 32768)
        ) WHERE instr(CAST(context AS TEXT), column1)
            BETWEEN 1 AND instr(CAST(context AS TEXT), ']')
    ) WHERE CAST(substr(context, 1, 9) AS TEXT) = '{"events"';
    CREATE INDEX journal_events ON journal (received_ms, seq, flags) WHERE flags >= 256;
    CREATE INDEX journal_radio_events ON journal (radio, received_ms, seq) WHERE flags >= 256;
    """,
]


def check_version(database: sqlite3.Connection) -> int:
    """The schema version, 0 for an empty file. It writes nothing."""
    (owner,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if owner != APPLICATION_ID and database.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise StoreError("it belongs to another program; choose another gateway.database")
    refuse_newer(version, len(MIGRATIONS))
    return int(version)


def migrate(database: sqlite3.Connection, version: int) -> None:
    """Each step is one transaction, so a crash leaves a whole version."""
    for number, script in enumerate(MIGRATIONS[version:], start=version + 1):
        database.executescript(
            f"BEGIN IMMEDIATE; {script}; PRAGMA application_id = {APPLICATION_ID};"
            f"PRAGMA user_version = {number}; COMMIT;"
        )
