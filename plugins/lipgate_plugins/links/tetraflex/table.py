"""The queries on the log's table. They only read, and each goes by the index on the key."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from .checkpoint import BEFORE_FIRST, Checkpoint
from .connection import Query
from .rows import Row
from .settings import TetraflexSettings

PAGE = 200
# An SDS has at most 2,047 bits. The cuts keep a wrong column from filling the memory.
_MOST_OCTETS, _MOST_CHARACTERS = 512, 40
_CLOCK_TOLERANCE_S = 1


class ServerTime(NamedTuple):
    """The server's clock in Unix seconds, and how far it is ahead of ours."""

    now_s: float
    ahead_s: float


class Page(NamedTuple):
    """The rows after `start`, which is below the checkpoint's key if that row is gone.

    The server's clock is read before the query, for `asked_s`, and after it, for `time`.
    """

    asked_s: float
    time: ServerTime
    start: int
    rows: list[Row]


def _quoted(name: str) -> str:
    """The driver reads `%` as the place of a value."""
    return "`" + name.replace("`", "``").replace("%", "%%") + "`"


def _as_text(column: str) -> str:
    return f"LEFT(CAST({_quoted(column)} AS CHAR), {_MOST_CHARACTERS})" if column else "NULL"


def _server_time(query: Query) -> ServerTime:
    before_s = time.time()
    # UTC has no hour that comes twice.
    ((micros,),) = query("SELECT TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(6))", ())
    now_s, after_s = micros / 1e6, time.time()
    is_right = before_s - _CLOCK_TOLERANCE_S <= now_s <= after_s + _CLOCK_TOLERANCE_S
    # The delay is taken for the way out, so that no row looks fresher because of it.
    return ServerTime(now_s, 0 if is_right else round(now_s - before_s))


class Table:
    def __init__(self, settings: TetraflexSettings) -> None:
        columns = settings.columns
        self._key_name = columns.key
        self._name, self._key = _quoted(settings.table), _quoted(columns.key)
        self._text, self._unix = _as_text(columns.time), f"UNIX_TIMESTAMP({_quoted(columns.time)})"
        shown = f"FROM_UNIXTIME({self._unix})"
        twice = [f"FROM_UNIXTIME({self._unix} {sign} 3600) = {shown}" for sign in "-+"]
        texts = map(_as_text, (columns.sender, columns.addressee, columns.protocol, columns.length))
        data = f"LEFT(CAST({_quoted(columns.data)} AS BINARY), {_MOST_OCTETS})"
        fields = ", ".join([self._key, self._text, self._unix, *twice, *texts, data])
        self._select = f"SELECT {fields} FROM {self._name}"

    def newest(self, query: Query, below: int | None = None) -> Page:
        """A page of the newest rows, perhaps of those below a key. The newest is first."""
        started = _server_time(query)
        where, values = ("", []) if below is None else (f"WHERE {self._key} < %s", [below])
        rows = self._rows(query, f"{where} ORDER BY {self._key} DESC LIMIT {PAGE}", values)
        return Page(started.now_s, _server_time(query), BEFORE_FIRST, rows)

    def after(self, checkpoint: Checkpoint, query: Query) -> Page:
        started = _server_time(query)
        start = self._last_read(query, checkpoint)
        gaps = checkpoint.back_at(start).gaps
        wanted = f"{self._key} > %s" + f" OR {self._key} BETWEEN %s AND %s" * len(gaps)
        values = [start, *(key for gap in gaps for key in (gap.first, gap.last))]
        rows = self._rows(query, f"WHERE {wanted} ORDER BY {self._key} LIMIT {PAGE}", values)
        return Page(started.now_s, _server_time(query), start, rows)

    def _last_read(self, query: Query, checkpoint: Checkpoint) -> int:
        """The highest key whose row has been read. A row that is newer than the last was not.

        This finds the place again after the table was emptied, replaced, or restored from a backup.
        """
        # When the server's zone changes, a DATETIME keeps its text, and a TIMESTAMP its Unix time.
        is_newer = f"COALESCE({self._text} > %s AND {self._unix} > %s, FALSE)"
        values: list[object] = [checkpoint.time_text, checkpoint.time_unix]
        if checkpoint.read_unix is not None:
            # The last row is dated in the future, so every new row would look older than it.
            is_last = f"({self._text} = %s OR {self._unix} <=> %s) AND {self._key} = %s"
            is_newer = f"COALESCE(NOT ({is_last}) AND {self._unix} > %s, FALSE)"
            values += [checkpoint.key, checkpoint.read_unix]
        found = query(
            f"SELECT {self._key} FROM {self._name} WHERE {self._key} <= %s AND NOT {is_newer} "
            f"ORDER BY {self._key} DESC LIMIT 1",
            (checkpoint.key, *values),
        )
        return self._integer(found[0][0]) if found else BEFORE_FIRST

    def _rows(self, query: Query, rest: str, values: Sequence[object]) -> list[Row]:
        return [
            Row(self._integer(key), text, unix and float(unix), bool(before), bool(after), *others)
            for key, text, unix, before, after, *others in query(f"{self._select} {rest}", values)
        ]

    def _integer(self, key: object) -> int:
        if not isinstance(key, int):
            raise ValueError(f"the key column {self._key_name} does not hold integers")
        return key
