"""Positions from MLP answers and reports, ours or another server's."""

from typing import Any

from lipgate.formats.shapes import feature_with
from lipgate.formats.xml import Element, child, name_of, text_of

from .geometry import read_shape
from .results import MlpError, Result, lip_result
from .values import optional_number, read_time, required

ITEMS = ("pos", "eme_pos", "trl_pos")

_LOWEST_M = -20_000


def read_item(item: Element) -> dict[str, Any]:
    """A `poserr` is a Feature without geometry. Raises `ValueError`."""
    radio = text_of(required(item, "msid")).removeprefix("+")
    holder = item.getparent()
    is_emergency = holder is not None and holder.get("eme_trigger") == "EME_ORG"
    if (poserr := child(item, "poserr")) is not None:
        resid = required(poserr, "result").get("resid", "")
        code = lip_result(int(resid) if resid.isdecimal() and len(resid) < 5 else -1)
        time = read_time(required(poserr, "time")).isoformat()
        properties = {"time": time, "result_code": int(code), "emergency": is_emergency}
        return feature_with(radio, None, None, properties)
    pd = required(item, "pd")
    for name in ("civicloc", "relativelocation"):
        if child(pd, "shape") is None and child(pd, name) is not None:
            info = f"{name} in {name_of(item)} is not supported"
            raise MlpError(Result.PROTOCOL_ELEMENT_NOT_SUPPORTED, info)
    speed = optional_number(pd, "speed")
    height_uncertainty = optional_number(pd, "alt_unc") or optional_number(pd, "alt_acc")
    properties = {
        "time": read_time(required(pd, "time")).isoformat(),
        "altitude_m": optional_number(pd, "alt", _LOWEST_M),
        "speed_kmh": None if speed is None else round(speed * 3.6, 1),
        "heading_deg": optional_number(pd, "direction"),
        "emergency": is_emergency,
        "detail": {
            "altitude_uncertainty_m": height_uncertainty,
            "confidence_percent": optional_number(pd, "lev_conf"),
        },
    }
    return feature_with(radio, *read_shape(pd), properties)
