"""The gateway's own part of the configuration."""

import re
import socket
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, Field, WrapValidator, field_validator, model_validator

from lipgate.formats.text import checked_encoding
from lipgate.lip import PROTOCOL_ID
from lipgate.model import Network
from lipgate.model.ids import MAX_MCC, MAX_MNC, MAX_SSI
from lipgate.model.requests import OneOf, RadioId, Selector, StatusValue, Word16
from lipgate.model.triggers import LEAST_DISTANCE_M, LEAST_INTERVAL_S, PLAIN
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
from lipgate.sds import TEXT_PROTOCOLS
from lipgate.store import Location, PostgresUrl

from .clients import ClientSettings
from .console_settings import ConsoleSettings
from .statuses import PRESETS, ShownStatus, StatusTable, shown_statuses


def _host_name() -> str:
    return re.sub(r"[^A-Za-z0-9._-]", "-", socket.gethostname())[:64] or "lipgate"


def _location(value: Any, as_path: Callable[[Any], Path]) -> Location:
    if isinstance(value, str) and value.startswith(PostgresUrl.SCHEMES):
        return PostgresUrl(value)
    # libpq's other form, "host=... password=...", would make a file that is named after a secret.
    is_keywords = isinstance(value, str) and re.match(r"\s*\w+\s*=", value)
    if is_keywords or (isinstance(value, str) and ("://" in value or value in ("", ":memory:"))):
        raise ValueError("must be the path of a SQLite file, or start with postgresql://")
    return as_path(value)


if TYPE_CHECKING:
    Database = Location
else:
    Database = Annotated[ConfigPath, WrapValidator(_location)]


class GatewaySettings(Section):
    ssi: int = Field(ge=1, le=MAX_SSI)
    """The gateway's own TETRA address."""
    mcc: int | None = Field(None, ge=0, le=MAX_MCC)
    """The home network's country code. Unset, every network counts as home."""
    mnc: int | None = Field(None, ge=0, le=MAX_MNC)
    """The home network's network code."""
    former_mcc: int | None = Field(None, ge=0, le=MAX_MCC)
    """After a change of the home network: the country code that stored plain SSIs keep."""
    former_mnc: int | None = Field(None, ge=0, le=MAX_MNC)
    """The network code that they keep."""
    node: Name = Field(default_factory=_host_name)
    """This gateway's name in topics. By default, the host's name."""
    database: Database = Field(Path("data/lipgate.db"), validate_default=True)
    """The SQLite file, or a postgresql:// URL."""
    stale_after_s: float = Field(1800, ge=0, le=10**8)
    """The silence after which a radio is stale; 0 for never."""
    drain_s: float = Field(5, ge=0)
    """How long a stopping gateway goes on delivering its backlog."""
    audit_days: float = Field(365, gt=0, le=36_500)
    """How long audit records are kept."""

    @model_validator(mode="after")
    def _whole_network(self) -> Self:
        if (self.mcc is None) != (self.mnc is None):
            raise ValueError("set both mcc and mnc, or neither")
        if (self.former_mcc is None) != (self.former_mnc is None):
            raise ValueError("set both former_mcc and former_mnc, or neither")
        return self

    @property
    def former_home(self) -> Network | None:
        mcc, mnc = self.former_mcc, self.former_mnc
        return None if mcc is None or mnc is None else Network(mcc, mnc)

    @property
    def home(self) -> Network | None:
        return None if self.mcc is None or self.mnc is None else Network(self.mcc, self.mnc)


class Listener(Section):
    cert_file: ConfigPath | None = None
    """A certificate chain, for HTTPS."""
    key_file: ConfigPath | None = None
    """Its key, unless `cert_file` holds it."""

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class HttpSettings(Listener):
    listen: Endpoint = Field(default_factory=lambda: HostPort("127.0.0.1", 8080))
    """Where HTTP is served. By default, 127.0.0.1:8080."""
    public_url: str | None = Field(None, pattern=r"^https?://[^\s?#<>\"]+$")
    """The address under which a reverse proxy shows the gateway, for links."""
    allow_origins: list[Annotated[str, Field(pattern=r"^https?://[^/\s]+$")]] = Field(
        default_factory=list
    )
    """Web pages that may call the gateway, as https://HOST."""

    @property
    def url(self) -> str:
        return f"{'https' if self.cert_file else 'http'}://{self.listen}"


