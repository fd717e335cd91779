"""Positions from MLP answers and reports, ours or another server's."""

from typing import Any

from lipgate.formats.shapes import feature_with
from lipgate.formats.xml import Element, child, children, name_of, text_of

from .geometry import read_shape
from .results import MlpError, Result, lip_result
from .values import number, optional_number, read_time, required

ITEMS = ("pos", "eme_pos", "trl_pos")

_LOWEST_M = -20_000


def read_item(item: Element) -> dict[str, Any]:
    """A `poserr`, or an event without an estimate, has no geometry. Raises `ValueError`."""
    msid, holder = child(item, "msid"), item.getparent()
    radio = None if msid is None else text_of(msid).removeprefix("+")
    trigger = None if holder is None else holder.get("eme_trigger")
    emergency = {"emergency": trigger == "EME_ORG", "emergency_cleared": trigger == "EME_REL"}
    if (event_time := child(item, "time")) is not None and child(item, "pd") is None:
        return feature_with(radio, None, None, {"time": read_time(event_time).isoformat()})
    if (poserr := child(item, "poserr")) is not None:
        resid = required(poserr, "result").get("resid", "")
        code = lip_result(int(resid) if resid.isdecimal() and len(resid) < 5 else -1)
        time = read_time(required(poserr, "time")).isoformat()
        properties = {"time": time, "result_code": int(code), **emergency}
        return feature_with(radio, None, None, properties)
    pd = required(item, "pd")
    for name in ("civicloc", "relativelocation"):
        if child(pd, "shape") is None and child(pd, name) is not None:
            info = f"{name} in {name_of(item)} is not supported"
            raise MlpError(Result.PROTOCOL_ELEMENT_NOT_SUPPORTED, info)
    coordinates, shape = read_shape(pd)
    altitudes = [*children(pd, "alt"), *pd.iter("{*}Z")]
    speed = optional_number(pd, "speed")
    height_uncertainty = optional_number(pd, "alt_unc") or optional_number(pd, "alt_acc")
    properties = {
        "time": read_time(required(pd, "time")).isoformat(),
        "altitude_m": number(altitudes[0], _LOWEST_M) if altitudes else None,
        "speed_kmh": None if speed is None else round(speed * 3.6, 1),
        "heading_deg": optional_number(pd, "direction"),
        **emergency,
        "detail": {
            "altitude_uncertainty_m": height_uncertainty,
            "confidence_percent": optional_number(pd, "lev_conf"),
        },
    }
    return feature_with(radio, coordinates, shape, properties)
