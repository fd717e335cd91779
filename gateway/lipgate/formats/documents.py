"""Events, states and errors as JSON documents. The published schemas come from these types."""

import json
import math
from contextlib import suppress
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any, Literal, NotRequired, cast

import orjson
from typing_extensions import TypedDict

from lipgate.model import Event, Notice, Position, Presence, RadioState, RequestError
from lipgate.model.salvage import holds_urgent

from .directory import Listing
from .geojson import Feature, Timestamp, feature, timestamp

_NEVER = datetime.fromtimestamp(0, UTC)
_OUTCOMES = {"refused": "refused", "timeout": "timed_out", "expired": "expired"}


class EventDocument(TypedDict):
    """Something that happened to a radio."""

    type: str
    radio: str
    name: str | None
    seq: int
    time: Timestamp
    status: int | None
    status_name: str | None
    emergency_since: Timestamp | None
    report: Feature | None
    last_position: Feature | None
    zone: str | None
    by: str | None
    note: str | None
    text: str | None
    data: str | None
    to: str | None
    incomplete: bool | None
    message: int | None
    outcome: str | None
    result: str | None


class StateDocument(TypedDict):
    """A radio's presence, emergency, status and zones."""

    radio: str
    name: str | None
    seq: int
    presence: Literal["online", "stale", "off"]
    emergency: bool
    emergency_since: Timestamp | None
    wrong_protocol: str | None
    clock_offset_s: int | None
    groups: list[str]
    unit_status: int | None
    unit_status_name: str | None
    unit_status_time: Timestamp | None
    no_fix_since: Timestamp | None
    emergency_acknowledged_by: str | None
    emergency_acknowledged_at: Timestamp | None
    zones: list[str]


class RadioDocument(StateDocument):
    """All that is known of a radio."""

    last_heard: Timestamp
    link: str | None
    position: Feature | None
    missed_reports: int
    phone: str | None
    profile: str | None


class NearbyRadio(RadioDocument):
    """`age_s` is the age of its fix, and null for a last known one of unknown age."""

    distance_m: float
    age_s: float | None


class UnheardRadio(TypedDict):
    """A radio that only the directory knows. Its other keys are those of any radio, and empty."""

    radio: str
    name: str | None
    presence: Literal["unheard"]
    last_heard: None
    position: None
    groups: list[str]
    phone: str | None
    profile: str | None


class NoticeMembers(TypedDict):
    subscription: str
    cause: str


class PositionNotice(Feature, NoticeMembers):
    """A position that a subscription asked for."""


class EventNotice(EventDocument, NoticeMembers):
    """An event that a subscription asked for."""


class Problem(TypedDict):
    """An error, as in RFC 9457. Programs should act on `code`."""

    type: str
    title: str
    status: int
    code: str
    detail: str
    outcome: NotRequired[Literal["refused", "timed_out", "expired"]]
    retry_after_s: NotRequired[float]
    result: NotRequired[str | None]
    result_code: NotRequired[int | None]
    report: NotRequired[Feature]
    last_position: NotRequired[Feature | None]


def to_json(document: object) -> bytes:
    # orjson's result keeps a buffer of 8 kB, which adds up in a page or a queue. A copy does not.
    return bytes(memoryview(orjson.dumps(document)))


def optional_feature(position: Position | None) -> Feature | None:
    return feature(position) if position else None


def optional_timestamp(moment: datetime | None) -> str | None:
    return timestamp(moment) if moment else None


def event_document(event: Event) -> EventDocument:
    return {
        "type": event.type.value,
        "radio": event.radio,
        "name": event.name,
        "seq": event.seq,
        "time": timestamp(event.time),
        "status": event.status,
        "status_name": event.status_name,
        "emergency_since": optional_timestamp(event.emergency_since),
        "report": optional_feature(event.report),
        "last_position": optional_feature(event.last_position),
        "zone": event.zone,
        "by": event.by,
        "note": event.note,
        "text": event.text,
        "data": event.data,
        "to": event.to,
        "incomplete": event.incomplete,
        "message": event.message,
        "outcome": event.outcome,
        "result": event.result,
    }


