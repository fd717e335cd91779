"""The one control service. Interfaces hand it a verb and its fields, and hold no logic."""

import logging
from collections.abc import Mapping
from typing import Any, TypeVar

import orjson
from pydantic import ValidationError

from lipgate.model import Network, RequestError
from lipgate.model.mistakes import describe, suggest
from lipgate.model.requests import Request
from lipgate.store import StoreError

from .operations import Handler, operations_of
from .radios import FleetService

log = logging.getLogger(__name__)

R = TypeVar("R", bound=Request)

OPERATIONS = {op.verb: op for service in (FleetService,) for op in operations_of(service)}


class Control:
    def __init__(self, home: Network | None, *services: object) -> None:
        self._context = {"home": home}
        self._handlers: dict[str, Handler] = {
            op.verb: getattr(service, op.verb)
            for service in services
            for op in operations_of(type(service))
        }

    async def perform(
        self, client: str, verb: str, fields: Mapping[str, Any], *, from_query: bool = False
    ) -> Any:
        """The answer as JSON data. Every failure is a `RequestError`."""
        if verb not in OPERATIONS:
            detail = f"There is no verb {verb!r:.80}; {suggest(verb, OPERATIONS)}"
            raise RequestError(404, "unknown_verb", detail)
        request = self.parse(OPERATIONS[verb].request, fields, from_query=from_query)
        try:
            return await self._handlers[verb](client, request)
        except RequestError:
            raise
        except StoreError as error:
            raise RequestError(503, "store_failing", f"The store is failing: {error}") from None
        except Exception:
            log.exception("The request %s failed", verb)
            raise RequestError(500, "internal", "The gateway's log has the cause.") from None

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
