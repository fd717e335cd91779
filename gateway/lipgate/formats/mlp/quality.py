"""Checks a position against the quality that the client asked for."""

from lipgate.formats.geojson import Feature
from lipgate.lip import ResultCode

from .results import MlpError, Result, without_fix
from .terms import Item, Msid, Quality


def _exceeds(value: float | None, limit: float | None) -> bool:
    return limit is not None and (value is None or value > limit)


def check_quality(msid: Msid, feature: Feature, quality: Quality) -> Item:
    """Missing an ASSURED accuracy is an error. Missing a BEST_EFFORT one only marks the item."""
    properties = feature["properties"]
    if feature["geometry"] is None:
        return Item(msid, without_fix(properties["result_code"]))
    inexact = _exceeds(properties["accuracy_m"], quality.accuracy_m)
    off_height = _exceeds(properties["detail"].get("altitude_uncertainty_m"), quality.altitude_m)
    admitted = properties["result_code"] == ResultCode.ACCURACY_NOT_ACHIEVED
    if quality.is_assured and (inexact or admitted):
        missed = f"hor_acc {quality.accuracy_m:g} m"
    elif quality.is_altitude_assured and (off_height or admitted):
        missed = f"alt_acc {quality.altitude_m:g} m"
    else:
        return Item(msid, feature, inexact or off_height or admitted)
    return Item(msid, MlpError(Result.QOP_NOT_ATTAINABLE, f"{missed} was not achieved."))
