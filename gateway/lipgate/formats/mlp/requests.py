"""The services of a request. Order, letter case and vendors' elements do not matter; an element of
the standard that we cannot honour is refused by name."""

from dataclasses import dataclass
from datetime import datetime

from lipgate.formats.xml import Element, child, children, name_of, text_of

from .results import MlpError, Result
from .terms import Msid, PushAddress, Quality, Version
from .values import choice, optional_number, read_span, read_time, required

GROUP = "GROUP"
"""The type of an `Msid` that stands for an `msid_group`."""

_MSID_TYPES = ("MSISDN", "MDN", "OPE_ID", "EME_MSID", "IPV4", "IPV6")
OTHER_MSID_TYPES = (
    *("IMSI", "IMEI", "MIN", "ASID", "SESSID", "SIP_URI", "TEL_URL", "NAI", "URI"),
    *("ANONYMOUS", "VENUE_ID", "LOCATION_ID"),
)
_OTHER_GROUP_TYPES = ("REGISTERED", "UNREGISTERED", "VENUE")
_PRIVACY_ACTIONS = (
    *("POSITION_NOT_ALLOWED", "NOTIFY_AND_POSITION"),
    *("POSITION_IF_NOT_DISALLOWED", "POSITION_IF_ALLOWED"),
)
_UNSUPPORTED = (
    *("MapRequest", "MotionStateRequest", "ReferencePoint", "service_coverage", "batch_cond"),
    *("analytic_report", "distance_event", "aln_event", "group_condition", "persistence"),
    *("civicloc", "name_area", "plmn"),
)
_LOC_TYPES = (
    *("CURRENT", "LAST", "CURRENT_OR_LAST", "LAST_OR_CURRENT", "INITIAL"),
    "CURRENT_AND_INTERMEDIATE",
)
_METRES_PER_ARC_SECOND = 30.9
_DELAYS_S = {"NO_DELAY": 0.0, "LOW_DELAY": 6.0, "DELAY_TOL": None}


@dataclass(frozen=True)
class Immediate:
    """`slir` or `eme_lir`. Each of `targets` has the alternative identities of one target."""

    targets: list[list[Msid]]
    quality: Quality
    loc_type: str
    is_async: bool
    address: PushAddress | None


@dataclass(frozen=True)
class Historic:
    msid: Msid
    start: datetime | None
    stop: datetime | None
    interval_s: int
    count: int
    quality: Quality
    is_async: bool
    address: PushAddress | None


def _check_header(header: Element | None) -> None:
    privacy = child(header, "serving_node_privacy_action")
    for attribute in ("passive_type", "active_type"):
        choice(privacy, attribute, ("POSITION",), "POSITION", _PRIVACY_ACTIONS)
    shapes = child(header, "supported_shapes")
    if shapes is not None and shapes.get("CircularArea", "0") == "0":
        result = Result.PROTOCOL_ELEMENT_ATTRIBUTE_VALUE_NOT_SUPPORTED
        raise MlpError(result, "supported_shapes must include CircularArea")


def check_supported(service: Element) -> None:
    _check_header(child(service.getparent(), "hdr"))
    if (element := next(service.iter(*(f"{{*}}{n}" for n in _UNSUPPORTED)), None)) is not None:
        raise MlpError(
            Result.PROTOCOL_ELEMENT_NOT_SUPPORTED, f"{name_of(element)} is not supported"
        )
    geo_info = child(service, "geo_info")
    is_strict = choice(geo_info, "Strict", ("YES", "NO"), "YES") == "YES"
    civic = ("CIVICLOC", "SHAPE_AND_CIVICLOC")
    choice(
        geo_info, "requested_positiondata", ("SHAPE", *(() if is_strict else civic)), "SHAPE", civic
    )
    if (system := child(geo_info, "CoordinateReferenceSystem")) is not None:
        identifier = next(iter(children(system, "Identifier")), system)
        code, space = text_of(required(identifier, "code")), child(identifier, "codeSpace")
        if code != "4326" or (space is not None and "EPSG" not in text_of(space).upper()):
            info = f"CoordinateReferenceSystem {code[:40]} is not supported; use EPSG 4326"
            raise MlpError(Result.PROTOCOL_ELEMENT_VALUE_NOT_SUPPORTED, info)


def _msid(element: Element) -> Msid:
    kind = choice(element, "type", (*_MSID_TYPES, *OTHER_MSID_TYPES), "MSISDN")
    choice(element, "enc", ("ASC",), "ASC", ("CRP",))
    return Msid(text_of(element)[:200], kind if element.get("type") else None)


def _range(element: Element, room: int) -> list[Msid]:
    first, last = (_msid(required(element, end, "msid")) for end in ("start_msid", "stop_msid"))
    ends = [end.text.removeprefix("+") for end in (first, last)]
    if first.type != last.type or not all(
        e.isascii() and e.isdecimal() and len(e) < 20 for e in ends
    ):
        info = "msid_range needs two numbers of one type"
        raise MlpError(Result.INVALID_PROTOCOL_ELEMENT_VALUE, info)
    start, stop = map(int, ends)
    if stop < start:
        raise MlpError(Result.INVALID_PROTOCOL_ELEMENT_VALUE, "msid_range ends before it starts")
    sign = first.text.removesuffix(ends[0])
    numbers = range(start, min(stop, start + room) + 1)
    return [Msid(f"{sign}{number:0{len(ends[0])}}", first.type) for number in numbers]


