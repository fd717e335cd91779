"""The one way to anything that a client asks for: its rights, its scope, and the audit record."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from lipgate.core.access import Access, Client, Needs
from lipgate.core.clock import now_ms
from lipgate.core.roster import Roster
from lipgate.model import RequestError
from lipgate.model.requests import Request
from lipgate.model.selectors import RadioSet
from lipgate.store import AuditRecord, Store, StoreError

from .outcomes import Outcomes, outcome_of

T = TypeVar("T")


@dataclass
class Gate:
    _store: Store
    _access: Access
    _roster: Roster
    _concerns: Callable[[Client, Request], list[str]]
    outcomes: Outcomes = field(default_factory=Outcomes)

    async def admit(self, client: Client, verb: str, needs: Needs, request: Request) -> None:
        """`check`, with a refusal counted."""
        try:
            await self.check(client, verb, needs, request)
        except RequestError as error:
            self.outcomes.counts[client.via, verb, error.code] += 1
            raise

    async def act(
        self,
        client: Client,
        verb: str,
        needs: Needs,
        request: Request,
        work: Callable[[], Awaitable[T]],
    ) -> T:
        """`carry_out`, with its outcome counted."""
        acting = self.carry_out(client, verb, needs, request, work)
        return await self.outcomes.count(client.via, verb, acting)

    async def check(self, client: Client, verb: str, needs: Needs, request: Request) -> None:
        """A refusal is recorded."""
        try:
            self._access.check(client, needs, request.named())
        except RequestError as error:
            with suppress(StoreError):
                await self._store.add_audit(self._record(client, verb, request, error.code))
            raise

    async def carry_out(
        self,
        client: Client,
        verb: str,
        needs: Needs,
        request: Request,
        work: Callable[[], Awaitable[T]],
    ) -> T:
        """The record is on disk before anything is done."""
        await self.check(client, verb, needs, request)
        if not request.is_audited():
            return await work()
        number = await self._store.add_audit(self._record(client, verb, request, None))
        try:
            answer = await work()
        except RequestError as error:
            await self._finish(number, error.code)
            raise
        await self._finish(number, outcome_of(answer))
        return answer

    def _record(
        self, client: Client, verb: str, request: Request, outcome: str | None
    ) -> AuditRecord:
        named = RadioSet.of(request.named())
        radios = dict.fromkeys(
            [
                *self._roster.expand(named, client),
                *sorted(named.ids),
                *self._concerns(client, request),
            ]
        )
        # The record says who asked about whom. It is no second copy of the whereabouts.
        fields = request.model_dump_json(
            exclude_defaults=True, exclude={"area", "geometry", "properties", "features"}
        )
        return AuditRecord(now_ms(), client.id, client.via, verb, " ".join(radios), fields, outcome)

    async def _finish(self, number: int, outcome: str) -> None:
        with suppress(StoreError):
            await self._store.finish_audit(number, outcome)
