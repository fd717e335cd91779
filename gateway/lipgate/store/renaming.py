"""Giving radios other ids in every table, as one transaction."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from .rows import Cursor, States
from .sql import Sql, Statement, in_groups

_ABOUT_A_RADIO = re.compile(r"(?<=^radio )\S+(?=: )")


class Renaming(NamedTuple):
    """What the core has worked out, since only it can read states and records."""

    new_id: Callable[[str], str]
    only_visitors: bool
    """True if no plain SSI changes, which spares reading most of the audit record."""
    radios: list[str]
    """The old ids of the radios whose entries move, and whose states are deleted."""
    states: States
    records: Mapping[tuple[str, str], bytes | None]
    """By kind and key. `None` deletes one."""
    cursors: Mapping[str, Cursor]


async def renaming_statements(searcher: Sql, renaming: Renaming) -> list[Statement]:
    """All but the writing of the new states, which differs between the databases."""
    statements = [*_move_entries(renaming), *await _rewrite_logs(searcher, renaming)]
    for (kind, key), value in renaming.records.items():
        statements.append(("DELETE FROM records WHERE kind = ? AND key = ?", (kind, key)))
        if value:
            statements.append(("INSERT INTO records VALUES (?, ?, ?, NULL)", (kind, key, value)))
    move = "UPDATE cursors SET seq = ?, urgent_seq = ? WHERE name = ?"
    return statements + [(move, (*cursor, name)) for name, cursor in renaming.cursors.items()]


def _move_entries(renaming: Renaming) -> list[Statement]:
    """One pass over the journal moves all, so a radio can take the id that another gives up."""
    if not renaming.radios:
        return []
    pairs = [(radio, renaming.new_id(radio)) for radio in renaming.radios]
    is_renamed = "radio IN (SELECT old_id FROM renamed)"
    new_id = "(SELECT new_id FROM renamed WHERE old_id = journal.radio)"
    return [
        ("CREATE TEMP TABLE renamed (old_id text PRIMARY KEY, new_id text NOT NULL)", ()),
        *in_groups("INSERT INTO renamed VALUES {}", pairs),
        (f"UPDATE journal SET radio = {new_id} WHERE {is_renamed}", ()),
        (f"DELETE FROM radios WHERE {is_renamed}", ()),
        ("DROP TABLE renamed", ()),
    ]


async def _rewrite_logs(searcher: Sql, renaming: Renaming) -> list[Statement]:
    """The audit record is searched by radio, and erasure finds a radio's rejects by their cause."""
    new_id, statements = renaming.new_id, list[Statement]()
    pattern = "%-%-%" if renaming.only_visitors else "%"
    sql = "SELECT id, radios FROM audit WHERE radios LIKE ?"
    for number, old in await searcher.query(sql, pattern):
        if (new := " ".join(dict.fromkeys(map(new_id, old.split())))) != old:
            statements.append(("UPDATE audit SET radios = ? WHERE id = ?", (new, number)))
    for number, link, peer, cause in await searcher.query(
        "SELECT id, link, peer, cause FROM rejects"
    ):
        # For an entry that an output's receiver refused, the peer is the radio.
        new_peer = new_id(peer) if peer and link.startswith("output:") else peer
        new_cause = _ABOUT_A_RADIO.sub(lambda found: new_id(found[0]), cause)
        if (new_peer, new_cause) != (peer, cause):
            sql = "UPDATE rejects SET peer = ?, cause = ? WHERE id = ?"
            statements.append((sql, (new_peer, new_cause, number)))
    return statements
