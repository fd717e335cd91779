import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

import orjson
from pydantic import TypeAdapter

from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.clients import SUBSCRIBING
from lipgate.core.zones.zone_set import StoredZone
from lipgate.formats.mlp.terms import TriggeredPush
from lipgate.model.areas import Area
from lipgate.model.selectors import RadioSet
from lipgate.model.subscriptions import WITH_SECRETS, Demand, Subscribe, Webhook, demand_of

_PUSH: TypeAdapter[TriggeredPush | None] = TypeAdapter(TriggeredPush | None)


class Phase(StrEnum):
    SCHEDULED = "scheduled"
    ACTIVE = "active"
    SUSPENDED = "suspended"
    ENDED = "ended"


@dataclass(eq=False)
class Subscription:
    """A client's standing request.

    `origin` is the LIP request, as hex, if a radio made it. `push` is set if MLP's `tlrr` did.
    """

    owner: Client
    request: Subscribe
    origin: str | None = None
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    created_ms: int = field(default_factory=clock.now_ms)
    ended_ms: int | None = None
    push: TriggeredPush | None = None
    has_account: bool = False
    """Whether its owner was a configured client. If so, it is suspended while that one is gone."""
    zone: StoredZone | None = None
    """The zone that its request names, as it is now."""

    @cached_property
    def area(self) -> Area | None:
        return self.zone.area if self.zone else self.request.area

    @cached_property
    def radios(self) -> RadioSet:
        return RadioSet.of(self.request.radios)

    @cached_property
    def demand(self) -> Demand:
        return demand_of(self.request, self.area)

    @cached_property
    def occasions(self) -> frozenset[str]:
        return self.request.occasions

    @cached_property
    def judges_every_fix(self) -> bool:
        """Whether a fix can concern it even if it raises no event and is far from its area."""
        request = self.request
        has_criteria = request.every_s or request.every_m or request.speed_limit_kmh
        return bool(has_criteria or request.takes_everything or "outside" in self.occasions)

    @cached_property
    def crossing_area(self) -> Area | None:
        """Its area, if a fix without an event concerns it only by crossing that area's border."""
        return None if self.judges_every_fix or "inside" in self.occasions else self.request.area

    @cached_property
    def has_schedule(self) -> bool:
        return bool(self.request.start or self.request.stop)

    @cached_property
    def _is_allowed(self) -> bool:
        return self.owner.may(SUBSCRIBING)

    @property
    def webhook(self) -> Webhook | None:
        return self.request.deliver if isinstance(self.request.deliver, Webhook) else None

    @property
    def deliver(self) -> str:
        method = self.request.deliver
        if isinstance(method, Webhook):
            return "webhook"
        return "air" if self.origin else "push" if self.push else method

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
                "account": self.has_account or self.owner.is_configured,
                "origin": self.origin,
                "created": self.created_ms,
                "ended": self.ended_ms,
                "push": _PUSH.dump_python(self.push, mode="json"),
            }
        )

    @classmethod
    def unpack(
        cls, key: str, packed: bytes, owner: Callable[[str, bool, bool], Client]
    ) -> "Subscription":
        saved = orjson.loads(packed)
        return cls(
            owner(saved["client"], saved["on_air"], has_account := saved.get("account", False)),
            Subscribe.model_validate_json(saved["request"]),
            saved["origin"],
            key,
            saved["created"],
            saved["ended"],
            _PUSH.validate_python(saved["push"]),
            has_account,
        )
