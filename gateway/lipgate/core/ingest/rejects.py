"""Input that the gateway rejects, and updates that an output's receiver refuses."""

import logging
import time
from collections import Counter, defaultdict, deque
from contextlib import suppress

from lipgate.core.clock import now_ms
from lipgate.model import Update
from lipgate.store import Reject, Store, StoreError

from .unreadable import Unreadable

log = logging.getLogger(__name__)

_LINES, _PERIOD_S = 5, 10
_LOGGED_OCTETS, _KEPT_OCTETS, _CAUSE_CHARACTERS = 160, 4096, 400


def printable(text: str) -> str:
    """A cause can quote the input, which must not forge a line of the log."""
    text = text[:_CAUSE_CHARACTERS]
    return text if text.isprintable() else ascii(text)[1:-1]


class Rejects:
    """Counts each reject, logs it at a limited rate, and keeps the latest ones in the store."""

    def __init__(self, store: Store, keep: int) -> None:
        self._store = store
        self._keep = keep
        self._unsaved: deque[Reject] = deque(maxlen=keep)
        self._this_period: Counter[tuple[str, str]] = Counter()
        self._period_start = time.monotonic()
        self.counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.unreadable = Unreadable()

    def add(self, link: str, code: str, cause: str, data: bytes, peer: str | None) -> None:
        cause = printable(cause)
        self.counts[link][code] += 1
        self._unsaved.append(Reject(now_ms(), link, peer, code, cause, data[:_KEPT_OCTETS]))
        if self._may_log(f"Link {link} rejected", code):
            shown = data[:_LOGGED_OCTETS].hex().upper() + "..." * (len(data) > _LOGGED_OCTETS)
            origin = f" from {peer}" if peer else ""
            log.warning("Link %s rejected a message%s: %s [%s]", link, origin, cause, shown)

    def dead_letter(self, output: str, update: Update, cause: str) -> None:
        """The update itself stays in the journal, under the `seq` that the cause names."""
        contents = ["position"] * bool(update.position) + [each.type for each in update.events]
        cause = printable(f"seq {update.seq} ({', '.join(contents) or 'state'}): {cause}")
        reject = Reject(now_ms(), f"output:{output}", update.radio, "refused", cause, b"")
        self._unsaved.append(reject)
        is_urgent = any(event.type.urgent for event in update.events)
        if is_urgent or self._may_log(f"Output {output} set aside", reject.code):
            level = logging.ERROR if is_urgent else logging.WARNING
            log.log(level, "Output %s set aside radio %s, %s", output, update.radio, cause)

    def _may_log(self, what: str, code: str) -> bool:
        self._this_period[what, code] += 1
        return self._this_period[what, code] <= _LINES

    async def flush(self) -> None:
        if time.monotonic() - self._period_start >= _PERIOD_S:
            self._end_period()
        rejects = list(self._unsaved)
        self._unsaved.clear()
        if rejects:
            # Ingest reports a failing store.
            with suppress(StoreError):
                await self._store.add_rejects(rejects, self._keep)

    def _end_period(self) -> None:
        for (what, code), count in self._this_period.items():
            if count > _LINES:
                log.warning("%s %d more messages (%s)", what, count - _LINES, code)
        self._this_period.clear()
        self._period_start = time.monotonic()

    async def latest(self, limit: int) -> list[Reject]:
        await self.flush()
        return await self._store.rejects(limit)
