"""Copying a store from SQLite to PostgreSQL, whole or not at all."""

import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lipgate.model import Position, RadioState

from .locations import postgres_store
from .rows import Commit, Row, StoreError
from .sql import JOURNAL
from .sqlite.damage import damaged, explained
from .sqlite.source import Source
from .urls import PostgresUrl

if TYPE_CHECKING:
    from .postgres.target import Target

_COPIED_AS_IS = ("cursors", "records", "rejects", "audit", "skips")
_NUMBERED = ("rejects", "audit")


class Decoder(NamedTuple):
    """The views need the meaning of what is stored, which only the core knows."""

    position: Callable[[Row], Position | None]
    state: Callable[[str, bytes], RadioState]
    upgrade: Callable[[Row], Row]
    """Gives a row of any release the flags that it would get today."""


def copy_store(path: Path, url: PostgresUrl, decoder: Decoder) -> dict[str, int]:
    """Return the number of rows that each table had."""
    postgres_store()  # says how to get psycopg
    from .postgres.target import Target

    try:
        with Source.open(path) as source, Target.open(url) as target:
            return _copy(source, target, decoder)
    except (OSError, sqlite3.Error, StoreError) as error:
        raise StoreError(f"cannot copy {path} to {url}: {explained(error)}") from None


def _copy(source: Source, target: "Target", decoder: Decoder) -> dict[str, int]:
    try:
        _copy_decoded(source, target, decoder)
    except (ValueError, KeyError, TypeError) as error:
        raise damaged(f"a radio's state or position is unreadable: {error}") from None
    for table in _COPIED_AS_IS:
        columns = source.columns(table)
        target.copy(table, columns, source.batches(table, columns))
    counts = {table: source.count(table) for table in ("journal", "radios", *_COPIED_AS_IS)}
    for table, count in counts.items():
        if (copied := target.count(table)) != count:
            raise StoreError(f"{table} has {count} rows, but its copy has {copied}")
    for table in _NUMBERED:
        target.number_from(table, source.last_number(table) + 1)
    target.skip(source.reserve())
    return counts


def _copy_decoded(source: Source, target: "Target", decoder: Decoder) -> None:
    """Write states and entries as a gateway does, which fills the views and counts the size."""
    for batch in source.batches("radios", "radio, state"):
        states = [(decoder.state(radio, packed), packed) for radio, packed in batch]
        target.append(Commit([], [], states))
    for batch in source.batches("journal", JOURNAL):
        rows = [decoder.upgrade(Row._make(each)) for each in batch]
        fixes = [None if row.fix_ms is None else decoder.position(row) for row in rows]
        target.append(Commit(rows, fixes, []))
