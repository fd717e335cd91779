"""Finding a damaged database before anything is written to it."""

import sqlite3
import threading
import time
from concurrent.futures import Future, wait
from contextlib import closing
from pathlib import Path

from lipgate.plugin.host import read_only_sqlite_uri
from lipgate.store.rows import StoreError

_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def damaged(finding: object) -> StoreError:
    return StoreError(
        f"it is damaged ({finding}). With the gateway stopped, move it aside together with its "
        "-wal and -shm files; then put a backup in its place, or start without one"
    )


def is_damage(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _CODES


def explained(error: Exception) -> Exception:
    """Add advice to an error that means damage."""
    return damaged(error) if isinstance(error, sqlite3.Error) and is_damage(error) else error


def read_only(path: Path) -> sqlite3.Connection:
    """Open it read-only, since closing a writable connection would move the log into the file."""
    return sqlite3.connect(read_only_sqlite_uri(path.absolute()), uri=True)


def check_intact(path: Path, timeout_s: float = threading.TIMEOUT_MAX) -> None:
    """The check gives up after `timeout_s`, and the rest of the file then counts as intact."""
    log = Path(f"{path.resolve()}-wal")
    if not path.exists() or not path.stat().st_size:
        # SQLite would delete the log, which may be all that is left.
        if log.exists() and log.stat().st_size:
            raise damaged("the file is empty or missing, but it has a write-ahead log")
        return
    outcome: Future[None] = Future()

    def check() -> None:
        try:
            _quick_check(path, time.monotonic() + timeout_s)
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    # Before 3.41, SQLite cannot be interrupted until it has read every page.
    threading.Thread(target=check, daemon=True).start()
    if wait([outcome], timeout_s).done:
        outcome.result()


def _quick_check(path: Path, deadline: float) -> None:
    with closing(read_only(path)) as database:
        database.set_progress_handler(lambda: time.monotonic() > deadline, 1000)
        try:
            (finding,) = database.execute("PRAGMA quick_check(1)").fetchone()
        except sqlite3.Error as error:
            if is_damage(error):
                raise damaged(error) from None
            # A journal left by a crash at the very first start is the writer's to roll back.
            if error.sqlite_errorname not in ("SQLITE_INTERRUPT", "SQLITE_READONLY_ROLLBACK"):
                raise
            return
    if finding != "ok":
        raise damaged(finding.splitlines()[-1])