def state_document(state: RadioState) -> StateDocument:
    return {
        "radio": state.radio,
        "name": state.name,
        "seq": state.seq,
        "presence": state.presence.value,
        "emergency": state.emergency,
        "emergency_since": optional_timestamp(state.emergency_since),
        "wrong_protocol": state.wrong_protocol,
        "clock_offset_s": state.clock_offset_s,
        "groups": sorted(state.groups),
        "unit_status": state.unit_status,
        "unit_status_name": state.unit_status_name,
        "unit_status_time": optional_timestamp(state.unit_status_time),
        "no_fix_since": optional_timestamp(state.no_fix_since),
        "emergency_acknowledged_by": state.emergency_acknowledged_by,
        "emergency_acknowledged_at": optional_timestamp(state.emergency_acknowledged_at),
        "zones": list(state.zones),
    }


def notice_document(notice: Notice) -> PositionNotice | EventNotice:
    members: NoticeMembers = {"subscription": notice.subscription, "cause": notice.cause}
    if isinstance(notice.subject, Position):
        return {**feature(notice.subject), **members}
    return {**event_document(notice.subject), **members}


def radio_document(state: RadioState, listing: Listing | None) -> RadioDocument:
    return {
        **state_document(state),
        "last_heard": timestamp(state.last_heard),
        "link": state.link,
        "position": optional_feature(state.position),
        "missed_reports": state.missed_reports,
        "groups": sorted(listing.groups) if listing else [],
        "phone": listing.phone if listing else None,
        "profile": listing.profile if listing else None,
    }


def unheard_document(radio: str, listing: Listing) -> UnheardRadio:
    blank = RadioState(
        radio=radio, name=listing.name, seq=0, presence=Presence.OFF, last_heard=_NEVER
    )
    document = {**radio_document(blank, listing), "presence": "unheard", "last_heard": None}
    return cast(UnheardRadio, document)


def problem(error: RequestError) -> Problem:
    document: dict[str, Any] = {
        "type": "about:blank",
        "title": HTTPStatus(error.status).phrase,
        "status": error.status,
        "code": error.code,
        "detail": error.detail,
    }
    if error.code in _OUTCOMES:
        document["outcome"] = _OUTCOMES[error.code]
    return cast(Problem, document | error.extra)


def read_request(body: bytes) -> dict[str, Any]:
    """A request's JSON object; an empty body is an empty one. Raises `RequestError`."""
    body = body.removeprefix(b"\xef\xbb\xbf").strip()
    try:
        fields = orjson.loads(body or b"{}")
    except orjson.JSONDecodeError as error:
        if emergency := _read_emergency(body):
            return emergency
        raise RequestError(400, "bad_json", f"The body is not JSON: {error}") from None
    if not isinstance(fields, dict):
        raise RequestError(400, "bad_json", "The body must be a JSON object.")
    return fields


def _read_emergency(body: bytes) -> dict[str, Any] | None:
    """Read an emergency whose JSON is spoilt by a value, such as NaN or a name in Latin-1."""
    with suppress(ValueError, RecursionError):
        document = json.loads(body.decode(errors="surrogateescape"))
        if holds_urgent(document):
            return dict(_as_json(document))
    return None


def _as_json(value: Any) -> Any:
    """Put a list in place of each value that JSON cannot hold, so that validation drops it."""
    if isinstance(value, dict):
        return {key: _as_json(each) for key, each in value.items() if key.isascii()}
    if isinstance(value, list):
        return [_as_json(each) for each in value]
    try:
        orjson.dumps(value)
    except orjson.JSONEncodeError:
        return [ascii(value)]
    return [str(value)] if isinstance(value, float) and not math.isfinite(value) else value
