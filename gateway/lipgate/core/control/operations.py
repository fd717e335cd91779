"""The declaration of an operation, from which routes, verbs, checks and schemas all follow."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, get_type_hints

import orjson
from pydantic import ValidationError

from lipgate.core.clients import RequiredRights, Right
from lipgate.model import Network, RequestError
from lipgate.model.mistakes import describe
from lipgate.model.requests import Request

H = TypeVar("H", bound=Callable[..., Awaitable[Any]])
R = TypeVar("R", bound=Request)


@dataclass(frozen=True)
class Operation:
    """One that `acts` uses airtime or changes something, so it is audited and deduplicated."""

    verb: str
    method: str
    path: str
    status: int
    rights: RequiredRights
    acts: bool
    on_leader: bool
    summary: str
    request: type[Request]
    answer: Any


def operation(
    route: str,
    rights: Right | RequiredRights,
    *,
    acts: bool = False,
    on_leader: bool | None = None,
    status: int = 200,
) -> Callable[[H], H]:
    """Marks a method `verb(self, client, request)`. Its types and docstring are published."""
    method, path = route.split()

    def mark(handler: H) -> H:
        types = get_type_hints(handler, include_extras=True)
        vars(handler)["operation"] = Operation(
            handler.__name__,
            method,
            path,
            status,
            (frozenset({rights}),) if isinstance(rights, Right) else rights,
            acts,
            acts if on_leader is None else on_leader,
            (handler.__doc__ or "").strip(),
            types["request"],
            types["return"],
        )
        return handler

    return mark


def operations_of(service: type) -> list[Operation]:
    return [member.operation for member in vars(service).values() if hasattr(member, "operation")]


def handlers_of(*services: object) -> dict[str, Callable[..., Awaitable[Any]]]:
    return {op.verb: getattr(s, op.verb) for s in services for op in operations_of(type(s))}


def parse_request(
    kind: type[R], fields: Mapping[str, Any], home: Network | None, *, from_query: bool = False
) -> R:
    """In a query everything is text. In JSON, a value must have its own type."""
    try:
        data = orjson.dumps(fields)
        return kind.model_validate_json(data, strict=not from_query, context={"home": home})
    except orjson.JSONEncodeError as error:
        raise RequestError(400, "bad_json", f"The request cannot be read: {error}") from None
    except ValidationError as error:
        raise RequestError(400, "invalid_request", "; ".join(describe(error, kind)[:10])) from None
