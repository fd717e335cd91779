"""What every client's request passes through: authorisation, the audit record, and the counts."""

from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from lipgate.core.access import Access, Client
from lipgate.core.clients import RequiredRights
from lipgate.core.clock import now_ms
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.model import RequestError
from lipgate.model.requests import Request
from lipgate.model.selectors import RadioSet
from lipgate.store import AuditRecord, Store, StoreError

T = TypeVar("T")


class Action(NamedTuple):
    """Who asks for what, and the rights that it needs."""

    client: Client
    verb: str
    rights: RequiredRights
    request: Request


def _outcome_of(answer: object) -> str:
    return str(answer.get("outcome", "ok")) if isinstance(answer, dict) else "ok"


@dataclass
class Gate:
    """Lets only allowed actions run, and has the audit record on disk before one does.

    `Control` counts a whole request, and so calls `authorize` and `audited`. MLP and radios make
    several actions of one request, and call `admit` and `execute`, which count each.
    """

    _store: Store
    _access: Access
    _fleet: Fleet
    _implied_radios: Callable[[Client, Request], RadioFilter | None]
    outcomes: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    """The requests that have ended, by interface, verb and outcome."""

    async def authorize(self, action: Action) -> None:
        """Raise a refusal, after recording it."""
        try:
            self._access.check(action.client, action.rights, action.request.named())
        except RequestError as error:
            with suppress(StoreError):
                await self._store.add_audit(await self._record(action, error.code))
            raise

    async def audited(self, action: Action, work: Callable[[], Awaitable[T]]) -> T:
        await self.authorize(action)
        if not action.request.is_audited():
            return await work()
        number = await self._store.add_audit(await self._record(action, None))
        try:
            answer = await work()
        except RequestError as error:
            await self._finish(number, error.code)
            raise
        await self._finish(number, _outcome_of(answer))
        return answer

    async def admit(self, action: Action) -> None:
        try:
            await self.authorize(action)
        except RequestError as error:
            self.outcomes[action.client.via, action.verb, error.code] += 1
            raise

    async def execute(self, action: Action, work: Callable[[], Awaitable[T]]) -> T:
        return await self.counted(action.client.via, action.verb, self.audited(action, work))

    async def counted(self, via: str, verb: str, work: Awaitable[T]) -> T:
        outcome = "abandoned"
        try:
            answer = await work
            outcome = _outcome_of(answer)
            return answer
        except RequestError as error:
            outcome = error.code
            raise
        except Exception as error:
            outcome = "store_failing" if isinstance(error, StoreError) else "internal"
            raise
        finally:
            self.outcomes[via, verb, outcome] += 1

    async def _record(self, action: Action, outcome: str | None) -> AuditRecord:
        client, verb, _, request = action
        named = RadioSet.of(request.named())
        wanted = self._implied_radios(client, request) or RadioFilter(self._fleet, named, client)
        radios = dict.fromkeys([*[radio async for radio in wanted.ids()], *sorted(named.ids)])
        fields = request.audited_fields()
        return AuditRecord(now_ms(), client.id, client.via, verb, " ".join(radios), fields, outcome)

    async def _finish(self, number: int, outcome: str) -> None:
        with suppress(StoreError):
            await self._store.finish_audit(number, outcome)
