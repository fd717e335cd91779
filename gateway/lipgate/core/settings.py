"""The gateway's own part of the configuration."""

import re
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from lipgate.model import Network
from lipgate.model.ids import MAX_MCC, MAX_MNC, MAX_SSI
from lipgate.model.requests import RadioId
from lipgate.plugin import (
    ConfigPath,
    Endpoint,
    HostPort,
    Link,
    LinkSettings,
    Output,
    OutputSettings,
)
from lipgate.plugin.settings import Name, Section


def _host_name() -> str:
    return re.sub(r"[^A-Za-z0-9._-]", "-", socket.gethostname())[:64] or "lipgate"


class GatewaySettings(Section):
    ssi: int = Field(ge=1, le=MAX_SSI)
    """The gateway's own TETRA address."""
    mcc: int | None = Field(None, ge=0, le=MAX_MCC)
    """The home network's country code. Unset, every network counts as home."""
    mnc: int | None = Field(None, ge=0, le=MAX_MNC)
    """The home network's network code."""
    node: Name = Field(default_factory=_host_name)
    """This gateway's name in topics. By default, the host's name."""
    database: ConfigPath = Field(Path("data/lipgate.db"), validate_default=True)
    """The SQLite file."""
    stale_after_s: float = Field(1800, ge=0)
    """The silence after which a radio is stale; 0 for never."""
    drain_s: float = Field(5, ge=0)
    """How long a stopping gateway goes on delivering its backlog."""

    @field_validator("database", mode="before")
    @classmethod
    def _is_a_file(cls, value: Any) -> Any:
        if isinstance(value, str) and ("://" in value or value in ("", ":memory:")):
            raise ValueError("must be the path of a SQLite file")
        return value

    @model_validator(mode="after")
    def _whole_network(self) -> Self:
        if (self.mcc is None) != (self.mnc is None):
            raise ValueError("set both mcc and mnc, or neither")
        return self

    @property
    def home(self) -> Network | None:
        return None if self.mcc is None or self.mnc is None else Network(self.mcc, self.mnc)


class HttpSettings(Section):
    listen: Endpoint = Field(default_factory=lambda: HostPort("127.0.0.1", 8080))
    """Where HTTP is served. By default, 127.0.0.1:8080."""


class AirSettings(Section):
    relays: list[RadioId] = Field(default_factory=list)
    """Senders that are believed when their report names another terminal."""


class Limits(Section):
    radios: int = Field(200_000, ge=1)
    """Radios in the fleet. Emergencies may go a tenth beyond it."""
    pending_messages: int = Field(100_000, ge=1)
    """Messages that wait for the disk. Emergencies may go a tenth beyond it."""
    kept_rejects: int = Field(1000, ge=1)
    """How many of the latest rejected messages are kept."""
    body_bytes: int = Field(1_048_576, ge=1024)
    """The size of an HTTP request's body."""
    streams: int = Field(100, ge=1)
    """Clients of /v1/stream at one time."""


TABLES: dict[str, type[Section]] = {
    "gateway": GatewaySettings,
    "http": HttpSettings,
    "air": AirSettings,
    "limits": Limits,
}


@dataclass(frozen=True)
class Config:
    gateway: GatewaySettings
    http: HttpSettings
    air: AirSettings
    limits: Limits
    links: list[tuple[type[Link], LinkSettings]]
    outputs: list[tuple[type[Output], OutputSettings]]
