"""Keeping a `seq` from being given twice.

While the disk fails, a `seq` can be published that the database knows nothing of. So a running
gateway holds a reserve beyond the last one, and a reserve that was not given back is skipped.
"""

import sqlite3


def set_reserve(database: sqlite3.Connection, size: int) -> None:
    database.execute("UPDATE reserve SET size = ?", (size,))


def begin(database: sqlite3.Connection, reserve: int) -> list[range]:
    """Takes a new reserve, and returns the runs of numbers that were skipped."""
    (left,) = database.execute("SELECT size FROM reserve").fetchone()
    if left:
        journal = "name = 'journal'"
        database.execute(
            f"INSERT INTO skips SELECT seq + 1, seq + 1 + ? FROM sqlite_sequence WHERE {journal}",
            (left,),
        )
        database.execute(f"UPDATE sqlite_sequence SET seq = seq + ? WHERE {journal}", (left,))
    database.execute(
        "DELETE FROM skips WHERE stop <= (SELECT min(seq) FROM journal) "
        "AND NOT EXISTS (SELECT 1 FROM cursors WHERE seq < stop - 1)"
    )
    set_reserve(database, reserve)
    return [range(*each) for each in database.execute("SELECT start, stop FROM skips")]
