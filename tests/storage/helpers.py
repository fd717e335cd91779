import sqlite3
import time
from contextlib import closing

from tests.support.radios import short

DAY_MS = 86_400_000


def ask(path, sql, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(sql, values).fetchall()


def seqs(gateway):
    return [seq for (seq,) in ask(gateway.folder / "lip.db", "SELECT seq FROM journal ORDER BY 1")]


def pile_up(gateway, count, age_days=0, radio="1001"):
    """Adds short reports to the journal of a stopped gateway."""
    when_ms = round(time.time() * 1000 - age_days * DAY_MS)
    ask(
        gateway.folder / "lip.db",
        "INSERT INTO journal (received_ms, radio, link, kind, data, flags, fix_ms) "
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?) "
        "SELECT ?, ?, 'swmi', 0, ?, 0, ? FROM n",
        *(count, when_ms, radio, bytes.fromhex(short()), when_ms),
    )


def history_seqs(gateway):
    features = gateway.get("/ogc/collections/history/items?limit=1000")["features"]
    return [each["id"] for each in features]


def next_streamed(response):
    """The id that follows the next message."""
    lines = iter(response.readline, b"")
    next(line for line in lines if line.startswith(b"data:"))
    return int(next(line for line in lines if line.startswith(b"id:"))[3:])
