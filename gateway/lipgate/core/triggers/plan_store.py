from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from lipgate.plugin import paced
from lipgate.store import Store

from .plan import Plan
from .planning import TRUSTED_FOR_MS

_KIND = "plan"
_EMPTY = Plan()


class PlanStore:
    """Holds each radio's plan in memory, and writes the changed ones at each `save`."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._plans: dict[str, Plan] = {}
        self._changed: set[str] = set()

    async def load(self) -> None:
        saved = paced(await self._store.records(_KIND))
        self._plans = {radio: Plan.unpack(packed) async for radio, packed in saved}
        self._changed.clear()

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._plans))

    def get(self, radio: str) -> Plan | None:
        return self._plans.get(radio)

    def get_or_empty(self, radio: str) -> Plan:
        return self._plans.get(radio) or _EMPTY

    def put(self, radio: str, plan: Plan | None) -> None:
        """`None` forgets the radio."""
        if plan == self._plans.get(radio):
            return
        if plan is None:
            del self._plans[radio]
        else:
            self._plans[radio] = plan
        self._changed.add(radio)

    def expire_lists(self, now_ms: int) -> None:
        """Make each radio list its triggers again, but only before its next change."""
        expired_ms = now_ms - TRUSTED_FOR_MS - 1
        for radio, plan in self._plans.items():
            if plan.listed_ms:
                self.put(radio, replace(plan, listed_ms=min(plan.listed_ms, expired_ms)))

    def learn(self, radio: str, **abilities: Any) -> None:
        """Set some fields of the radio's `Abilities`."""
        plan = self.get_or_empty(radio)
        self.put(radio, replace(plan, abilities=plan.abilities._replace(**abilities)))

    async def save(self, *radios: str) -> None:
        """Save the changed plans, and these radios' even if another call is saving them now."""
        changed, self._changed = self._changed.union(radios), set()
        if not changed:
            return
        try:
            packed = {r: self._plans[r].pack() if r in self._plans else None for r in changed}
            await self._store.save_records(_KIND, packed)
        except BaseException:
            self._changed |= changed
            raise