def read_msids(service: Element, most: int) -> list[Msid]:
    found: list[Msid] = []
    for holder in (service, *children(service, "msids")):
        for element in children(holder, "msid", "msid_range", "msid_group", "trans_id"):
            match name_of(element):
                case "msid":
                    found.append(_msid(element))
                case "msid_range":
                    found += _range(element, most - len(found))
                case "msid_group":
                    choice(element, "type", ("UNSPECIFIED", "NONE"), "NONE", _OTHER_GROUP_TYPES)
                    found.append(Msid(text_of(element)[:200], GROUP))
                case _ if found:
                    found[-1] = found[-1]._replace(trans_id=text_of(element)[:200])
            check_count(len(found), most)
    if not found:
        raise MlpError(Result.SYNTAX_ERROR, f"{name_of(service)} has no msid")
    return found


def _read_targets(service: Element, version: Version, most: int) -> list[list[Msid]]:
    """In an `eme_lir`, adjacent msids outside a list name one target (5.2.3.3.1, example 3).

    A target has one identity of each type, so a type that comes again starts the next target.
    """
    msids, elements = read_msids(service, most), children(service, "msid")
    if name_of(service) != "eme_lir" or version <= "3.1" or len(elements) != len(msids):
        return [[msid] for msid in msids]
    targets: list[list[Msid]] = []
    for msid, element, previous in zip(msids, elements, [None, *elements], strict=False):
        is_adjacent = previous is not None and element.getprevious() is previous
        if is_adjacent and _type_of(msid) not in map(_type_of, targets[-1]):
            targets[-1].append(msid)
        else:
            targets.append([msid])
    # A trans_id follows the last identity, and belongs to the target.
    return [[msid._replace(trans_id=each[-1].trans_id) for msid in each] for each in targets]


def _type_of(msid: Msid) -> str:
    return msid.type or "MSISDN"


def check_count(count: int, most: int) -> None:
    if count > most:
        raise MlpError(Result.TOO_MANY_POSITION_ITEMS, f"A request may name {most} msids")


def read_quality(service: Element) -> Quality:
    element = next(iter(children(service, "eqop", "qop")), None)

    def is_assured(*names: str) -> bool:
        classes = ("ASSURED", "BEST_EFFORT")
        return any(
            choice(child(element, n), "qos_class", classes, classes[1]) == classes[0] for n in names
        )

    accuracy_m = optional_number(element, "hor_acc")
    if accuracy_m is None and (arc_s := optional_number(element, "ll_acc")) is not None:
        accuracy_m = arc_s * _METRES_PER_ARC_SECOND
    timer_s = optional_number(element, "resp_timer")
    delay_s = _DELAYS_S[choice(child(element, "resp_req"), "type", _DELAYS_S, "DELAY_TOL")]
    return Quality(
        accuracy_m,
        is_assured("hor_acc", "ll_acc"),
        optional_number(element, "alt_acc"),
        is_assured("alt_acc"),
        optional_number(element, "max_loc_age"),
        delay_s if timer_s is None else timer_s,
    )


def read_address(service: Element) -> PushAddress | None:
    element = child(service, "pushaddr")
    if element is None:
        return None
    login = (child(element, name) for name in ("id", "pwd"))
    url = text_of(required(element, "url"))
    return PushAddress(url, *(None if each is None else text_of(each) for each in login))


def read_loc_type(service: Element, supported: tuple[str, ...] = _LOC_TYPES) -> str:
    element = child(service, "loc_type")
    choice(element, "per_type", ("REALTIME", "QUASIREALTIME"), "REALTIME", ("BATCH",))
    choice(child(service, "prio"), "type", ("NORMAL", "HIGH"), "NORMAL")
    return choice(element, "type", supported, "CURRENT", (*_LOC_TYPES, "LOCATION_URI"))


def optional_time(service: Element, name: str) -> datetime | None:
    element = child(service, name)
    return None if element is None else read_time(element)


def optional_span(service: Element, name: str) -> int | None:
    element = child(service, name)
    return None if element is None else read_span(element)


def _is_async(service: Element) -> bool:
    return choice(service, "res_type", ("SYNC", "ASYNC"), "SYNC") == "ASYNC"


def read_immediate(service: Element, version: Version, most: int) -> Immediate:
    check_supported(service)
    if name_of(service) == "eme_lir" and version <= "3.1" and _is_async(service):
        result = Result.PROTOCOL_ELEMENT_ATTRIBUTE_NOT_SUPPORTED
        raise MlpError(result, f"res_type of eme_lir needs version 3.2, not {version}")
    targets, quality = _read_targets(service, version, most), read_quality(service)
    return Immediate(
        targets, quality, read_loc_type(service), _is_async(service), read_address(service)
    )


def read_historic(service: Element, most: int) -> Historic:
    check_supported(service)
    start, stop = optional_time(service, "start_time"), optional_time(service, "stop_time")
    if start and stop and stop < start:
        raise MlpError(Result.INVALID_PROTOCOL_ELEMENT_VALUE, "stop_time is before start_time")
    count = int(optional_number(service, "no_of_reports", 1) or 1)
    if count > most:
        raise MlpError(Result.TOO_MANY_POSITION_ITEMS, f"no_of_reports may be {most}")
    [msid] = read_msids(service, 1)
    if msid.type == GROUP:
        raise MlpError(Result.PROTOCOL_ELEMENT_NOT_SUPPORTED, "msid_group is not supported in hlir")
    return Historic(
        msid,
        start,
        stop,
        optional_span(service, "interval") or 0,
        count,
        read_quality(service),
        _is_async(service),
        read_address(service),
    )


def read_stop(service: Element) -> str:
    if children(service, "msids", "msid"):
        result = Result.TLRSR_FOR_INDIVIDUAL_TARGET_NOT_SUPPORTED
        raise MlpError(result, "tlrsr stops a whole request; leave out its msids")
    return text_of(required(service, "req_id"))