class MlpSettings(Listener):
    listen: Endpoint | None = None
    """A listener that takes MLP on any path; port 9210 by convention."""
    max_items: int = Field(1000, ge=1, le=10_000)
    """The msids of a request, and the positions of an `hlir`."""


class DirectorySettings(Section):
    file: ConfigPath | None = None
    """A CSV or xlsx file of names, groups, phone numbers and profiles."""
    encoding: Annotated[str, AfterValidator(checked_encoding)] | None = None
    """Of a CSV file that is not Unicode, such as cp1250. Without it, the code page is guessed."""


class Requesters(Section):
    radios: list[Selector]
    """Radios that may ask the gateway about others."""
    about: list[Selector]
    """Whom they may ask about."""
    requests_per_second: float = Field(0.5, gt=0)
    """For each of them, on average."""


class AirSettings(Section):
    status_preset: Annotated[str, OneOf(PRESETS)] | None = None
    """A built-in table of statuses. `fms` has the German keys 0 to 9."""
    statuses: dict[StatusValue, str] = Field(default_factory=dict)
    """The name of each status, by its number in decimal or as 0x8004. It adds to the preset."""
    request_statuses: list[StatusValue] | None = None
    """The statuses that are requests, and do not replace a unit's. By default, the preset's."""
    duplicate_window_s: float = Field(5, ge=0, le=300)
    """How much later than one link another may bring the same message."""
    relays: list[RadioId] = Field(default_factory=list)
    """Senders that are believed when their report names another terminal."""
    requesters: list[Requesters] = Field(default_factory=list)
    """Who may ask about whom over the air."""
    answer_s: float = Field(10, gt=0, le=300)
    """How long a radio has to answer a request of the gateway's own. A slow one gets longer."""
    attempts: int = Field(3, ge=1, le=10)
    """How often such a request is tried before the radio counts as unreachable."""
    list_gap_s: float = Field(2, gt=0)
    """The silence that ends a trigger list whose last part is not marked."""
    list_reads: int = Field(1, ge=1, le=10)
    """How often a list must lack a trigger before the gateway sets it."""
    recheck_s: float = Field(86_400, ge=60)
    """How often the triggers of a subscribed radio are read again."""
    poll_share: float = Field(0.5, ge=0, le=1)
    """The part of a link's budget that polling may take."""
    poll_fallback: bool = True
    """Whether to poll a radio whose own reports fall short of what its subscribers need."""
    assume_no_triggers: bool = False
    """Whether to set triggers on a radio that does not list its own, which may replace them."""
    texts: bool = False
    """Whether to receive text messages. On a PEI link, this takes them from the donor's screen."""
    pass_protocols: list[Annotated[int, Field(ge=0, le=255)]] = Field(default_factory=list)
    """Other SDS protocol ids, whose messages are passed on as hex."""
    text_groups: list[RadioId] = Field(default_factory=list)
    """The talk groups, by their GSSI, whose texts are kept beside those sent to the gateway."""
    max_sds_octets: int = Field(130, ge=20, le=255)
    """The longest SDS that a client may send. A longer text goes in parts."""

    @field_validator("pass_protocols")
    @classmethod
    def _are_other_protocols(cls, protocols: list[int]) -> list[int]:
        for protocol in protocols:
            if protocol == PROTOCOL_ID:
                raise ValueError(f"{protocol} is LIP, which the gateway handles itself")
            if protocol in TEXT_PROTOCOLS:
                raise ValueError(f"{protocol} is a text protocol; set texts = true to receive it")
        return protocols

    @property
    def status_table(self) -> StatusTable:
        names, requests = PRESETS[self.status_preset] if self.status_preset else StatusTable({})
        if self.request_statuses is not None:
            requests = frozenset(self.request_statuses)
        return StatusTable({**names, **self.statuses}, requests)

    @property
    def protocols(self) -> frozenset[int]:
        """The protocol ids, beyond LIP's, that the gateway wants from its links."""
        return frozenset(self.pass_protocols).union(TEXT_PROTOCOLS if self.texts else ())


