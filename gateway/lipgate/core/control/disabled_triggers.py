"""The triggers that a radio has set on third parties, and has then disabled (5.3.18)."""

from dataclasses import dataclass

import orjson

from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.subscriptions.subscription import Subscription
from lipgate.model import RequestError
from lipgate.store import Store

_RECORDS = "disabled_triggers"


@dataclass
class DisabledTriggers:
    """Keeps them in the store and out of the registry, so they cost no airtime and never fire.

    A requester has one record, which holds at most `_limit` triggers. A third party for which
    reporting is disabled counts as one, even if it has no triggers.
    """

    _store: Store
    _limit: int

    async def get(self, client: Client, radio: str) -> list[Subscription] | None:
        """It is `None` while reporting about this radio is enabled."""
        saved = (await self._read(client)).get(radio)
        if saved is None:
            return None
        return [Subscription.unpack(k, v.encode(), lambda *_: client) for k, v in saved.items()]

    async def put(self, client: Client, radio: str, triggers: list[Subscription]) -> None:
        record = await self._read(client)
        before = _size(record)
        record[radio] = {each.id: each.pack().decode() for each in triggers}
        if _size(record) > max(self._limit, before):
            detail = f"Client {client.id} may have {self._limit} disabled triggers."
            raise RequestError(409, "too_many_subscriptions", detail)
        await self._write(client, record)

    async def forget(self, client: Client, radio: str) -> None:
        record = await self._read(client)
        record.pop(radio, None)
        await self._write(client, record)

    async def _read(self, client: Client) -> dict[str, dict[str, str]]:
        packed = await self._store.record(_RECORDS, client.id, clock.now_ms())
        return orjson.loads(packed) if packed else {}

    async def _write(self, client: Client, record: dict[str, dict[str, str]]) -> None:
        packed = orjson.dumps(record) if record else None
        await self._store.save_records(_RECORDS, {client.id: packed})


def _size(record: dict[str, dict[str, str]]) -> int:
    return sum(len(triggers) or 1 for triggers in record.values())
