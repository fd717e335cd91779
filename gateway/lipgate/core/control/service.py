import logging
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from lipgate.core.access import Access, Client
from lipgate.core.errors import store_failing
from lipgate.core.node import Node
from lipgate.model import Network, RequestError
from lipgate.model.mistakes import suggest
from lipgate.store import StoreError

from .emergencies import EmergencyService
from .events import EventService
from .gate import Action, Gate
from .idempotency import IdempotencyCache
from .logs import LogService
from .messages import MessageService
from .operations import operations_of, parse_request
from .outside import OutsideService
from .procedures import ProcedureService
from .radios import RadioService
from .reloading import ReloadService
from .resending import ResendService
from .subscriptions import SubscriptionService
from .zones import ZoneService

log = logging.getLogger(__name__)

OPERATION_CALL = "operation"
_SERVICES = (
    RadioService,
    ProcedureService,
    SubscriptionService,
    OutsideService,
    LogService,
    ResendService,
    EmergencyService,
    EventService,
    MessageService,
    ZoneService,
    ReloadService,
)
OPERATIONS = {op.verb: op for service in _SERVICES for op in operations_of(service)}


@dataclass
class Control:
    """Rate-limits, parses and authorises a request, then deduplicates, audits and executes it.

    An operation that needs the leader is forwarded to it. Every failure is a `RequestError`.
    """

    _home: Network | None
    _access: Access
    _gate: Gate
    _idempotency: IdempotencyCache
    _node: Node
    _handlers: Mapping[str, Callable[..., Awaitable[Any]]]

    async def perform(
        self,
        client: Client,
        verb: str,
        fields: Mapping[str, Any],
        request_id: object = None,
        *,
        from_query: bool = False,
    ) -> Any:
        """Return the answer as JSON data."""
        work = self._perform(client, verb, fields, request_id, from_query)
        # A caller can make up any number of verbs, and each would be a metric of its own.
        return await self._gate.counted(client.via, verb if verb in OPERATIONS else "unknown", work)

    async def perform_message(self, client: Client, verb: str, fields: Mapping[str, Any]) -> Any:
        """Perform a request whose id is among its fields. A Feature's own id serves as both."""
        has_id = verb in OPERATIONS and "id" in OPERATIONS[verb].request.model_fields
        body = {name: value for name, value in fields.items() if name != "id" or has_id}
        return await self.perform(client, verb, body, fields.get("id"))

    async def perform_forwarded(self, body: list[Any]) -> Any:
        client, via, *request = body
        return await self._perform(self._access.by_id(client, via), *request, is_forwarded=True)

    async def _perform(
        self,
        client: Client,
        verb: str,
        fields: Mapping[str, Any],
        request_id: object,
        from_query: bool,
        *,
        is_forwarded: bool = False,
    ) -> Any:
        self._access.spend(client)
        if verb not in OPERATIONS:
            detail = f"There is no verb {verb!r:.80}; {suggest(verb, OPERATIONS)}"
            raise RequestError(404, "unknown_verb", detail)
        operation = OPERATIONS[verb]
        request = parse_request(operation.request, fields, self._home, from_query=from_query)
        request_id = request_id if request.is_identified_by(request_id) else None
        action = Action(client, verb, operation.rights, request)
        work: Callable[[], Awaitable[Any]] = partial(self._handlers[verb], client, request)
        try:
            if operation.acts:
                # Authorise first, so a client that has lost a right gets no remembered answer.
                await self._gate.authorize(action)
                # An id that comes again with other fields is another request.
                key = (client.id, verb, request_id, request.fingerprint())
                audited = partial(self._gate.audited, action, work)
                work = partial(self._idempotency.run, None if request_id is None else key, audited)
            else:
                self._access.check(client, operation.rights, request.named())
            # Only one node can tell that a request with the same id is under way.
            needs_leader = operation.on_leader or (operation.acts and request_id is not None)
            if needs_leader and not is_forwarded:
                body = [client.id, client.via, verb, fields, request_id, from_query]
                return await self._node.on_leader(OPERATION_CALL, body, work)
            return await work()
        except RequestError:
            raise
        except StoreError as error:
            raise store_failing(error) from None
        except Exception:
            log.exception("The request %s failed", verb)
            raise RequestError(500, "internal", "The gateway's log has the cause.") from None
