"""The bases and field types from which a plugin builds its settings."""

import ipaddress
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from lipgate.formats.text import read_text
from lipgate.model.events import FLEET_EVENTS, is_passed
from lipgate.model.requests import OneOf, Selector
from lipgate.model.selectors import EVERYTHING


class HostPort(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: object) -> "HostPort":
        if isinstance(text, HostPort):
            return text
        host, _, port = str(text).strip().rpartition(":")
        bracketed = host.startswith("[") and host.endswith("]")
        host = host[1:-1] if bracketed else host
        if not host or (":" in host and not bracketed) or "/" in host or not port.isdecimal():
            raise ValueError("write HOST:PORT, such as 127.0.0.1:5017 or [::1]:5017")
        try:
            host.encode("idna")
        except UnicodeError:
            raise ValueError(f"{host!r} is not a host name or an address") from None
        if not 0 < int(port) < 65536:
            raise ValueError(f"port {port} is outside 1 to 65535")
        return cls(host, int(port))

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


Endpoint = Annotated[HostPort, PlainValidator(HostPort.parse, json_schema_input_type=str)]
"""`HOST:PORT`."""

ConfigPath = Annotated[Path, AfterValidator(_beside_configuration)]
"""A path, relative to the configuration file."""

Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,64}$")]


def _secrets(model: type[BaseModel]) -> list[str]:
    return [
        name
        for name, field in model.model_fields.items()
        if SecretStr in (field.annotation, *get_args(field.annotation))
    ]


def _add_secret_files(schema: dict[str, Any], model: type[BaseModel]) -> None:
    for name in _secrets(model):
        description = f"A file that holds `{name}`."
        schema["properties"][f"{name}_file"] = {"type": "string", "description": description}


class Section(BaseModel):
    """A table of the configuration. A `SecretStr` field `x` can also be given as `x_file`."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_extra=_add_secret_files,
    )

    @model_validator(mode="before")
    @classmethod
    def _read_secret_files(cls, table: Any, info: ValidationInfo) -> Any:
        for name in _secrets(cls):
            if isinstance(table, dict) and (key := f"{name}_file") in table:
                if name in table:
                    raise ValueError(f"set {name} or {key}, not both")
                table = dict(table)
                path = _beside_configuration(Path(str(table.pop(key))), info)
                table[name] = read_text(path).rstrip("\r\n")
        return table


class PluginSettings(Section):
    name: Name
    """Tells it from the others in payloads, logs and the journal."""
    type: str
    """The plugin's entry point."""


class LinkSettings(PluginSettings):
    requests_per_second: float = Field(5, gt=0)
    """The airtime budget for all that the gateway sends on this link."""
    max_queued: int = Field(100, ge=1)
    """How many messages of each priority may wait for airtime."""
    radios: list[Selector] = Field([EVERYTHING])
    """The radios that may be sought on this link before it has heard them."""
    length_base: int = Field(7, ge=7, le=8)
    """What the radios add to a type 5 length extension to get its octets."""
    exclusive: bool = False
    """Whether, of the nodes that have a link of this name, only one at a time may run it."""


POSITION = "position"
_Passing = Annotated[str, OneOf([EVERYTHING, POSITION, *(each.value for each in FLEET_EVENTS)])]


class OutputSettings(PluginSettings):
    radios: list[Selector] = Field([EVERYTHING])
    """The radios that it gets: ids, ranges, or groups of the directory."""
    events: list[_Passing] = Field([EVERYTHING])
    """What it gets of them: `position`, and types of event. `*` leaves out the private types."""
    latest_only: bool = False
    """Whether a backlog shrinks to each radio's last position, emergencies and their clearing."""
    shards: int = Field(1, ge=1, le=64)
    """Into how many parts it is split by radio, which are dealt round the nodes."""

    def passes(self, kind: str) -> bool:
        """Whether `events` lets `position`, or this type of event, through."""
        return is_passed(kind, self.events)
