"""A delivery's place in the store: its cursor, and a record of what is held or was refused.

The saved cursor is before everything that is held, so retention on any node spares that. The record
says how much further the other radios have come. Either, saved late, costs only duplicates.
"""

from collections.abc import Iterable
from contextlib import suppress

import orjson

from lipgate.core.clock import now_ms
from lipgate.core.journal.journal import Journal
from lipgate.store import Cursor, Store, StoreError

from .holds import Holds
from .loop import Delivery
from .refusals import Refusals

RECORDS = "delivery"
# An idle delivery's cursor is saved so rarely. After a crash, it reads those entries again.
_IDLE_ENTRIES = 2000


async def open_delivery(
    name: str, store: Store, journal: Journal, start: Cursor | None = None
) -> Delivery:
    """A new output starts at the journal's end, so that it is not flooded with history."""
    start = start or Cursor(journal.last_seq, journal.last_seq)
    delivery = Delivery(name, journal, await store.open_cursor(name, start))
    await load(store, delivery)
    return delivery


async def load(store: Store, delivery: Delivery) -> None:
    saved = await store.open_cursor(delivery.name, delivery.cursor)
    restore(delivery, saved, await store.record(RECORDS, delivery.name, now_ms()) or b"")


def restore(delivery: Delivery, saved: Cursor, record: bytes) -> None:
    """This node's own cursor counts too, unless it has passed something that the record lacks."""
    own = saved if _pack(delivery) else delivery.cursor
    passed, holds, refusals = Cursor(*map(max, own, saved)), Holds(), Refusals()
    if record:
        fields = orjson.loads(record)
        holds, refusals = Holds.unpack(fields["held"]), Refusals.unpack(fields["refused"])
        passed = Cursor(*map(max, passed, fields["passed"]))
    delivery.retries.holds, delivery.retries.refusals = holds, refusals
    delivery.saved, delivery.saved_record = saved, record
    delivery.resume(passed)


def refused_in(record: bytes) -> int:
    """The number of entries that a resend would offer again."""
    return Refusals.unpack(orjson.loads(record)["refused"]).count


def _pack(delivery: Delivery) -> bytes:
    holds, refusals = delivery.retries.holds, delivery.retries.refusals
    held = holds.radios and holds.pack()
    if not (held or refusals.runs or refusals.resending or refusals.emergencies):
        return b""
    # Without a held radio the cursor says as much, and the record need not change with it.
    passed = holds.before_suspects(delivery.passed) if held else (0, 0)
    return orjson.dumps({"passed": tuple(passed), "held": held, "refused": refusals.pack()})


async def save_cursors(store: Store, deliveries: Iterable[Delivery]) -> None:
    records, cursors = {}, {}
    for each in deliveries:
        record, cursor = _pack(each), each.cursor
        if record != each.saved_record:
            # A former owner must not overwrite the record, nor move the cursor without it.
            if not each.has_lease():
                continue
            records[each] = record
        is_due = each.saved.seq < each.wanted_seq
        if cursor != each.saved and (is_due or cursor.seq - each.saved.seq >= _IDLE_ENTRIES):
            cursors[each] = cursor
    with suppress(StoreError):
        # The record goes first, so that the cursor never passes a refusal that is not saved.
        if records:
            await store.save_records(RECORDS, {each.name: it for each, it in records.items()})
            for each, record in records.items():
                each.saved_record = record
        if cursors:
            await store.save_cursors({each.name: cursor for each, cursor in cursors.items()})
            for each, cursor in cursors.items():
                each.saved = cursor


async def forget(store: Store, name: str) -> None:
    await store.save_records(RECORDS, {name: None})
    await store.delete_cursor(name)
