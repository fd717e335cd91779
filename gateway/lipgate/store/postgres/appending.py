"""A commit as statements. Rows travel as one JSON value, which is cheap to write and to read."""

from datetime import datetime
from typing import Any

import orjson

from lipgate.model import Position, RadioState
from lipgate.store.rows import Commit, Row, States
from lipgate.store.sql import Statement, saving_checkpoints

from .connection import storable

# A row's size with its index entries, apart from `data` and `context`.
ROW_BYTES = 230

_OF_A_RADIO = (
    *("changed_seq", "state", "name", "presence", "heard_ms", "seq", "fix_ms", "longitude"),
    *("latitude", "accuracy_m", "altitude_m", "speed_kmh", "heading_deg", "reason", "emergency"),
    *("in_emergency", "groups", "zones", "unit_status", "unit_status_name", "unit_status_ms"),
    "no_fix_ms",
)
_ADD_ROWS = "INSERT INTO journal SELECT * FROM json_populate_recordset(NULL::journal, ?)"
_SAVE_RADIOS = (
    f"INSERT INTO radios (radio, {', '.join(_OF_A_RADIO)}) SELECT radio, {', '.join(_OF_A_RADIO)} "
    "FROM json_populate_recordset(NULL::radios, ?) ON CONFLICT (radio) DO UPDATE SET "
    + ", ".join(f"{name} = excluded.{name}" for name in _OF_A_RADIO)
)
_MARK_CHANGED = "UPDATE radios SET changed_seq = head.seq FROM head WHERE radio = ANY(?::text[])"
_MOVE_HEAD = "UPDATE head SET seq = greatest(seq, ?), added_bytes = added_bytes + ?"


def _hex(data: bytes | None) -> str | None:
    return None if data is None else f"\\x{data.hex()}"


def _ms(moment: datetime | None) -> int | None:
    return None if moment is None else round(moment.timestamp() * 1000)


def _place(fix: Position) -> dict[str, Any]:
    return {
        "longitude": fix.longitude,
        "latitude": fix.latitude,
        "accuracy_m": fix.accuracy_m,
        "altitude_m": fix.altitude_m,
        "speed_kmh": fix.speed_kmh,
        "heading_deg": fix.heading_deg,
        "reason": None if fix.reason is None else fix.reason.label,
        "emergency": fix.emergency,
    }


def _row(row: Row, fix: Position | None) -> dict[str, Any]:
    columns = row._asdict() | {"data": _hex(row.data), "context": _hex(row.context)}
    return columns | _place(fix) if fix else columns


def _radio(state: RadioState, packed: bytes, changed_seq: int) -> dict[str, Any]:
    fix = state.position
    return {
        **({**_place(fix), "seq": fix.seq, "fix_ms": _ms(fix.time)} if fix else {}),
        "radio": state.radio,
        "changed_seq": changed_seq,
        "state": _hex(packed),
        "name": storable(state.name),
        "presence": state.presence,
        "heard_ms": _ms(state.last_heard),
        "in_emergency": state.emergency,
        "groups": storable(",".join(sorted(state.groups)) or None),
        "zones": ",".join(state.zones) or None,
        "unit_status": state.unit_status,
        "unit_status_name": storable(state.unit_status_name),
        "unit_status_ms": _ms(state.unit_status_time),
        "no_fix_ms": _ms(state.no_fix_since),
    }


def saving_states(states: States, changed_seq: int) -> Statement:
    radios = [_radio(state, packed, changed_seq) for state, packed in states]
    return _SAVE_RADIOS, [orjson.dumps(radios).decode()]


def restoring(states: States, first_lost: int) -> list[Statement]:
    """Save each state, unless one that is as new was saved after the loss. All nodes read them."""
    save, values = saving_states(states, 0)
    return [
        ("UPDATE head SET seq = seq + 1", ()),
        (
            f"{save} WHERE radios.changed_seq < ? OR radios.heard_ms < excluded.heard_ms",
            [*values, first_lost],
        ),
        (_MARK_CHANGED, [[state.radio for state, _ in states]]),
    ]


def appending(commit: Commit) -> list[Statement]:
    last_seq = commit.rows[-1].seq if commit.rows else 0
    rows = [_row(row, fix) for row, fix in zip(commit.rows, commit.fixes, strict=True)]
    size = sum(ROW_BYTES + len(row.data) + len(row.context or b"") for row in commit.rows)
    return [
        (_ADD_ROWS, [orjson.dumps(rows).decode()]),
        saving_states(commit.radios, last_seq),
        (_MOVE_HEAD, [last_seq, size]),
        *saving_checkpoints(commit.checkpoints),
    ]
