"""What an output's `radios`, `events` and `latest_only` let through.

Notices always pass, since a subscriber asked for them and not the output. A change of state passes
for each of the output's radios.
"""

from dataclasses import replace

from lipgate.core.directory import Directory
from lipgate.model import Event, EventType, RadioState, Update
from lipgate.model.selectors import EVERYTHING, RadioSet
from lipgate.plugin.settings import POSITION, OutputSettings

from .fleet import Fleet


class Sieve:
    def __init__(self, settings: OutputSettings, fleet: Fleet, directory: Directory) -> None:
        self._fleet = fleet
        self._directory = directory
        self._radios = RadioSet.of(settings.radios)
        self._kinds = frozenset(settings.events)
        self._latest_only = settings.latest_only
        self._is_open = self._radios.everything and EVERYTHING in self._kinds

    @property
    def unknown_groups(self) -> list[str]:
        return sorted(self._radios.groups - self._directory.groups)

    def holds(self, radio: str) -> bool:
        return self._radios.holds(radio, self._directory.groups_of(radio))

    def radios(self) -> list[str]:
        """With those that are known only by an emergency that is not on disk yet."""
        new = [radio for radio in self._fleet.unwritten if self._fleet.get(radio) is None]
        return list(filter(self.holds, [*self._fleet.ids(), *new]))

    def state(self, radio: str) -> RadioState | None:
        if not self.holds(radio):
            return None
        state = self._fleet.unwritten.get(radio) or self._fleet.get(radio)
        if state is None or self._passes(POSITION):
            return state
        # An alarm is of little use without its place.
        is_alarm = state.emergency and self._passes(EventType.EMERGENCY)
        return state if is_alarm else replace(state, position=None)

    def sift(self, update: Update, has_waited: bool) -> Update | None:
        is_thinned = has_waited and self._latest_only
        if self._is_open and not is_thinned:
            return update
        kept = Update(seq=update.seq, radio=update.radio, notices=update.notices)
        if self.holds(update.radio):
            kept.state_changed = update.state_changed
            kept.events = tuple(each for each in update.events if self._wants(each, is_thinned))
            if self._passes(POSITION) and (not is_thinned or self._is_last_fix(update)):
                kept.position = update.position
        return kept if kept.position or kept.events or kept.notices or kept.state_changed else None

    def _passes(self, kind: str) -> bool:
        return EVERYTHING in self._kinds or kind in self._kinds

    def _wants(self, event: Event, is_thinned: bool) -> bool:
        return self._passes(event.type.value) and (event.type.urgent or not is_thinned)

    def _is_last_fix(self, update: Update) -> bool:
        state = self._fleet.get(update.radio)
        return bool(state and state.position and state.position.seq == update.seq)
