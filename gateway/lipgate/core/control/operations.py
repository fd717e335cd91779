"""The declaration of an operation, from which routes, verbs, checks and schemas all follow."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, TypeVar, get_type_hints

from lipgate.core.access import Needs
from lipgate.core.clients import Right
from lipgate.model.requests import Request

Handler = Callable[..., Awaitable[Any]]
H = TypeVar("H", bound=Handler)


@dataclass(frozen=True)
class Operation:
    """One that `acts` uses airtime or changes something: it is audited, and never done twice.

    One that is `led` is carried out by the node that leads.
    """

    verb: str
    method: str
    path: str
    status: int
    needs: Needs
    acts: bool
    led: bool
    summary: str
    request: type[Request]
    answer: Any


def operation(
    route: str,
    needs: Right | Needs,
    *,
    acts: bool = False,
    led: bool | None = None,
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
            (frozenset({needs}),) if isinstance(needs, Right) else needs,
            acts,
            acts if led is None else led,
            (handler.__doc__ or "").strip(),
            types["request"],
            types["return"],
        )
        return handler

    return mark


def operations_of(service: type) -> list[Operation]:
    return [member.operation for member in vars(service).values() if hasattr(member, "operation")]