class Profile(Section):
    name: str = Field(min_length=1)
    """Its name in the directory."""
    every_s: float | None = Field(None, ge=LEAST_INTERVAL_S)
    """A report at least this often."""
    every_m: float | None = Field(None, ge=LEAST_DISTANCE_M)
    """A report at least each time the radio has moved this far."""
    on: list[Annotated[str, OneOf({"power", *PLAIN})]] = Field(default_factory=list)
    """Events on which the radio reports."""
    statuses: list[Word16] = Field(default_factory=list)
    """Statuses on which the radio reports."""


class Limits(Section):
    radios: int = Field(200_000, ge=1)
    """Radios in the fleet. Emergencies may go a tenth beyond it."""
    pending_messages: int = Field(100_000, ge=1)
    """Messages that wait for the disk. Emergencies may go a tenth beyond it."""
    kept_rejects: int = Field(1000, ge=1)
    """How many of the latest rejected messages are kept."""
    body_bytes: int = Field(1_048_576, ge=1024)
    """The size of an HTTP request's body."""
    zone_file_bytes: int = Field(16_777_216, ge=1024)
    """The size of a file of zones that is imported over HTTP."""
    streams: int = Field(100, ge=1)
    """Clients of /v1/stream at one time."""
    subscriptions: int = Field(1000, ge=1)
    """Subscriptions of one client. All radios that ask may together have ten times as many."""
    connections: int = Field(400, ge=1)
    """Open connections of the HTTP listener, streams included, and as many of MLP's own."""
    idle_s: float = Field(75, gt=0, le=86_400)
    """How long a connection may take to bring a request's head, and then its body."""


class RetentionSettings(Section):
    max_age_days: float = Field(30, ge=0, le=36_500)
    """The age at which a delivered entry is deleted; 0 for never."""
    max_size_mb: float = Field(2000, ge=1, le=10**9)
    """The size of the database beyond which the oldest delivered entries are deleted."""
    hard_max_size_mb: float | None = Field(None, ge=1, le=10**9)
    """The size beyond which undelivered entries go too. By default, twice `max_size_mb`."""

    @model_validator(mode="after")
    def _hard_is_larger(self) -> Self:
        if self.hard_max_bytes < self.max_bytes:
            raise ValueError(f"hard_max_size_mb is less than max_size_mb ({self.max_size_mb:g})")
        return self

    @property
    def max_bytes(self) -> int:
        return round(self.max_size_mb * 1e6)

    @property
    def hard_max_bytes(self) -> int:
        return round((self.hard_max_size_mb or 2 * self.max_size_mb) * 1e6)


TABLES: dict[str, type[Section]] = {
    "gateway": GatewaySettings,
    "http": HttpSettings,
    "mlp": MlpSettings,
    "console": ConsoleSettings,
    "air": AirSettings,
    "directory": DirectorySettings,
    "limits": Limits,
    "retention": RetentionSettings,
}
# Lists of tables, with the key that names each.
LISTS: dict[str, tuple[type[Section], str]] = {
    "clients": (ClientSettings, "id"),
    "profiles": (Profile, "name"),
}


@dataclass(frozen=True)
class Config:
    """The whole validated configuration, with the class of each link and output."""

    gateway: GatewaySettings
    http: HttpSettings
    mlp: MlpSettings
    console: ConsoleSettings
    air: AirSettings
    directory: DirectorySettings
    limits: Limits
    retention: RetentionSettings
    clients: list[ClientSettings]
    profiles: list[Profile]
    links: list[tuple[type[Link], LinkSettings]]
    outputs: list[tuple[type[Output], OutputSettings]]

    def shown_statuses(self) -> list[ShownStatus]:
        air = self.air
        return shown_statuses(air.status_table, air.status_preset, self.console.status_colours)
