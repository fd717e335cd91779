"""What an output's `radios`, `events` and `latest_only` let through.

Notices always pass, since a subscriber asked for them and not the output. A change of state passes
for each of the output's radios. A shard gets nothing at all of another shard's radios.
"""

import zlib
from dataclasses import replace
from datetime import datetime

from lipgate.core import clock
from lipgate.core.directory import Directory
from lipgate.model import Event, EventType, RadioState, Update
from lipgate.model.selectors import EVERYTHING, RadioSet
from lipgate.plugin.settings import POSITION, OutputSettings

from .fleet import Fleet


class Sieve:
    def __init__(
        self, settings: OutputSettings, shard: int, fleet: Fleet, directory: Directory
    ) -> None:
        self._fleet = fleet
        self._directory = directory
        self._shard, self._shards = shard, settings.shards
        self._radios = RadioSet.of(settings.radios)
        self._passes = settings.passes
        self._latest_only = settings.latest_only
        self._is_open = self._radios.everything and EVERYTHING in settings.events
        self._members = directory.within(self._radios)
        self._left_at: dict[str, datetime] = {}
        directory.listeners.append(self._note_departures)

    def _note_departures(self) -> None:
        before, self._members = self._members, self._directory.within(self._radios)
        gone = (radio for radio in before - self._members if not self.holds(radio))
        self._left_at |= dict.fromkeys(gone, clock.now())

    def _held(self, radio: str, moment: datetime | None) -> bool:
        """Now, or at that moment. An emergency is followed to its end by whoever got its start."""
        left_at = self._left_at.get(radio)
        return self.holds(radio) or bool(left_at and moment and moment <= left_at)

    @property
    def unknown_groups(self) -> list[str]:
        return sorted(self._radios.groups - self._directory.groups.keys())

    def holds(self, radio: str) -> bool:
        return self._radios.holds(radio, self._directory.groups_of(radio))

    def radios(self) -> list[str]:
        """With those that are known only by an emergency that is not on disk yet."""
        return (
            self._of_all_shards()
            if self._shards == 1
            else list(filter(self._is_ours, self._of_all_shards()))
        )

    def _is_ours(self, radio: str) -> bool:
        """Saved cursors depend on this rule, so it must never change."""
        return self._shards == 1 or zlib.crc32(radio.encode()) % self._shards == self._shard

    def _of_all_shards(self) -> list[str]:
        new = [radio for radio in self._fleet.unwritten if self._fleet.get(radio) is None]
        if self._radios.everything:
            return [*self._fleet.ids(), *new]
        # Asking about each radio of a large fleet would hold up reports.
        held = {*self._radios.ids, *self._members, *filter(self._known, (*self._left_at, *new))}
        held.update(*map(self._fleet.ids_in, self._radios.ranges))
        return list(filter(held.__contains__, (*self._fleet.ids(), *new)))

    def _known(self, radio: str) -> RadioState | None:
        state = self._fleet.unwritten.get(radio) or self._fleet.get(radio)
        return state if state and self._held(radio, state.emergency_since) else None

    def state(self, radio: str) -> RadioState | None:
        if self._is_open and self._shards == 1:
            return self._fleet.unwritten.get(radio) or self._fleet.get(radio)
        state = self._known(radio) if self._is_ours(radio) else None
        if state is None or self._passes(POSITION):
            return state
        # An alarm is of little use without its place.
        is_alarm = state.emergency and self._passes(EventType.EMERGENCY)
        return state if is_alarm else replace(state, position=None)

    def sift(self, update: Update, has_waited: bool) -> Update | None:
        if self._shards > 1 and not self._is_ours(update.radio):
            return None
        is_thinned = has_waited and self._latest_only
        if self._is_open and not is_thinned:
            return update
        kept = Update(seq=update.seq, radio=update.radio, notices=update.notices)
        kept.events = tuple(each for each in update.events if self._wants(each, is_thinned))
        kept.state_changed = update.state_changed and (
            self.holds(update.radio) or bool(kept.events)
        )
        if (
            update.position
            and self._held(update.radio, update.position.received_at)
            and self._passes(POSITION)
            and (not is_thinned or self._is_last_fix(update))
        ):
            kept.position = update.position
        return kept if kept.position or kept.events or kept.notices or kept.state_changed else None

    def _wants(self, event: Event, is_thinned: bool) -> bool:
        is_urgent = event.type.urgent
        is_held = self._held(event.radio, event.emergency_since if is_urgent else event.time)
        return is_held and self._passes(event.type.value) and (is_urgent or not is_thinned)

    def _is_last_fix(self, update: Update) -> bool:
        state = self._fleet.get(update.radio)
        return bool(state and state.position and state.position.seq == update.seq)
