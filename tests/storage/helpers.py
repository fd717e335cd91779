import time

from lipgate.store.postgres.appending import ROW_BYTES
from tests.support.radios import short
from tests.support.stores import ask_store, is_shared

DAY_MS = 86_400_000


def seqs(gateway):
    return [seq for (seq,) in ask_store(gateway, "SELECT seq FROM journal ORDER BY 1")]


def pile_up(gateway, count, age_days=0, radio="1001"):
    """Adds short reports to the journal of a stopped gateway."""
    when_ms = round(time.time() * 1000 - age_days * DAY_MS)
    data = bytes.fromhex(short())
    # SQLite numbers a row itself.
    seq = "i + (SELECT seq FROM head)" if is_shared(gateway) else "NULL"
    ask_store(
        gateway,
        "INSERT INTO journal (seq, received_ms, radio, link, kind, data, flags, fix_ms) "
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?) "
        f"SELECT {seq}, ?, ?, 'swmi', 0, ?, 0, ? FROM n",
        *(count, when_ms, radio, data, when_ms),
    )
    if is_shared(gateway):
        sql = "UPDATE head SET seq = seq + ?, added_bytes = added_bytes + ?"
        ask_store(gateway, sql, count, count * (ROW_BYTES + len(data)))


def history_seqs(gateway):
    features = gateway.get("/ogc/collections/history/items?limit=1000")["features"]
    return [each["id"] for each in features]


def next_streamed(response):
    """The id that follows the next message."""
    lines = iter(response.readline, b"")
    next(line for line in lines if line.startswith(b"data:"))
    return int(next(line for line in lines if line.startswith(b"id:"))[3:])
