"""The data of each type 5 element, by its identifier (table 6.88)."""

from typing import Any

from . import elements as e
from . import names, scales
from .bits import Reader, Writer
from .codings import Flag, Named, Opaque, Scale, Unsigned
from .layout import Choice, Field, Record, When
from .names import TemporaryType, TriggerType
from .value_layouts import ADDRESS, DAY_TIME, LATITUDE, LONGITUDE, UNPARSED
from .values import TriggerKey

_WITH_UNCERTAINTY = Field("with_uncertainty", Flag())
_TRIGGER_TYPE = Named(8, TriggerType)
_TEMPORARY_TYPE = Named(3, TemporaryType)
_AROUND_POINT = {TriggerType.APPROACHING_POINT, TriggerType.LEAVING_POINT}

# What a definition and a removal have in common.
_TRIGGER_IDENTITY = (
    When("type", {TriggerType.STATUS}, Field("status", Unsigned(16))),
    When("type", {TriggerType.ARRIVAL_AT_POINT} | _AROUND_POINT, LONGITUDE, LATITUDE),
    When("type", {TriggerType.SDS_TYPE_1}, Field("sds_value", Unsigned(16))),
    When("type", _TRIGGER_TYPE.reserved, UNPARSED),
)


def _accuracies(unit: str, scale: Scale) -> Choice:
    """Table 6.71."""
    requested, required = Field(f"requested_{unit}", scale), Field(f"required_{unit}", scale)
    return Choice("requested_or_required", 2, (), (requested,), (required,), (requested, required))


class _TriggerKeys:
    KEY = Record(TriggerKey, Field("type", _TRIGGER_TYPE), *_TRIGGER_IDENTITY)

    def read(self, reader: Reader, field: str) -> tuple[TriggerKey, ...]:
        keys = []
        while reader.remaining >= _TRIGGER_TYPE.width:
            keys.append(self.KEY.read(reader, field))
        return tuple(keys)

    def write(self, writer: Writer, field: str, value: Any) -> None:
        if not isinstance(value, tuple | list):
            raise writer.error(field, "list the triggers, or set all_triggers")
        for key in value:
            self.KEY.write(writer, field, key)


class _Inverted(Flag):
    def read(self, reader: Reader, field: str) -> bool:
        return not super().read(reader, field)

    def write(self, writer: Writer, field: str, value: Any) -> None:
        super().write(writer, field, not value if isinstance(value, bool) else value)


FIRST_EDITION = {
    0: Record(e.HeadingAccuracy, _WITH_UNCERTAINTY, _accuracies("deg", scales.MOTION_ACCURACY)),
    1: Record(e.ExtendedUserData, Field("data", Opaque())),
    2: Record(  # table 6.26
        e.PositionAccuracy,
        _WITH_UNCERTAINTY,
        Field("any_shape", Flag()),
        _accuracies("m", scales.POSITION_ACCURACY),
    ),
    3: Record(e.SpeedAccuracy, _WITH_UNCERTAINTY, _accuracies("kmh", scales.MOTION_ACCURACY)),
    4: Record(e.Destination, Field("address", ADDRESS)),
    5: Record(  # table 6.40
        e.AltitudeAccuracy,
        _WITH_UNCERTAINTY,
        Field("reference", Named(1, names.AltitudeReference)),
        _accuracies("m", scales.ALTITUDE_ACCURACY),
    ),
    6: Record(e.MessageReference, Field("number", Unsigned(8))),
    7: Record(e.MaxAge, Field("age_s", scales.MAX_AGE)),
    8: Record(e.MaxResponseTime, Field("time_s", scales.MAX_RESPONSE_TIME)),
    11: Record(e.RequestPriority, Field("priority", Named(2, names.Priority))),
    12: Record(e.Result, Field("code", Named(8, names.ResultCode))),
    13: Record(e.SdsValue, Field("value", Unsigned(16))),
    14: Record(e.StartTime, Field("time", DAY_TIME)),
    15: Record(e.StatusValue, Field("value", Unsigned(16))),
    16: Record(e.StopTime, Field("time", DAY_TIME)),
    17: Record(e.Terminal, Field("address", ADDRESS)),
    19: Record(  # table 6.84
        e.Trigger,
        Field("type", _TRIGGER_TYPE),
        Field("recurring", Flag()),
        *_TRIGGER_IDENTITY,
        When("type", _AROUND_POINT, Field("radius_m", scales.POSITION_ACCURACY)),
        When("type", {TriggerType.MAX_INTERVAL}, Field("interval_s", scales.MAX_INTERVAL)),
        When("type", {TriggerType.MAX_DISTANCE}, Field("distance_m", scales.MAX_DISTANCE)),
        When(
            "type",
            {TriggerType.LOST_FIX, TriggerType.REGAINED_FIX},
            Field("detection_interval_s", scales.DETECTION_INTERVAL),
        ),
    ),
    20: Record(  # table 6.85
        e.TriggerRemoval,
        Field("all_triggers", _Inverted()),
        When("all_triggers", {False}, Field("triggers", _TriggerKeys())),
    ),
    21: Record(
        e.VerticalSpeedAccuracy, _WITH_UNCERTAINTY, _accuracies("kmh", scales.MOTION_ACCURACY)
    ),
}

LATER_EDITIONS = {
    9: Record(e.EnableLifetime, Field("lifetime", Named(2, names.Lifetime))),
    22: Record(
        e.TemporaryParameter,
        Field("type", _TEMPORARY_TYPE),
        When("type", {TemporaryType.MIN_DISTANCE}, Field("distance_m", scales.MIN_DISTANCE)),
        When("type", {TemporaryType.MIN_INTERVAL}, Field("interval_s", scales.MIN_INTERVAL)),
        When(
            "type",
            {TemporaryType.MAX_DISTANCE_FACTOR, TemporaryType.MIN_INTERVAL_FACTOR},
            Field("factor", Named(3, names.Factor)),
        ),
        When(
            "type",
            {TemporaryType.REPORT_TYPE},
            Field("report_type", Named(2, names.TemporaryReportType)),
        ),
        When("type", _TEMPORARY_TYPE.reserved, UNPARSED),
    ),
    23: Record(e.BacklogAvailable, Field("records", Unsigned(10))),
}

ELEMENTS = FIRST_EDITION | LATER_EDITIONS
