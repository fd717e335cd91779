"""What an output's `radios`, `events`, `latest_only` and `shards` let through."""

import zlib
from dataclasses import replace
from datetime import datetime

from lipgate.core import clock
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.model import Event, EventType, RadioState, Update
from lipgate.model.selectors import EVERYTHING, RadioSet
from lipgate.plugin.settings import POSITION, OutputSettings


class OutputFilter:
    """One shard's view of the journal and the fleet. It shows nothing of another shard's radios.

    Notices always pass, because a subscriber asked for them. So does a change of state of any of
    the output's radios.
    """

    def __init__(self, settings: OutputSettings, shard: int, fleet: Fleet) -> None:
        self._fleet = fleet
        self._directory = directory = fleet.directory
        self._shard, self._shards = shard, settings.shards
        self._radios = RadioSet.of(settings.radios)
        self._filter = RadioFilter(fleet, self._radios)
        self._passes = settings.passes
        self._latest_only = settings.latest_only
        self._passes_all = self._radios.everything and EVERYTHING in settings.events
        self._members = directory.within(self._radios)
        self._left_at: dict[str, datetime] = {}

    def directory_changed(self) -> None:
        before, self._members = self._members, self._directory.within(self._radios)
        if self._radios.everything:
            return
        gone = (radio for radio in before - self._members if radio not in self._filter)
        self._left_at |= dict.fromkeys(gone, clock.now())

    def _includes(self, radio: str, moment: datetime | None) -> bool:
        """Whether the radio passes now or passed at that moment, such as an emergency's start."""
        left_at = self._left_at.get(radio)
        return radio in self._filter or bool(left_at and moment and moment <= left_at)

    @property
    def unknown_groups(self) -> list[str]:
        return sorted(self._radios.groups - self._directory.groups.keys())

    def radios(self) -> list[str]:
        """These include radios that are known only by an emergency that is not on disk yet."""
        radios = self._of_all_shards()
        return radios if self._shards == 1 else list(filter(self._is_in_shard, radios))

    def _is_in_shard(self, radio: str) -> bool:
        """Saved cursors depend on this rule, so it must never change."""
        return self._shards == 1 or zlib.crc32(radio.encode()) % self._shards == self._shard

    def _of_all_shards(self) -> list[str]:
        new = [radio for radio in self._fleet.unwritten if self._fleet.get(radio) is None]
        if self._radios.everything:
            return [*self._fleet.ids(), *new]
        # Use the indexes, because testing each radio of a large fleet would hold up reports.
        held = {*self._radios.ids, *self._members, *filter(self._known, (*self._left_at, *new))}
        held.update(*map(self._fleet.ids_in, self._radios.ranges))
        return list(filter(held.__contains__, (*self._fleet.ids(), *new)))

    def _known(self, radio: str) -> RadioState | None:
        state = self._fleet.unwritten.get(radio) or self._fleet.get(radio)
        return state if state and self._includes(radio, state.emergency_since) else None

    def state(self, radio: str) -> RadioState | None:
        if self._passes_all and self._shards == 1:
            return self._fleet.unwritten.get(radio) or self._fleet.get(radio)
        state = self._known(radio) if self._is_in_shard(radio) else None
        if state is None or self._passes(POSITION):
            return state
        # An alarm is of little use without its place.
        is_alarm = state.emergency and self._passes(EventType.EMERGENCY)
        return state if is_alarm else replace(state, position=None)

    def select(self, update: Update, has_waited: bool) -> Update | None:
        if self._shards > 1 and not self._is_in_shard(update.radio):
            return None
        is_latest_only = has_waited and self._latest_only
        is_private = update.events and any(each.type.private for each in update.events)
        if self._passes_all and not (is_latest_only or is_private):
            return update
        kept = Update(seq=update.seq, radio=update.radio, notices=update.notices)
        kept.events = tuple(each for each in update.events if self._wants(each, is_latest_only))
        kept.state_changed = update.state_changed and (
            update.radio in self._filter or bool(kept.events)
        )
        # A radio that has left the output's groups may still be on its map.
        kept.position_removed = update.position_removed and (
            update.radio in self._filter or update.radio in self._left_at
        )
        if (
            update.position
            and self._includes(update.radio, update.position.received_at)
            and self._passes(POSITION)
            and (not is_latest_only or self._is_last_fix(update))
        ):
            kept.position = update.position
        has_news = kept.position or kept.events or kept.notices or kept.state_changed
        return kept if has_news or kept.position_removed else None

    def is_surely_sent(self, update: Update) -> bool:
        """An output that takes positions may have no message for an event, except an emergency."""
        if not self._passes(POSITION):
            return bool(update.events)
        return bool(update.position) or any(e.type == EventType.EMERGENCY for e in update.events)

    def _wants(self, event: Event, is_latest_only: bool) -> bool:
        is_urgent = event.type.urgent
        is_included = self._includes(
            event.radio, event.emergency_since if is_urgent else event.time
        )
        return is_included and self._passes(event.type.value) and (is_urgent or not is_latest_only)

    def _is_last_fix(self, update: Update) -> bool:
        state = self._fleet.get(update.radio)
        return bool(state and state.position and state.position.seq == update.seq)
