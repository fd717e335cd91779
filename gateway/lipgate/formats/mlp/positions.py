"""Positions from MLP answers and reports, ours or another server's."""

from contextlib import nullcontext
from typing import Any

from lipgate.formats.shapes import Shape, feature_with
from lipgate.formats.xml import Element, Guard, child, children, name_of, text_of

from .geometry import read_shape
from .results import MlpError, Result, lip_result
from .values import number, optional_number, read_time, required

ITEMS = ("pos", "eme_pos", "trl_pos")

_LOWEST_M = -20_000


def read_item(item: Element, guard: Guard = nullcontext) -> dict[str, Any]:
    """A `poserr`, or an event without an estimate, has no geometry. Raises `ValueError`."""
    msid, holder = child(item, "msid"), item.getparent()
    radio = None if msid is None else text_of(msid).removeprefix("+")
    trigger = None if holder is None else holder.get("eme_trigger")
    found: dict[str, Any] = {
        "emergency": trigger == "EME_ORG",
        "emergency_cleared": trigger == "EME_REL",
    }
    coordinates, shape, pd = None, None, child(item, "pd")
    if child(item, "time") is not None and pd is None:
        found |= _time(item, guard)
    elif (poserr := child(item, "poserr")) is not None:
        with guard("properties.result_code"):
            resid = required(poserr, "result").get("resid", "")
            code = lip_result(int(resid) if resid.isdecimal() and len(resid) < 5 else -1)
            found["result_code"] = int(code)
        found |= _time(poserr, guard)
    else:
        with guard("geometry"):
            coordinates, shape = _place(item, guard)
        if pd is not None:
            found |= _time(pd, guard) | _measures(pd, guard)
    return feature_with(radio, coordinates, shape, found)


def _time(holder: Element, guard: Guard) -> dict[str, str]:
    found = {}
    with guard("properties.time"):
        found["time"] = read_time(required(holder, "time")).isoformat()
    return found


def _place(item: Element, guard: Guard) -> tuple[list[float], Shape]:
    pd = required(item, "pd")
    for name in ("civicloc", "relativelocation"):
        if child(pd, "shape") is None and child(pd, name) is not None:
            info = f"{name} in {name_of(item)} is not supported"
            raise MlpError(Result.PROTOCOL_ELEMENT_NOT_SUPPORTED, info)
    return read_shape(pd, guard)


def _measures(pd: Element, guard: Guard) -> dict[str, Any]:
    found: dict[str, Any] = dict.fromkeys(("altitude_m", "speed_kmh", "heading_deg"))
    detail: dict[str, float | None] = {}
    with guard("properties.altitude_m"):
        altitudes = [*children(pd, "alt"), *pd.iter("{*}Z")]
        found["altitude_m"] = number(altitudes[0], _LOWEST_M) if altitudes else None
    with guard("properties.speed_kmh"):
        speed = optional_number(pd, "speed")
        found["speed_kmh"] = None if speed is None else round(speed * 3.6, 1)
    with guard("properties.heading_deg"):
        found["heading_deg"] = optional_number(pd, "direction")
    with guard("properties.detail.altitude_uncertainty_m"):
        uncertainty_m = optional_number(pd, "alt_unc") or optional_number(pd, "alt_acc")
        detail["altitude_uncertainty_m"] = uncertainty_m
    with guard("properties.detail.confidence_percent"):
        detail["confidence_percent"] = optional_number(pd, "lev_conf")
    return found | {"detail": detail}
