"""The operation that has refused entries sent again."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from typing_extensions import TypedDict

from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.delivery.loop import Delivery
from lipgate.core.delivery.pushes import CURSOR_PREFIX
from lipgate.core.delivery.saving import RECORDS, refused_in, save_cursors
from lipgate.model import RequestError
from lipgate.model.mistakes import suggest
from lipgate.model.requests import Resend
from lipgate.store import Store, StoreError

from .operations import operation

_ORDERS = "resend"


class Resending(TypedDict):
    """How many refused entries will be offered again: to each output, and to all pushes."""

    outputs: dict[str, int]
    pushes: int


def _output_of(delivery: str) -> str | None:
    return None if delivery.startswith(CURSOR_PREFIX) else delivery.partition("#")[0]


@dataclass
class ResendService:
    """Leaves an order in the store, which whatever node runs the delivery then takes."""

    _store: Store
    _deliveries: Callable[[], list[Delivery]]

    @operation("POST /v1/rejects/resend", Right.ADMIN, acts=True, on_leader=False)
    async def resend(self, client: Client, request: Resend) -> Resending:
        """Send again the entries that receivers have refused."""
        if not client.sees_all:
            detail = f"This is about all radios, and client {client.id} is limited to some."
            raise RequestError(403, "forbidden", detail)
        outputs = sorted(
            {name for each in await self._store.cursors() if (name := _output_of(each))}
        )
        if request.output is not None and request.output not in outputs:
            detail = f"There is no output {request.output!r}; {suggest(request.output, outputs)}"
            raise RequestError(404, "not_found", detail)
        await save_cursors(self._store, self._deliveries())
        answer: Resending = {"outputs": {}, "pushes": 0}
        orders = {}
        for name, record in await self._store.records(RECORDS):
            output, count = _output_of(name), refused_in(record)
            if count and request.output in (None, output):
                orders[name] = client.id.encode()
                if output is None:
                    answer["pushes"] += count
                else:
                    answer["outputs"][output] = answer["outputs"].get(output, 0) + count
        if orders:
            await self._store.save_records(_ORDERS, orders)
        return answer

    async def take_orders(self) -> None:
        refusing = {each.name: each for each in self._deliveries() if each.retries.refusals.runs}
        if not refusing:
            return
        with suppress(StoreError):
            names = [name for name, _ in await self._store.records(_ORDERS) if name in refusing]
            if names:
                await self._store.save_records(_ORDERS, dict.fromkeys(names))
            for name in names:
                refusing[name].retries.refusals.start_resending()
                refusing[name].wake()
