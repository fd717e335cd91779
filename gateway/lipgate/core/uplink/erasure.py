"""Erasing what the gateway holds of one radio's whereabouts."""

from dataclasses import dataclass

import orjson

from lipgate.core.clock import now_ms
from lipgate.store import Store

from .entries import Entry, Kind
from .ingest import Ingest
from .journal import Journal
from .rejects import Rejects

_STEP = 500
# Outputs share the store's reader, so no query may look through more entries than this.
_WINDOW = 20_000


@dataclass
class Erasure:
    _store: Store
    _journal: Journal
    _ingest: Ingest
    _rejects: Rejects

    async def erase(self, radio: str) -> int:
        """The number of journal entries. After a failure, a second call does the rest."""
        # The state goes first, and in its turn, so that no later entry copies an erased fix.
        mark = Entry(Kind.ERASE, radio, now_ms())
        await self._ingest.commit(mark)
        erased = await self._erase_rows(radio, mark.seq)
        await self._journal.delete([mark.seq])
        await self._rejects.flush()
        pruning = self._store.pruning
        await pruning.delete_rejects(f"radio {radio}: ")
        await pruning.delete_records("answer", b'"radio":' + orjson.dumps(radio), b'"coordinates"')
        await pruning.empty_log()
        return erased

    async def _erase_rows(self, radio: str, before: int) -> int:
        erased = after = 0
        while (start := await self._store.next_seq(after)) and start < before:
            window = range(start, min(start + _WINDOW, before))
            seqs = await self._store.pruning.of_radio(radio, window, _STEP)
            erased += await self._journal.delete(seqs)
            after = seqs[-1] if len(seqs) == _STEP else window[-1]
        return erased
