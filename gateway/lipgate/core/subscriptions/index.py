"""Finding the few subscriptions that an entry can concern, among many that it cannot."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from itertools import takewhile

from lipgate.core.fleet.change import Change
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.zones.fences import FenceIndex

from .subscription import Subscription

_MOST_CACHED = 500_000


@dataclass(eq=False)
class Audience:
    """The subscriptions that name the same radios within the same scope. Each is listed by id."""

    key: Hashable
    radios: RadioFilter
    version: int
    """The index's version when this audience was made."""
    all: dict[str, Subscription] = field(default_factory=dict)
    for_every_fix: dict[str, Subscription] = field(default_factory=dict)
    polled: dict[str, Subscription] = field(default_factory=dict)


class SubscriptionIndex:
    """An ordinary report costs nothing for a distant area, or for a subscription to events only."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._version = 0
        self._audiences: dict[Hashable, Audience] = {}
        self._audience_of: dict[str, Audience] = {}
        self._by_named_id: dict[str, list[Audience]] = {}
        self._open_ended: list[Audience] = []
        self._of_radio: dict[str, tuple[int, frozenset[str], list[Audience]]] = {}
        self._fences: FenceIndex[str] | None = None
        self._by_zone: dict[str, dict[str, Subscription]] = {}

    def add(self, subscription: Subscription) -> None:
        radios, owner = subscription.radios, subscription.owner
        if (audience := self._audiences.get(key := (radios, owner.scopes))) is None:
            self._version += 1
            audience = Audience(key, RadioFilter(self._fleet, radios, owner), self._version)
            self._audiences[key] = audience
            for listed in self._lists_of(audience):
                listed.append(audience)
        self._audience_of[subscription.id] = audience
        audience.all[subscription.id] = subscription
        if subscription.judges_every_fix:
            audience.for_every_fix[subscription.id] = subscription
        if subscription.demand.poll_s:
            audience.polled[subscription.id] = subscription
        if subscription.area:
            self._fences = None
        if zone := subscription.request.zone:
            self._by_zone.setdefault(zone, {})[subscription.id] = subscription

    def remove(self, key: str) -> None:
        audience = self._audience_of.pop(key)
        if (subscription := audience.all.pop(key)).area:
            self._fences = None
        if zone := subscription.request.zone:
            del self._by_zone[zone][key]
            if not self._by_zone[zone]:
                del self._by_zone[zone]
        audience.for_every_fix.pop(key, None)
        audience.polled.pop(key, None)
        if not audience.all:
            self._version += 1
            del self._audiences[audience.key]
            for listed in self._lists_of(audience):
                listed.remove(audience)
            for radio in audience.radios.radios.ids:
                if not self._by_named_id.get(radio, True):
                    del self._by_named_id[radio]

    def _lists_of(self, audience: Audience) -> list[list[Audience]]:
        if (radios := audience.radios.radios).is_open_ended:
            return [self._open_ended]
        return [self._by_named_id.setdefault(radio, []) for radio in radios.ids]

    def named_ids(self) -> set[str]:
        return set(self._by_named_id).union(*(a.radios.radios.ids for a in self._open_ended))

    def audiences(self, radio: str) -> list[Audience]:
        """After a change, only the audiences that are new to this radio's cache are tested."""
        groups, cached = self._fleet.directory.groups_of(radio), self._of_radio.get(radio)
        version, _, found = cached if cached and cached[1] == groups else (0, groups, [])
        if version != self._version:
            new = takewhile(lambda each: each.version > version, reversed(self._open_ended))
            named = (each for each in self._by_named_id.get(radio, ()) if each.version > version)
            found = [each for each in found if each.all]
            found += [each for each in (*named, *reversed(list(new))) if radio in each.radios]
            # Requests can name any number of radios, and the fleet's limit does not apply to them.
            if len(self._of_radio) >= _MOST_CACHED:
                self._of_radio.clear()
            self._of_radio[radio] = self._version, groups, found
        return found

    def candidates(self, change: Change, events: Collection[str]) -> Collection[Subscription]:
        """The radio's subscriptions that may get this entry, or that have a state for the radio."""
        if not (audiences := self.audiences(change.entry.radio)):
            return ()
        found: dict[str, Subscription] = {}
        for audience in audiences:
            if audience.for_every_fix:
                found |= audience.for_every_fix
            for each in audience.all.values() if events else ():
                if not each.occasions.isdisjoint(events):
                    found[each.id] = each
        keys = list(change.radio.match_states)
        if move := change.fence_move:
            # A new subscription starts from the radio's last fix, which may be inside its area.
            start, end = move[0] or move[1], move[1]
            fences = self._fences or self._index_fences()
            keys += fences.near(
                end.longitude or 0, end.latitude or 0, start.longitude or 0, start.latitude or 0
            )
            if self._by_zone:
                zones = [*change.radio.zones, *(zone for _, zone in change.crossings)]
                keys += [key for zone in zones for key in self._by_zone.get(zone, ())]
        for key in keys:
            if key not in found and (its := self._audience_of.get(key)) and its in audiences:
                found[key] = its.all[key]
        return found.values()

    def _index_fences(self) -> FenceIndex[str]:
        everyone = (each for audience in self._audiences.values() for each in audience.all.values())
        self._fences = FenceIndex((each.area.bounds, each.id) for each in everyone if each.area)
        return self._fences
