"""The one control service. Interfaces hand it a verb and its fields, and hold no logic."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any, TypeVar

import orjson
from pydantic import ValidationError

from lipgate.core.access import Access, Client
from lipgate.core.cluster.lead import Lead
from lipgate.core.failures import store_failing
from lipgate.model import Network, RequestError
from lipgate.model.mistakes import describe, suggest
from lipgate.model.requests import Request
from lipgate.store import StoreError

from .gate import Gate
from .logs import LogService
from .operations import Handler, Operation, operations_of
from .outside import OutsideService
from .procedures import ProcedureService
from .radios import RadioService
from .repeats import Repeats
from .subscriptions import SubscriptionService

log = logging.getLogger(__name__)

R = TypeVar("R", bound=Request)

_CALL = "operation"
_SERVICES = (RadioService, ProcedureService, SubscriptionService, OutsideService, LogService)
OPERATIONS = {op.verb: op for service in _SERVICES for op in operations_of(service)}


class Control:
    def __init__(
        self,
        home: Network | None,
        access: Access,
        gate: Gate,
        repeats: Repeats,
        lead: Lead,
        *services: object,
    ) -> None:
        self._context = {"home": home}
        self._access = access
        self._gate = gate
        self._repeats = repeats
        self._lead = lead
        lead.serve(_CALL, self._perform_for_another)
        self._handlers: dict[str, Handler] = {
            op.verb: getattr(service, op.verb)
            for service in services
            for op in operations_of(type(service))
        }

    async def perform(
        self,
        client: Client,
        verb: str,
        fields: Mapping[str, Any],
        request_id: object = None,
        *,
        from_query: bool = False,
    ) -> Any:
        """The answer as JSON data. Every failure is a `RequestError`."""
        work = self._perform(client, verb, fields, request_id, from_query)
        # A caller can make up verbs without end, and each would be a series of its own.
        counted_as = verb if verb in OPERATIONS else "unknown"
        return await self._gate.outcomes.count(client.via, counted_as, work)

    async def _perform(
        self,
        client: Client,
        verb: str,
        fields: Mapping[str, Any],
        request_id: object,
        from_query: bool,
        *,
        is_handed_over: bool = False,
    ) -> Any:
        self._access.spend(client)
        if verb not in OPERATIONS:
            detail = f"There is no verb {verb!r:.80}; {suggest(verb, OPERATIONS)}"
            raise RequestError(404, "unknown_verb", detail)
        operation = OPERATIONS[verb]
        request = self.parse(operation.request, fields, from_query=from_query)
        try:
            # A remembered answer is only for one who may still have it.
            if operation.acts:
                await self._gate.check(client, verb, operation.needs, request)
            else:
                self._access.check(client, operation.needs, request.named())
            here = partial(self._carry_out, client, operation, request, request_id)
            # Only one node can tell that a request with the same id is under way.
            needs_leader = operation.led or (operation.acts and request_id is not None)
            if needs_leader and not is_handed_over:
                body = [client.id, client.via, verb, fields, request_id, from_query]
                return await self._lead.run(_CALL, body, here)
            return await here()
        except RequestError:
            raise
        except StoreError as error:
            raise store_failing(error) from None
        except Exception:
            log.exception("The request %s failed", verb)
            raise RequestError(500, "internal", "The gateway's log has the cause.") from None

    async def _perform_for_another(self, body: list[Any]) -> Any:
        """`Lead` has already caught up, and made sure that this node leads."""
        client, via, *request = body
        return await self._perform(self._access.by_id(client, via), *request, is_handed_over=True)

    async def _carry_out(
        self, client: Client, operation: Operation, request: Request, request_id: object
    ) -> Any:
        verb = operation.verb
        work = partial(self._handlers[verb], client, request)
        if not operation.acts:
            return await work()
        # An id that comes again with other contents is another request.
        identity = (client.id, verb, request_id, request.model_dump_json())
        return await self._repeats.once(
            None if request_id is None else identity,
            partial(self._gate.carry_out, client, verb, operation.needs, request, work),
        )

    def parse(self, kind: type[R], fields: Mapping[str, Any], *, from_query: bool = False) -> R:
        """In a query everything is text. In JSON, a value must have its own type."""
        try:
            return kind.model_validate_json(
                orjson.dumps(fields), strict=not from_query, context=self._context
            )
        except orjson.JSONEncodeError as error:
            raise RequestError(400, "bad_json", f"The request cannot be read: {error}") from None
        except ValidationError as error:
            detail = "; ".join(describe(error, kind)[:10])
            raise RequestError(400, "invalid_request", detail) from None
