"""What requests and the messages that answer them have in common."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from lipgate.formats.geojson import Feature

from .results import MlpError

Version = Literal["3.0", "3.1", "3.2", "3.3", "3.4", "3.5"]
LATEST: Version = "3.5"


class Msid(NamedTuple):
    """An identity as the client spelled it. The answer repeats that spelling."""

    text: str
    type: str | None = "OPE_ID"
    trans_id: str | None = None


@dataclass(frozen=True)
class Style:
    version: Version = LATEST
    decimal: bool = False
    circles_only: bool = False


@dataclass(frozen=True)
class Quality:
    """`eqop` or `qop`."""

    accuracy_m: float | None = None
    is_assured: bool = False
    altitude_m: float | None = None
    is_altitude_assured: bool = False
    max_age_s: float | None = None
    timer_s: float | None = None


@dataclass(frozen=True)
class PushAddress:
    url: str
    id: str | None = None
    pwd: str | None = None


class Item(NamedTuple):
    """One radio's part of a message. Without an outcome, it only says that something happened."""

    msid: Msid
    outcome: Feature | MlpError | None
    is_short_of_quality: bool = False
    time: datetime | None = None
    """The time of the event. By default, the time at which the message is written."""


@dataclass(frozen=True)
class TriggeredPush:
    """How a subscription that came as a `tlrr` is reported. It is stored with the subscription."""

    address: PushAddress
    req_id: str
    version: Version
    circles_only: bool
    trigger: str
    with_position: bool
    quality: Quality
    msids: dict[str, Msid]
    format: Literal["tlrep"] = "tlrep"
