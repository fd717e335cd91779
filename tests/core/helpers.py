"""Entries for the pure functions, from PDUs that are built from the standard's tables."""

from datetime import UTC, datetime

from lipgate import lip
from lipgate.core.directory import Directory
from lipgate.core.fleet.rules import apply_entry
from lipgate.core.journal.entries import Entry, Kind

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
NOON_MS = 1_772_366_400_000
NO_DIRECTORY = Directory(None, None, [], {})


def no_matches(change):
    return [], {}


def heard(sds, after_s=0, radio="1001", **fields):
    data = bytes.fromhex(sds)
    entry = Entry(Kind.LIP, radio, NOON_MS + after_s * 1000, "swmi", "peer", radio, data)
    return entry._replace(pdu=lip.decode_sds(data), **fields)


def apply_all(*entries, matcher=no_matches, now_s=3600):
    """The step of each entry of one radio, or `None` where an entry has no effect."""
    steps, state = [], None
    for seq, entry in enumerate(entries, 1):
        step = apply_entry(entry, state, seq, NO_DIRECTORY, matcher, NOON_MS + now_s * 1000)
        steps.append(step)
        state = step.change.radio if step else state
    return steps
