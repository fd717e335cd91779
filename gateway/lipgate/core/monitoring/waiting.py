"""The emergencies that this node has heard, and that the store has not taken."""

from collections import defaultdict, deque
from dataclasses import replace

from typing_extensions import TypedDict

from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.clients import READING
from lipgate.core.fleet.change import Batch
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.rules import apply_batch
from lipgate.core.ingest.queue import IngestQueue
from lipgate.core.journal.entries import Entry
from lipgate.formats.documents import optional_feature
from lipgate.formats.geojson import Feature, Timestamp, timestamp

# The position comes from the emergency message, or from this many of the radio's latest messages.
_LATEST = 20


class WaitingEmergency(TypedDict):
    """`time` is that of the radio's latest emergency message. The position has no `seq` yet."""

    radio: str
    name: str | None
    time: Timestamp
    position: Feature | None


def waiting_emergencies(queue: IngestQueue, fleet: Fleet, client: Client) -> list[WaitingEmergency]:
    scope = RadioFilter(fleet, client=client)
    raised = {r: e for r, e in queue.emergencies.items() if client.may(READING) and r in scope}
    latest: defaultdict[str, deque[Entry]] = defaultdict(lambda: deque(maxlen=_LATEST))
    for entry in queue if raised else ():
        if entry.radio in raised:
            latest[entry.radio].append(entry)
    found: list[WaitingEmergency] = []
    for radio, alarm in raised.items():
        entries = latest[radio] if alarm in latest[radio] else [alarm, *latest[radio]]
        batch, _ = apply_batch(
            entries, Batch(), fleet.get, 0, fleet.directory, lambda _: ([], {}), clock.now_ms()
        )
        state = batch.radios.get(radio)
        fix = state.position if state else None
        found.append(
            {
                "radio": radio,
                "name": state.name if state else None,
                "time": timestamp(clock.from_ms(alarm.received_ms)),
                "position": optional_feature(fix and replace(fix, seq=None)),
            }
        )
    return found
