from collections.abc import Iterator
from dataclasses import replace

from lipgate.core import clock
from lipgate.core.access import ON_AIR, Access, Client
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet, MatchStates
from lipgate.core.fleet.rules import Change
from lipgate.core.journal.entries import Match
from lipgate.store import Store

from .matching import match
from .subscription import Phase, Subscription

_KIND = "subscription"
_MOST_CACHED = 500_000


class Subscriptions:
    """Stores subscriptions and indexes them by radio. Only the `Tracker` adds and removes them."""

    def __init__(self, store: Store, access: Access, fleet: Fleet) -> None:
        self._store = store
        self._access = access
        self._fleet = fleet
        self._all: dict[str, Subscription] = {}
        self._loaded: dict[str, bytes] = {}
        self._phases: dict[str, Phase] = {}
        self._by_named_id: dict[str, list[Subscription]] = {}
        self._open_ended: list[Subscription] = []
        self._of_radio: dict[str, list[Subscription]] = {}

    async def load(self) -> None:
        """Read the store again, since another node may have changed it."""
        saved = dict(await self._store.records(_KIND))
        for each in self:
            if saved.get(each.id) != self._loaded.get(each.id, b""):
                self._unindex(each)
        new = [Subscription.unpack(*e, self._owner) for e in saved.items() if e[0] not in self._all]
        for each in sorted(new, key=lambda each: each.created_ms):
            self._index(each)
        self._loaded = saved

    async def _save(self, key: str, packed: bytes | None) -> None:
        self._loaded.pop(key, None)
        await self._store.save_records(_KIND, {key: packed}, watched=True)

    def _owner(self, client: str, on_air: bool) -> Client:
        """The client with the rights and the scope that it has now."""
        if on_air:
            return self._access.on_air(client.removeprefix(ON_AIR))
        return self._access.by_id(client, "subscription")

    def __iter__(self) -> Iterator[Subscription]:
        return iter(list(self._all.values()))

    def get(self, subscription: str) -> Subscription | None:
        return self._all.get(subscription)

    def of(self, radio: str) -> list[Subscription]:
        """The subscriptions that include a radio, in whatever phase they are."""
        if not self._all:
            return []
        if radio not in self._of_radio:
            # Requests can name any number of radios, and the fleet's limit does not apply to them.
            if len(self._of_radio) >= _MOST_CACHED:
                self._of_radio.clear()
            self._of_radio[radio] = [
                each
                for each in (*self._by_named_id.get(radio, ()), *self._open_ended)
                if radio in RadioFilter(self._fleet, each.radios, each.owner)
            ]
        return self._of_radio[radio]

    def members(self, subscription: Subscription) -> list[str]:
        return RadioFilter(self._fleet, subscription.radios, subscription.owner).ids()

    def match(self, change: Change) -> tuple[list[Match], MatchStates]:
        subscriptions = self.of(change.entry.radio)
        return match(subscriptions, change) if subscriptions else ([], {})

    async def add(self, subscription: Subscription) -> None:
        """Index it first, so that it counts against the limits while it is being saved."""
        if replaced := self._all.get(subscription.id):
            self._unindex(replaced)
        self._index(subscription)
        try:
            await self._save(subscription.id, subscription.pack())
        except BaseException:
            self._unindex(subscription)
            raise

    async def end(self, subscription: Subscription) -> None:
        subscription.ended_ms = subscription.ended_ms or clock.now_ms()
        if subscription.id in self._all:
            await self._save(subscription.id, subscription.pack())

    async def remove(self, subscription: Subscription) -> None:
        await self._save(subscription.id, None)
        self._unindex(subscription)

    def note_phase(self, subscription: Subscription, phase: Phase) -> bool:
        """Return whether this differs from the phase that was last noted."""
        if has_changed := self._phases.get(subscription.id, phase) != phase:
            self._phases[subscription.id] = phase
        return has_changed

    def _index(self, subscription: Subscription) -> None:
        self._all[subscription.id] = subscription
        self._phases[subscription.id] = subscription.phase(clock.now_ms())
        if subscription.radios.is_open_ended:
            self._open_ended.append(subscription)
        else:
            for radio in subscription.radios.ids:
                self._by_named_id.setdefault(radio, []).append(subscription)
        self._of_radio.clear()

    def _unindex(self, subscription: Subscription) -> None:
        if self._all.pop(subscription.id, None) is None:
            return
        del self._phases[subscription.id]
        if subscription.radios.is_open_ended:
            self._open_ended.remove(subscription)
        else:
            for radio in subscription.radios.ids:
                self._by_named_id[radio].remove(subscription)
                if not self._by_named_id[radio]:
                    del self._by_named_id[radio]
        self._of_radio.clear()

    def directory_changed(self) -> None:
        for each in self:
            if each.origin:
                self._unindex(each)
                self._index(replace(each, owner=self._owner(each.owner.id, on_air=True)))
        self._of_radio.clear()
