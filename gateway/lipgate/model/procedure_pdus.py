"""Converts procedure requests to PDUs, and PDUs to the fields of those requests.

Both ways go through the codec's JSON form, in which the fields have the same names.
"""

from datetime import datetime, timedelta
from typing import Any

from lipgate import lip

from . import procedures as p
from .errors import RequestError
from .ids import address_of, radio_at
from .times import day_time, upcoming

Fields = dict[str, Any]

# LIP's times have no month, so a time further ahead would be ambiguous.
_FURTHEST = timedelta(days=27)
_MOST_OCTETS = 140

# A field of a request, and the element that carries it.
_WHOLE = {
    "heading": "heading_accuracy",
    "position": "position_accuracy",
    "speed": "speed_accuracy",
    "altitude": "altitude_accuracy",
    "vertical_speed": "vertical_speed_accuracy",
}
_SINGLE = {
    "destination": ("destination", "address"),
    "max_age_s": ("max_age", "age_s"),
    "response_time_s": ("max_response_time", "time_s"),
    "priority": ("request_priority", "priority"),
    "start": ("start_time", "time"),
    "stop": ("stop_time", "time"),
    "message_reference": ("message_reference", "number"),
    "lifetime": ("enable_lifetime", "lifetime"),
}
_REPEATED = {"triggers": "trigger", "changes": "temporary_parameter"}
_PDUS: dict[type, str] = {
    p.RequestReport: "immediate_request",
    p.SetParameters: "basic_parameters_request",
    p.AddTriggers: "add_trigger_request",
    p.RemoveTrigger: "remove_trigger_request",
    p.SetReporting: "enable_reporting_request",
    p.ControlTemporarily: "temporary_control_request",
}


def _invalid(detail: str) -> RequestError:
    return RequestError(400, "invalid_request", detail)


def command_pdu(command: p.Command, now: datetime) -> lip.LongPdu:
    """The PDU as the radio will read it, with every value rounded. Raises `RequestError`."""
    fields = command.model_dump(exclude_none=True, exclude={"radio", "timeout_s", "group"})
    if isinstance(command, p.RemoveTrigger):
        removal = {"all_triggers": True} if fields.pop("all") else {"triggers": [fields]}
        fields = {"elements": [{"element": "trigger_removal", **removal}]}
    else:
        fields = _with_elements(fields, now)
    if isinstance(command, p.SetReporting):
        fields["enabled"] = {"reporting": fields["enabled"], "backlog": fields.pop("backlog")}
    if type(command) is not p.RequestReport:
        fields["acknowledge"] = not command.group
    try:
        data = lip.encode(lip.from_dict({"pdu": _PDUS[type(command)], **fields}))
        pdu = lip.decode(data)
    except lip.LipError as error:
        raise _invalid(f"{error.field}: {error.problem}") from None
    if len(data) >= _MOST_OCTETS:
        raise _invalid(f"That is {len(data)} octets, too long for one message. Send it in parts.")
    assert isinstance(pdu, lip.LongPdu)
    return pdu


def _with_elements(fields: Fields, now: datetime) -> Fields:
    fields = _in_lip_terms(fields, now)
    elements = [{"element": e, **fields.pop(name)} for name, e in _WHOLE.items() if name in fields]
    for name, (element, key) in _SINGLE.items():
        if name in fields:
            elements.append({"element": element, key: fields.pop(name)})
    elements += [
        {"element": "trigger", **_with_elements(t, now)} for t in fields.pop("triggers", ())
    ]
    elements += [{"element": _REPEATED["changes"], **each} for each in fields.pop("changes", ())]
    return fields | {"elements": elements}


def _in_lip_terms(given: Fields, now: datetime) -> Fields:
    fields = dict(given)
    if "stop" in given and given["stop"] <= max(given.get("start", now), now):
        raise _invalid("stop: must be in the future, and after start")
    for name in {"start", "stop"} & given.keys():
        if given[name] > now + _FURTHEST:
            raise _invalid(f"{name}: LIP reaches {_FURTHEST.days} days ahead; subscribe instead")
        fields[name] = lip.to_dict(day_time(given[name]))
    # A start that has passed would be read as next month's.
    if "start" in given and given["start"] <= now:
        del fields["start"]
    if isinstance(given.get("destination"), str):
        fields["destination"] = lip.to_dict(address_of(given["destination"]))
    return fields


def pdu_fields(pdu: lip.LongPdu, now: datetime) -> Fields:
    """The PDU's fields, named as in requests. Elements without a name go under `other`."""
    fields = _flattened(lip.to_dict(pdu), now)
    for name in ("pdu", "acknowledge", "result"):
        fields.pop(name, None)
    if flags := fields.pop("enabled", None):
        fields |= {"enabled": flags["reporting"], "backlog": flags["backlog"]}
    destination = pdu.find(lip.Destination)
    if destination and destination.address.type == lip.AddressType.SSI:
        fields["destination"] = radio_at(destination.address, None)
    return fields


def _flattened(data: Fields, now: datetime) -> Fields:
    fields = {name: value for name, value in data.items() if name not in ("element", "elements")}
    whole = {element: name for name, element in _WHOLE.items()}
    repeated = {element: name for name, element in _REPEATED.items()}
    single = {element: (name, key) for name, (element, key) in _SINGLE.items()}
    for element in data.get("elements", ()):
        kind = element["element"]
        if kind in whole:
            fields[whole[kind]] = _flattened(element, now)
        elif kind in repeated:
            fields.setdefault(repeated[kind], []).append(_flattened(element, now))
        elif kind in single:
            name, key = single[kind]
            fields[name] = _moment(element[key], now) if key == "time" else element[key]
        elif kind == "trigger_removal":
            fields |= {"all": element["all_triggers"], "triggers": element.get("triggers", [])}
        else:
            fields.setdefault("other", []).append(element)
    return fields


def _moment(sent: dict[str, int], now: datetime) -> str | None:
    moment = upcoming(lip.DayTime(**sent), now)
    return f"{moment:%Y-%m-%dT%H:%M:%S}.000Z" if moment else None
