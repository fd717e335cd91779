"""The configured clients."""

from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from lipgate.formats.mlp.terms import LATEST, Version
from lipgate.model.requests import Selector
from lipgate.model.selectors import EVERYTHING
from lipgate.model.urls import is_under, push_url
from lipgate.plugin.settings import Name, Section


class Right(StrEnum):
    READ = "read"
    LOCATE = "locate"
    CONFIGURE = "configure"
    REPORT = "report"
    DISPATCH = "dispatch"
    ADMIN = "admin"


def _is_push_url(text: str) -> str:
    push_url(text)
    return text


PushUrl = Annotated[str, AfterValidator(_is_push_url)]


RequiredRights = tuple[frozenset[Right], ...]
"""A client must have all the rights of any one of these sets."""

READING: RequiredRights = (frozenset({Right.READ}),)
LOCATING: RequiredRights = (frozenset({Right.LOCATE}),)
DISPATCHING: RequiredRights = (frozenset({Right.DISPATCH}),)
CLEARING = (*DISPATCHING, frozenset({Right.CONFIGURE}))
# A client that may read and configure could set the same triggers by hand, with more airtime.
SUBSCRIBING = (*LOCATING, frozenset({Right.READ, Right.CONFIGURE}))


class MlpClient(Section):
    version: Version = LATEST
    """Of what is written without an MLP request."""
    coordinates: Literal["dms", "decimal"] = "dms"
    """How they are written."""
    circles_only: bool = False
    """Whether every shape is written as a circle."""
    url: PushUrl | None = None
    """Where pushes go without a `pushaddr`. By default, the first of `push_to`."""
    emergencies: bool = False
    """Whether it is pushed an `emerep` when an emergency is raised and cleared."""
    reports: bool = False
    """Whether it is pushed every position, as `slrep`."""

    @property
    def is_pushed_unasked(self) -> bool:
        return self.emergencies or self.reports


class ClientSettings(Section):
    id: Name
    """Its name in topics and in the audit record."""
    token_sha256: str | None = Field(None, pattern=r"^[0-9A-Fa-f]{64}$")
    """The hash of its token. Without one, only an MQTT broker can vouch for it."""
    may: list[Right] = Field([Right.READ])
    """Its rights."""
    radios: list[Selector] = Field([EVERYTHING])
    """Its scope."""
    push_to: list[PushUrl] = Field(default_factory=list)
    """The URL prefixes to which the gateway may push for it."""
    requests_per_second: float = Field(20, gt=0)
    """On average. It may save up ten seconds' worth."""
    mlp: MlpClient = MlpClient()
    """How MLP is written for it, and what it is pushed unasked."""

    @model_validator(mode="after")
    def _can_be_pushed_to(self) -> Self:
        url, prefixes = self.mlp.url, [push_url(each) for each in self.push_to]
        if url and not any(is_under(push_url(url), prefix) for prefix in prefixes):
            raise ValueError("mlp.url must be under one of push_to")
        may_read = {Right.READ, Right.ADMIN}.intersection(self.may)
        if self.mlp.is_pushed_unasked and not (prefixes and may_read):
            raise ValueError("mlp.emergencies and mlp.reports need push_to, and the right read")
        return self
