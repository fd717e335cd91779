"""The backlogs that renamed or removed outputs have left behind."""

import logging
from collections.abc import Collection
from typing import NamedTuple

import orjson

from lipgate.core.clock import now_ms
from lipgate.core.journal.journal import Journal
from lipgate.store import Store

from .pushes import CURSOR_PREFIX

log = logging.getLogger(__name__)

_KIND = "abandoned"
_SHOWN_FOR_MS = 7 * 86_400_000


class Abandoned(NamedTuple):
    """`backlog` is counted once, since what the journal gains later was never for that output."""

    seq: int
    backlog: int
    until_ms: int

    @property
    def is_shown(self) -> bool:
        return self.backlog > 0 and now_ms() < self.until_ms


async def find_abandoned(
    store: Store, journal: Journal, in_use: Collection[str]
) -> dict[str, Abandoned]:
    """Find the cursors that no node's outputs use, and warn of those with a backlog."""
    known = {name: Abandoned(*orjson.loads(value)) for name, value in await store.records(_KIND)}
    found = {}
    for name, (seq, _) in (await store.cursors()).items():
        if name not in in_use and not name.startswith(CURSOR_PREFIX):
            new = Abandoned(seq, journal.count_beyond(seq), now_ms() + _SHOWN_FOR_MS)
            found[name] = known[name] if name in known and known[name].seq == seq else new
    if found != known:
        packed = {name: orjson.dumps(tuple(each)) for name, each in found.items()}
        await store.save_records(_KIND, dict.fromkeys(known) | packed)
    for name, each in found.items():
        if each.is_shown:
            log.warning(
                "Output %s is no longer configured, and left %d entries undelivered. "
                "An output of that name would get them, until retention deletes them.",
                name,
                each.backlog,
            )
    return found
