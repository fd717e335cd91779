"""What the store needs of the SQLite library, which comes with Python or with the system."""

import sqlite3
from contextlib import closing

from lipgate.store.rows import StoreError

# `VACUUM INTO`, for backups, is the newest SQL in use.
_OLDEST_VERSION = (3, 27)


def check_library() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_VERSION:
        needed, found = (
            ".".join(map(str, each)) for each in (_OLDEST_VERSION, sqlite3.sqlite_version_info)
        )
        raise StoreError(f"lipgate needs SQLite {needed} or later, and this Python has {found}")
    # Before 3.38, the JSON functions were an option of the build.
    with closing(sqlite3.connect(":memory:")) as database:
        try:
            database.execute("SELECT value FROM json_each('[]')")
        except sqlite3.OperationalError:
            raise StoreError(
                "lipgate needs SQLite's JSON functions, and this Python's SQLite lacks them"
            ) from None
