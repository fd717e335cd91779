"""The declaration of an operation, from which routes, verbs and schemas all follow."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, TypeVar, get_type_hints

from lipgate.model.requests import Request

Handler = Callable[..., Awaitable[Any]]
H = TypeVar("H", bound=Handler)


@dataclass(frozen=True)
class Operation:
    verb: str
    method: str
    path: str
    status: int
    summary: str
    request: type[Request]
    answer: Any


def operation(method: str, path: str, status: int = 200) -> Callable[[H], H]:
    """Marks a method `verb(self, client, request)`. Its types and docstring are published."""

    def mark(handler: H) -> H:
        types = get_type_hints(handler)
        summary = (handler.__doc__ or "").strip()
        vars(handler)["operation"] = Operation(
            handler.__name__, method, path, status, summary, types["request"], types["return"]
        )
        return handler

    return mark


def operations_of(service: type) -> list[Operation]:
    return [member.operation for member in vars(service).values() if hasattr(member, "operation")]
