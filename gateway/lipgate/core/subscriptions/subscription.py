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
from lipgate.formats.mlp.terms import TriggeredPush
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
                "origin": self.origin,
                "created": self.created_ms,
                "ended": self.ended_ms,
                "push": _PUSH.dump_python(self.push, mode="json"),
            }
        )

    @classmethod
    def unpack(
        cls, key: str, packed: bytes, owner: Callable[[str, bool], Client]
    ) -> "Subscription":
        saved = orjson.loads(packed)
        return cls(
            owner(saved["client"], saved["on_air"]),
            Subscribe.model_validate_json(saved["request"]),
            saved["origin"],
            key,
            saved["created"],
            saved["ended"],
            _PUSH.validate_python(saved["push"]),
        )
