import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from lipgate.core.fleet.change import Change, Step
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.radio import Radio
from lipgate.core.journal.context import update_of
from lipgate.core.journal.entries import Kind, read_row
from lipgate.core.journal.journal import Journal
from lipgate.store import ChangeSet, Head, SharedStore, States, StoreError

log = logging.getLogger(__name__)

# A page is small enough that applying it does not stall the event loop.
_PAGE = 500


@dataclass
class Replicator:
    """Applies other nodes' commits to this node's fleet and journal, in the order of `seq`."""

    _store: SharedStore
    _journal: Journal
    _fleet: Fleet
    _reload_records: Callable[[], Awaitable[None]]
    _revision: int | None = None

    async def catch_up(self, head: Head | None) -> AsyncIterator[list[Step]]:
        """Yield each page's steps, up to `head`, or else up to the store's present head."""
        journal = self._journal
        if head:
            self._check_not_rewound(head)
        while head is None or journal.last_seq < head.seq:
            changes = await self._store.changes(journal.last_seq, _PAGE)
            self._check_not_rewound(changes.head)
            # Other nodes go on writing, so the last page may end beyond the target.
            if head is None or changes.head.seq < head.seq:
                head = changes.head
            if changes.end > journal.last_seq:
                yield self._apply(changes)
        if head.revision != self._revision:
            await self._reload_records()
            self._revision = head.revision

    def _check_not_rewound(self, fresh: Head) -> None:
        if fresh.seq < self._journal.last_seq:
            cause = "the database has lost commits"
            self._store.cluster.reconnect(cause)
            raise StoreError(cause)

    def recover(self, first_lost: int) -> Iterator[States]:
        """Report lost commits, and yield pages of the states that they had changed."""
        log.critical(
            "The database has lost commits, from seq %d to %d. This node writes back the states "
            "of their radios. What no output had delivered of them is lost.",
            first_lost,
            self._journal.last_seq,
        )
        self._revision, fleet = None, self._fleet
        states = filter(None, map(fleet.stored, [*fleet.ids(), *fleet.absent]))
        while page := list(islice(states, _PAGE)):
            changed = [
                each
                for each in page
                if max(each.seq, each.fix_row.seq if each.fix_row else 0) >= first_lost
            ]
            if raised := ", ".join(each.radio for each in changed if each.emergency):
                log.critical(
                    "Emergencies may not have been delivered, from these radios: %s", raised
                )
            yield [(each, each.pack()) for each in changed]

    def _apply(self, changes: ChangeSet) -> list[Step]:
        """Only a radio's latest state is stored, so all of its steps in a page end in that one."""
        directory, name = self._fleet.directory, self._fleet.directory.name
        states = {radio: Radio.unpack(radio, data, name(radio)) for radio, data in changes.radios}
        befores = {radio: self._fleet.get(radio) for radio in states}
        steps = []
        for row in changes.rows:
            entry, report = read_row(row, name(row.radio))
            last_fix = states[row.radio].position
            if last_fix and last_fix.seq == row.seq:
                report = last_fix  # `Change.is_last_fix` goes by identity
            change = Change(entry, befores[row.radio], states[row.radio], report, [])
            steps.append(Step(change, row, update_of(row, entry, report, directory)))
            befores[row.radio] = change.radio
        has_gaps = len(changes.rows) != changes.end - self._journal.last_seq
        self._fleet.update(states)
        if changes.skips:
            self._journal.note_skips(changes.skips)
        self._journal.announce([step.update for step in steps], changes.end)
        if has_gaps or any(row.kind == Kind.ERASE for row in changes.rows):
            self._journal.forget_recent()
        return steps
