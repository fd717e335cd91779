"""The mandatory part of each PDU of clause 6.2, after its type."""

from typing import Any

from . import pdus as p
from . import scales
from .bits import Reader
from .codings import Flag, Named, Unsigned
from .layout import Choice, Field, Record
from .names import Reason, ReportType, ResultCode, Validity
from .value_layouts import DAY_TIME, ENABLE_FLAGS, LATITUDE, LOCATION, LONGITUDE, VELOCITY
from .values import TimeElapsed

_ACKNOWLEDGE = Field("acknowledge", Flag())
_ENABLED = Field("enabled", ENABLE_FLAGS)
_MAX_AGE = Field("max_age_s", scales.TIME_ELAPSED)
_MIN_INTERVAL = Field("min_interval_s", scales.MIN_INTERVAL)
_REPORT_TYPE = Field("report_type", Named(2, ReportType))
_RESULT = Field("result", Named(8, ResultCode))
_ADDITIONAL_DATA = Choice(
    "type_of_additional_data",
    1,
    (Field("reason", Named(8, Reason)),),
    (Field("user_data", Unsigned(8)),),
)
_TIME = Choice(  # table 6.82
    "time_type",
    2,
    (),
    (Field("time_elapsed", Record(TimeElapsed, _MAX_AGE)),),
    (Field("time_of_position", DAY_TIME),),
)


class _CompassHeading(Field):
    """Table 6.21: the last code is both 337.5° and "not known". Only a moving radio means 337.5."""

    def read(self, reader: Reader, values: dict[str, Any]) -> None:
        super().read(reader, values)
        if values[self.name] == self.default and not values["speed_kmh"]:
            values[self.name] = None


SHORT_REPORT = Record(
    p.ShortReport,
    _MAX_AGE,
    LONGITUDE,
    LATITUDE,
    Field("position_error_m", scales.POSITION_ERROR),
    Field("speed_kmh", scales.SPEED),
    _CompassHeading("heading_deg", scales.COMPASS, default=337.5),
    _ADDITIONAL_DATA,
)

REQUEST, RESPONSE = 0, 1

# By PDU type extension (table 6.67), then by the request/response bit where the PDU has one.
LONG_PDUS: dict[tuple[int, int | None], Record] = {
    (1, REQUEST): Record(p.ImmediateRequest, _REPORT_TYPE),
    (3, None): Record(
        p.LongReport,
        _TIME,
        Field("location", LOCATION),
        Field("velocity", VELOCITY),
        _ACKNOWLEDGE,
        _ADDITIONAL_DATA,
    ),
    (4, None): Record(p.ReportAcknowledgement, Field("reserved", Unsigned(8))),
    (5, REQUEST): Record(p.BasicParametersRequest, _ACKNOWLEDGE, _MIN_INTERVAL, _REPORT_TYPE),
    (5, RESPONSE): Record(
        p.BasicParametersResponse, _RESULT, _ENABLED, _MIN_INTERVAL, _REPORT_TYPE
    ),
    (6, REQUEST): Record(p.AddTriggerRequest, _ACKNOWLEDGE, _REPORT_TYPE),
    (6, RESPONSE): Record(p.AddTriggerResponse, _RESULT, _REPORT_TYPE),
    (7, REQUEST): Record(p.RemoveTriggerRequest, _ACKNOWLEDGE),
    (7, RESPONSE): Record(p.RemoveTriggerResponse, _RESULT),
    (8, REQUEST): Record(p.ReportTriggersRequest),
    (8, RESPONSE): Record(p.ReportTriggersResponse, _RESULT, _ENABLED, _REPORT_TYPE),
    (9, REQUEST): Record(p.ReportParametersRequest),
    (9, RESPONSE): Record(
        p.ReportParametersResponse, _RESULT, _ENABLED, _MIN_INTERVAL, _REPORT_TYPE
    ),
    (10, REQUEST): Record(p.EnableReportingRequest, _ACKNOWLEDGE, _ENABLED),
    # Table 6.15 prints this bit as 0, which would make the response a request.
    (10, RESPONSE): Record(p.EnableReportingResponse, _ENABLED),
    (11, REQUEST): Record(
        p.TemporaryControlRequest, _ACKNOWLEDGE, Field("validity", Named(4, Validity))
    ),
    (11, RESPONSE): Record(p.TemporaryControlResponse, Field("started", Flag())),
}
