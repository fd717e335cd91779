"""The plans of all radios that the gateway looks after, kept on disk."""

from collections.abc import Iterator

from lipgate.store import Store

from .plan import Plan

# Before a change, an older list is read again: somebody else may have set a trigger since.
TRUSTED_FOR_MS = 3_600_000

_KIND = "plan"


class Plans:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._plans: dict[str, Plan] = {}
        self._changed: set[str] = set()

    async def load(self) -> None:
        self._plans = {radio: Plan.unpack(v) for radio, v in await self._store.records(_KIND)}
        self._changed.clear()

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._plans))

    def get(self, radio: str) -> Plan | None:
        return self._plans.get(radio)

    def edit(self, radio: str) -> Plan:
        """Change it before the next `await`."""
        self._changed.add(radio)
        return self._plans.setdefault(radio, Plan())

    def distrust_all(self, now_ms: int) -> None:
        """Each radio is read again before its next change, which costs nothing until then."""
        for radio, plan in self._plans.items():
            if plan.listed_ms:
                plan.listed_ms = min(plan.listed_ms, now_ms - TRUSTED_FOR_MS - 1)
                self._changed.add(radio)

    def drop(self, radio: str) -> None:
        if self._plans.pop(radio, None):
            self._changed.add(radio)

    async def save(self, *radios: str) -> None:
        """All that has changed, and these whether or not another call has them under way."""
        changed, self._changed = self._changed.union(radios), set()
        if not changed:
            return
        packed = {r: self._plans[r].pack() if r in self._plans else None for r in changed}
        try:
            await self._store.save_records(_KIND, packed)
        except BaseException:
            self._changed |= changed
            raise
