"""Temporary control, from later editions: limits laid over the normal reporting for a while."""

import math
from dataclasses import dataclass, replace

from lipgate import lip

_FACTORS = dict(zip(lip.Factor, (1.4, 2, 3, 4, 6, 8), strict=True))


@dataclass(frozen=True)
class Temporary:
    """The defaults are normal reporting."""

    validity: lip.Validity = lip.Validity.BACK_TO_NORMAL
    until: float = math.inf
    min_interval_s: float | None = None
    min_interval_factor: float = 1
    min_distance_m: float | None = None
    max_distance_factor: float = 1
    report_type: lip.TemporaryReportType | None = None


def temporary(request: lip.TemporaryControlRequest, now: float) -> Temporary:
    validity = request.validity
    if validity == lip.Validity.BACK_TO_NORMAL or not validity.known:
        return Temporary()
    is_timed = lip.Validity.MINUTES_10 <= validity <= lip.Validity.MINUTES_70
    until = now + 600 * (validity - lip.Validity.MINUTES_10 + 1) if is_timed else math.inf
    control = Temporary(validity, until)
    for element in request.elements:
        if isinstance(element, lip.TemporaryParameter):
            control = _with(control, element)
    return control


def _with(control: Temporary, parameter: lip.TemporaryParameter) -> Temporary:
    factor = 1 if parameter.factor is None else _FACTORS.get(parameter.factor, 1)
    match parameter.type:
        case lip.TemporaryType.MIN_DISTANCE:
            return replace(control, min_distance_m=parameter.distance_m)
        case lip.TemporaryType.MAX_DISTANCE_FACTOR:
            return replace(control, max_distance_factor=factor)
        case lip.TemporaryType.MIN_INTERVAL:
            return replace(control, min_interval_s=parameter.interval_s)
        case lip.TemporaryType.MIN_INTERVAL_FACTOR:
            return replace(control, min_interval_factor=factor)
        case lip.TemporaryType.REPORT_TYPE:
            return replace(control, report_type=parameter.report_type)
    return control
