"""The subscriptions that exist, and which radios each is about."""

import secrets
from collections.abc import Awaitable, Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import orjson
from pydantic import TypeAdapter

from lipgate.core import clock
from lipgate.core.access import ON_AIR, Access, Client
from lipgate.core.clients import Right
from lipgate.core.roster import Roster
from lipgate.formats.mlp.terms import TriggeredPush
from lipgate.model.selectors import RadioSet
from lipgate.model.subscriptions import WITH_SECRETS, Demand, Subscribe, Webhook, demand_of
from lipgate.store import Store

# Whoever may read and configure could do the same by hand, at the cost of more airtime.
SUBSCRIBING = (frozenset({Right.LOCATE}), frozenset({Right.READ, Right.CONFIGURE}))

_PUSH: TypeAdapter[TriggeredPush | None] = TypeAdapter(TriggeredPush | None)
_KIND = "subscription"
_MOST_CACHED = 500_000
_KEPT_AFTER_END_MS = 3_600_000


class Phase(StrEnum):
    SCHEDULED = "scheduled"
    ACTIVE = "active"
    SUSPENDED = "suspended"
    ENDED = "ended"


@dataclass(eq=False)
class Subscription:
    """`origin` is the LIP request, as hex, of a radio that subscribed over the air."""

    owner: Client
    request: Subscribe
    origin: str | None = None
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    created_ms: int = field(default_factory=clock.now_ms)
    ended_ms: int | None = None
    push: TriggeredPush | None = None

    @cached_property
    def radios(self) -> RadioSet:
        return RadioSet.of(self.request.radios)

    @cached_property
    def demand(self) -> Demand:
        return demand_of(self.request)

    @cached_property
    def occasions(self) -> frozenset[str]:
        return self.request.occasions

    @cached_property
    def _is_allowed(self) -> bool:
        return self.owner.may(SUBSCRIBING)

    @property
    def webhook(self) -> Webhook | None:
        return self.request.deliver if isinstance(self.request.deliver, Webhook) else None

    @property
    def deliver(self) -> str:
        way = self.request.deliver
        if isinstance(way, Webhook):
            return "webhook"
        return "air" if self.origin else "push" if self.push else way

    def phase(self, now_ms: int) -> Phase:
        start, stop = self.request.start, self.request.stop
        if self.ended_ms or (stop and now_ms >= clock.to_ms(stop)):
            return Phase.ENDED
        if not self._is_allowed:
            return Phase.SUSPENDED
        return Phase.SCHEDULED if start and now_ms < clock.to_ms(start) else Phase.ACTIVE

    def pack(self) -> bytes:
        return orjson.dumps(
            {
                "client": self.owner.id,
                "on_air": self.owner.via == "air",
                "request": self.request.model_dump_json(
                    exclude_defaults=True, context=WITH_SECRETS
                ),
                "origin": self.origin,
                "created": self.created_ms,
                "ended": self.ended_ms,
                "push": _PUSH.dump_python(self.push, mode="json"),
            }
        )


