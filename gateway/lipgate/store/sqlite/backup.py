"""A consistent copy of a database, which a gateway may be writing to."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from lipgate.plugin.host import sync_to_disk
from lipgate.store.rows import StoreError

from .damage import check_intact, explained, read_only
from .library import check_library
from .migrations import check_version
from .numbering import set_reserve

# A gateway that starts from the copy skips this many `seq`s, since the original goes on using them.
_SEQ_LEAD = 1_000_000_000
_COMPANIONS = ("", "-wal", "-shm", "-journal", ".lock")


def back_up(source: Path, target: Path) -> None:
    """`target` appears whole or not at all, and replaces nothing."""
    try:
        check_library()
        _check_names(source, target)
        handle, name = tempfile.mkstemp(".partial", f"{target.name}.", target.parent)
        os.close(handle)
        partial = Path(name)
        try:
            _copy(source, partial)
            sync_to_disk(partial)
            _check_names(source, target)
            partial.rename(target)
            sync_to_disk(target.parent)
        finally:
            for ending in _COMPANIONS:
                Path(f"{partial}{ending}").unlink(missing_ok=True)
    except (OSError, sqlite3.Error, StoreError) as error:
        raise StoreError(f"cannot back up {source} to {target}: {explained(error)}") from None


def _check_names(source: Path, target: Path) -> None:
    if not source.is_file():
        raise StoreError("there is no such database")
    # Windows and macOS ignore the case of a name.
    live = [f"{source.resolve()}{ending}".casefold() for ending in _COMPANIONS]
    if str(target.resolve()).casefold() in live:
        raise StoreError("that name belongs to the live database")
    if os.path.lexists(target):
        raise StoreError("that name is taken, and a backup replaces nothing")


def _copy(source: Path, copy: Path) -> None:
    with closing(read_only(source)) as database:
        if not check_version(database):
            raise StoreError("no gateway has used it yet")
        database.execute("VACUUM INTO ?", (str(copy.absolute()),))
    with closing(sqlite3.connect(copy)) as database, database:
        set_reserve(database, _SEQ_LEAD)
    check_intact(copy)
