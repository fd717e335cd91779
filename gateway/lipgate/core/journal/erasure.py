from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import orjson

from lipgate.store import Store

from .journal import Journal

_STEP = 500
# Searches take turns on one connection, so no query may look through more entries than this.
_WINDOW = 20_000


@dataclass
class Erasure:
    """Deletes a radio's entries, its rejects, and the remembered answers with its position."""

    _store: Store
    _journal: Journal
    _flush_rejects: Callable[[], Awaitable[None]]

    async def erase(self, radio: str, marker_seq: int) -> int:
        """Erase up to a committed `Kind.ERASE` entry, and return the number of entries before it.

        That entry has cleared the radio's state, so no later entry can copy an erased fix. It
        stays in the journal, where it tells each output to forget the radio's position.
        """
        erased = await self._erase_rows(radio, marker_seq)
        await self._flush_rejects()
        pruning = self._store.pruning
        # An update that an output has set aside has its radio as the peer.
        await pruning.delete_rejects(f"radio {radio}: ", f" is about {radio}, ", radio)
        await pruning.delete_records("answer", b'"radio":' + orjson.dumps(radio), b'"coordinates"')
        await pruning.truncate_wal()
        return erased

    async def _erase_rows(self, radio: str, before: int) -> int:
        erased = after = 0
        while (start := await self._store.next_seq(after)) and start < before:
            window = range(start, min(start + _WINDOW, before))
            seqs = await self._store.pruning.of_radio(radio, window, _STEP)
            erased += await self._journal.delete(seqs)
            after = seqs[-1] if len(seqs) == _STEP else window[-1]
        return erased