class Subscriptions:
    def __init__(self, store: Store, access: Access, roster: Roster) -> None:
        self._store = store
        self._access = access
        self._roster = roster
        self._all: dict[str, Subscription] = {}
        self._loaded: dict[str, bytes] = {}
        self._phases: dict[str, Phase] = {}
        self._naming: dict[str, list[Subscription]] = {}
        self._open_ended: list[Subscription] = []
        self._of_radio: dict[str, list[Subscription]] = {}
        self.listeners: list[Callable[[Iterable[str]], None]] = []
        """They are told the radios for which something has changed."""
        self.preparers: list[Callable[[Subscription], Awaitable[None]]] = []
        """They make ready the way by which a new subscription is delivered."""

    async def load(self) -> None:
        """Brings them in line with the store, which another node may have changed."""
        saved = dict(await self._store.records(_KIND))
        for each in self:
            if saved.get(each.id) != self._loaded.get(each.id, b""):
                self._unindex(each)
        new = [self._unpack(key, packed) for key, packed in saved.items() if key not in self._all]
        for each in sorted(new, key=lambda each: each.created_ms):
            self._index(each)
        self._loaded = saved

    def _unpack(self, key: str, packed: bytes) -> Subscription:
        saved = orjson.loads(packed)
        return Subscription(
            self._owner(saved["client"], saved["on_air"]),
            Subscribe.model_validate_json(saved["request"]),
            saved["origin"],
            key,
            saved["created"],
            saved["ended"],
            _PUSH.validate_python(saved["push"]),
        )

    async def _save(self, key: str, packed: bytes | None) -> None:
        self._loaded.pop(key, None)
        await self._store.save_records(_KIND, {key: packed}, watched=True)

    def _owner(self, client: str, on_air: bool) -> Client:
        """With the rights and scope that it has now."""
        if on_air:
            return self._access.on_air(client.removeprefix(ON_AIR))
        return self._access.by_id(client, "subscription")

    def __iter__(self) -> Iterator[Subscription]:
        return iter(list(self._all.values()))

    def get(self, subscription: str) -> Subscription | None:
        return self._all.get(subscription)

    def of(self, radio: str) -> list[Subscription]:
        """In whatever phase."""
        if not self._all:
            return []
        if radio not in self._of_radio:
            # Requests can name radios without end, which no limit on the fleet holds back.
            if len(self._of_radio) >= _MOST_CACHED:
                self._of_radio.clear()
            self._of_radio[radio] = [
                each
                for each in (*self._naming.get(radio, ()), *self._open_ended)
                if self._roster.includes(each.radios, each.owner, radio)
            ]
        return self._of_radio[radio]

    def members(self, subscription: Subscription) -> list[str]:
        return self._roster.expand(subscription.radios, subscription.owner)

    async def prepare(self, subscription: Subscription) -> None:
        for preparer in self.preparers:
            await preparer(subscription)

    async def add(self, subscription: Subscription) -> None:
        """It is indexed first, so that it counts against limits while the disk is written."""
        if replaced := self._all.get(subscription.id):
            self._unindex(replaced)
        self._index(subscription)
        try:
            await self._save(subscription.id, subscription.pack())
        except BaseException:
            self._unindex(subscription)
            raise
        finally:
            self._announce(subscription)

    async def remove(self, subscription: Subscription) -> None:
        await self._save(subscription.id, None)
        self._unindex(subscription)
        self._announce(subscription)

    def _index(self, subscription: Subscription) -> None:
        self._all[subscription.id] = subscription
        self._phases[subscription.id] = subscription.phase(clock.now_ms())
        if subscription.radios.is_open_ended:
            self._open_ended.append(subscription)
        else:
            for radio in subscription.radios.ids:
                self._naming.setdefault(radio, []).append(subscription)
        self._of_radio.clear()

    def _unindex(self, subscription: Subscription) -> None:
        if self._all.pop(subscription.id, None) is None:
            return
        del self._phases[subscription.id]
        if subscription.radios.is_open_ended:
            self._open_ended.remove(subscription)
        else:
            for radio in subscription.radios.ids:
                self._naming[radio].remove(subscription)
                if not self._naming[radio]:
                    del self._naming[radio]
        self._of_radio.clear()

    def _announce(self, subscription: Subscription) -> None:
        radios = self.members(subscription)
        for listener in self.listeners:
            listener(radios)

    def directory_changed(self) -> None:
        for each in self:
            if each.origin:
                self._unindex(each)
                self._index(replace(each, owner=self._owner(each.owner.id, on_air=True)))
        self._of_radio.clear()

    async def end(self, subscription: Subscription) -> None:
        subscription.ended_ms = subscription.ended_ms or clock.now_ms()
        if subscription.id in self._all:
            await self._save(subscription.id, subscription.pack())

    async def tick(self) -> None:
        """Start and stop subscriptions on time. One that has ended can be read for a while."""
        now_ms = clock.now_ms()
        for each in self:
            phase = each.phase(now_ms)
            if self._phases.get(each.id, phase) != phase:
                self._phases[each.id] = phase
                self._announce(each)
            if phase == Phase.ENDED and each.ended_ms is None:
                await self.end(each)
            elif each.ended_ms and now_ms > each.ended_ms + _KEPT_AFTER_END_MS:
                await self.remove(each)
