"""The typed requests that every interface translates into."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
)
from pydantic_core import core_schema

from .events import EventType
from .ids import radio_id
from .selectors import EVERYTHING, selector


class OneOf:
    """Marks a string as one of some words that are only known at run time."""

    def __init__(self, words: Iterable[str]) -> None:
        self._words = sorted(words)

    def __get_pydantic_core_schema__(self, *_: object) -> core_schema.CoreSchema:
        return core_schema.literal_schema(self._words)


def _canonical_id(value: Any, info: ValidationInfo) -> Any:
    # Without a context, the request was built inside the gateway, from an id that is final.
    return radio_id(value, info.context["home"]) if info.context else value


def _canonical_selector(value: Any, info: ValidationInfo) -> Any:
    return selector(value, info.context["home"]) if info.context else value


def _in_range(coordinates: list[float]) -> list[float]:
    if abs(coordinates[0]) > 180 or abs(coordinates[1]) > 90:
        raise ValueError("expected longitude, then latitude, in degrees")
    return coordinates


def _in_any_base(value: object) -> object:
    is_hex = isinstance(value, str) and value.lower().startswith("0x")
    return int(str(value), 16) if is_hex else value


def _check_year(moment: datetime) -> datetime:
    if not 1971 <= moment.year <= 2200:
        raise ValueError("the year must be from 1971 to 2200")
    return moment


RadioId = Annotated[str, BeforeValidator(_canonical_id, json_schema_input_type=str | int)]
Selector = Annotated[str, BeforeValidator(_canonical_selector, json_schema_input_type=str | int)]
Coordinates = Annotated[list[float], Field(min_length=2, max_length=3), AfterValidator(_in_range)]
Moment = Annotated[AwareDatetime, AfterValidator(_check_year)]
Word16 = Annotated[int, Field(ge=0, le=0xFFFF)]
StatusValue = Annotated[Word16, BeforeValidator(_in_any_base)]


_NOT_AUDITED = ("area", "geometry", "properties", "features", "text", "data", "note")
_ADDED_AFTER_0_1_0 = ("zone", "note", "emergency_since")


class Request(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    def named(self) -> list[str]:
        """The selectors of the radios that it is about, for the access check and the audit."""
        return []

    def is_audited(self) -> bool:
        return True

    def audited_fields(self) -> str:
        """JSON for the audit record, which must not be a second copy of positions or of texts."""
        return self.model_dump_json(exclude_defaults=True, exclude=set(_NOT_AUDITED))

    def fingerprint(self) -> str:
        """What a retry must repeat. It stays the same across an upgrade that adds fields."""
        unset = {name for name in _ADDED_AFTER_0_1_0 if getattr(self, name, None) is None}
        return self.model_dump_json(exclude=unset)

    def is_identified_by(self, request_id: object) -> bool:
        """Whether the same id and fields again mean a retry, which is not carried out twice."""
        return request_id is not None


class RadioRequest(Request):
    radio: RadioId

    def named(self) -> list[str]:
        return [self.radio]


class AboutRadios(Request):
    """For the access check and the audit record of a request that has no type here."""

    radios: list[RadioId]

    def named(self) -> list[str]:
        return self.radios


class HandleEmergency(RadioRequest):
    note: str | None = Field(None, max_length=1000)
    """What was done or found. It is kept with the event."""
    emergency_since: Moment | None = None
    """The emergency that the caller has seen. If another one is raised, nothing is done."""


class Reload(Request):
    pass


class ListAudit(Request):
    limit: int = Field(100, ge=1, le=1000)
    """The most records in the answer."""
    before: int | None = Field(None, ge=1, lt=2**63)
    """Only records with a lower `id`."""
    radio: RadioId | None = None
    client: str | None = None


class ReadJournal(Request):
    after: int = Field(0, ge=0, lt=2**63)
    """Only entries with a higher `seq`."""
    limit: int = Field(2000, ge=1, le=2000)
    """How many entries to look at."""
    radio: RadioId | None = None


class ListRejects(Request):
    limit: int = Field(100, ge=1, le=1000)
    """The most messages in the answer."""


class Resend(Request):
    output: str | None = Field(None, max_length=200)
    """Only this output. By default, every output and every receiver of pushes."""


_MessageName = Annotated[
    str, OneOf({EVERYTHING, "position", "state", *(e.value for e in EventType)})
]


class Follow(Request):
    radio: list[Selector] = Field(default_factory=list)
    """Only these ids and ranges."""
    group: list[str] = Field(default_factory=list)
    """Only these groups of the directory."""
    event: list[_MessageName] = Field(default_factory=list)
    """Only messages with these names. `*` and the default leave out `state` and private types."""
    subscription: str | None = None
    """Only what this subscription asked for."""
    after: int | None = Field(None, ge=0)
    """Resume after this `seq`, as `Last-Event-ID` does. By default, the stream starts now."""

    def named(self) -> list[str]:
        return self.radio


class Locate(RadioRequest):
    timeout_s: float = Field(10, gt=0, le=300)
    """How long to wait for the answer."""
    max_age_s: float | None = Field(None, ge=0)
    """How old the fix may be."""
    accuracy_m: float | None = Field(None, gt=0)
    """The accuracy that the radio should try for."""
    accuracy_required: bool = False
    """Whether a less accurate fix is marked with the result `accuracy_not_achieved`."""
    response_time_s: float | None = Field(None, ge=0)
    """How long the radio may work on its fix. By default, 2 s less than `timeout_s`."""
    altitude: bool = False
    """Whether to ask for the altitude."""
    altitude_accuracy_m: float | None = Field(None, gt=0)
    """The accuracy that the radio should try for in it. This asks for the altitude too."""
    altitude_accuracy_required: bool = False

    @property
    def wants_altitude(self) -> bool:
        return self.altitude or self.altitude_accuracy_m is not None
