import logging
from collections.abc import Iterator
from dataclasses import replace

from lipgate.core import clock
from lipgate.core.access import ON_AIR, Access, Client
from lipgate.core.fleet.change import Change
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.radio import MatchStates
from lipgate.core.journal.context import Match
from lipgate.core.zones.zone_set import StoredZone
from lipgate.store import Store

from .index import SubscriptionIndex
from .matching import events_of, match, urgent_matches
from .subscription import Phase, Subscription

log = logging.getLogger(__name__)

_KIND = "subscription"


class Subscriptions:
    """Stores subscriptions and indexes them by radio. Only the `Tracker` adds and removes them."""

    def __init__(self, store: Store, access: Access, fleet: Fleet) -> None:
        self._store = store
        self._access = access
        self._fleet = fleet
        self._all: dict[str, Subscription] = {}
        self._loaded: dict[str, bytes] = {}
        self._phases: dict[str, Phase] = {}
        """The last noted phase of each subscription that has a schedule or has ended."""
        self.index = SubscriptionIndex(fleet)
        self.failing: set[str] = set()
        """The subscriptions for which matching has raised an exception."""

    async def load(self) -> None:
        """Read the store again, since another node may have changed it."""
        saved = dict(await self._store.records(_KIND))
        for each in self:
            if saved.get(each.id) != self._loaded.get(each.id, b""):
                self._unindex(each.id)
        new = [Subscription.unpack(*e, self._owner) for e in saved.items() if e[0] not in self._all]
        for each in sorted(new, key=lambda each: each.created_ms):
            each.zone = self._zone_of(each)
            self._index(each)
        self._loaded = saved

    async def _save(self, key: str, packed: bytes | None) -> None:
        self._loaded.pop(key, None)
        await self._store.save_records(_KIND, {key: packed}, watched=True)

    def _owner(self, client: str, on_air: bool, has_account: bool) -> Client:
        """The client with the rights and the scope that it has now."""
        if on_air:
            return self._access.on_air(client.removeprefix(ON_AIR))
        # An open gateway would give a removed client every right over the whole fleet.
        if has_account and self._access.is_open:
            return Client(client, "subscription")
        return self._access.by_id(client, "subscription")

    async def record_accounts(self) -> None:
        """Release 0.1.0 did not store whether a subscription's owner was a configured client."""
        lacking = [each for each in self if each.owner.is_configured and not each.has_account]
        if lacking:
            packed = {each.id: each.pack() for each in lacking}
            await self._store.save_records(_KIND, packed, watched=True)

    def __iter__(self) -> Iterator[Subscription]:
        return iter(list(self._all.values()))

    def get(self, subscription: str) -> Subscription | None:
        return self._all.get(subscription)

    def of(self, radio: str) -> list[Subscription]:
        """The subscriptions that include a radio, in whatever phase they are."""
        return [each for audience in self.index.audiences(radio) for each in audience.all.values()]

    def members(self, subscription: Subscription) -> RadioFilter:
        return RadioFilter(self._fleet, subscription.radios, subscription.owner)

    def match(self, change: Change) -> tuple[list[Match], MatchStates]:
        """A subscription that fails affects no other, and still gets its emergencies."""
        if not self._all:
            return [], {}
        events = events_of(change)
        if not (candidates := self.index.candidates(change, events)):
            return [], {}
        try:
            return match(candidates, change, events)
        except Exception:
            results = [self._match_one(each, change, events) for each in candidates]
        states = {key: state for _, found in results for key, state in found.items()}
        return [each for matches, _ in results for each in matches], states

    def _match_one(
        self, subscription: Subscription, change: Change, events: list[str]
    ) -> tuple[list[Match], MatchStates]:
        try:
            return match([subscription], change, events)
        except Exception:
            if (key := subscription.id) not in self.failing:
                self.failing.add(key)
                log.exception("Subscription %s fails for radio %s", key, change.entry.radio)
            stored = change.radio.match_states.get(key)
            return urgent_matches(subscription, change), {key: stored} if stored else {}

    async def add(self, subscription: Subscription) -> None:
        """Index it first, so that it counts against the limits while it is being saved."""
        self._unindex(subscription.id)
        self._index(subscription)
        try:
            await self._save(subscription.id, subscription.pack())
        except BaseException:
            self._unindex(subscription.id)
            raise

    async def end(self, subscription: Subscription) -> None:
        subscription.ended_ms = subscription.ended_ms or clock.now_ms()
        # `refresh` may have replaced the object.
        if current := self._all.get(subscription.id):
            current.ended_ms = subscription.ended_ms
            # The tracker then sees the end as a change of phase, even without a schedule.
            self._phases.setdefault(current.id, Phase.ACTIVE)
            await self._save(subscription.id, subscription.pack())

    async def remove(self, subscription: Subscription) -> None:
        await self._save(subscription.id, None)
        self._unindex(subscription.id)

    def scheduled_or_ended(self) -> list[Subscription]:
        """The subscriptions that start, stop or are removed as time passes."""
        return [self._all[key] for key in self._phases]

    def note_phase(self, subscription: Subscription, phase: Phase) -> bool:
        """Return whether this differs from the phase that was last noted."""
        if has_changed := self._phases.get(subscription.id, phase) != phase:
            self._phases[subscription.id] = phase
        return has_changed

    def _index(self, subscription: Subscription) -> None:
        self._all[subscription.id] = subscription
        if subscription.ended_ms or subscription.has_schedule:
            self._phases[subscription.id] = subscription.phase(clock.now_ms())
        self.index.add(subscription)

    def _unindex(self, key: str) -> None:
        """This goes by id, because `refresh` may have replaced the caller's object."""
        if self._all.pop(key, None):
            self._phases.pop(key, None)
            self.failing.discard(key)
            self.index.remove(key)

    def refresh(self) -> list[Subscription]:
        """Give each subscription its owner's rights and its zone as they are now.

        Returns the old and the new form of each that has changed.
        """
        affected = []
        for old in self:
            has_account = old.has_account or old.owner.is_configured
            owner = self._owner(old.owner.id, old.owner.via == "air", has_account)
            owner, zone = replace(owner, via=old.owner.via), self._zone_of(old)
            if owner != old.owner or zone is not old.zone:
                new = replace(old, owner=owner, zone=zone, has_account=has_account)
                # It keeps its place among the others, since older ones get their polls first.
                self.index.remove(old.id)
                self._all[old.id] = new
                self.index.add(new)
                affected += [old, new]
        return affected

    def _zone_of(self, subscription: Subscription) -> StoredZone | None:
        return self._fleet.zones.get(subscription.request.zone or "")
