"""The named values of clause 6.3. A code without a name keeps its number, as `RESERVED_n`."""

from enum import IntEnum
from functools import cache, cached_property
from typing import Self


class Code(IntEnum):
    @classmethod
    def _missing_(cls, value: object) -> "Code | None":
        return _reserved(cls, value) if isinstance(value, int) and 0 <= value <= 255 else None

    @cached_property
    def label(self) -> str:
        """The name as it is written in JSON."""
        return self._name_.lower()

    @property
    def known(self) -> bool:
        return self._name_ in type(self).__members__

    @classmethod
    def from_label(cls, label: str) -> Self:
        name = label.upper()
        if name in cls.__members__:
            return cls[name]
        number = name.removeprefix("RESERVED_")
        if number != name and number.isdecimal():
            return cls(int(number))
        raise ValueError(f"{label!r} is not one of {', '.join(code.label for code in cls)}")


@cache
def _reserved(kind: type[Code], value: int) -> Code:
    code = int.__new__(kind, value)
    code._name_ = f"RESERVED_{value}"
    code._value_ = value
    return code


class AddressType(Code):
    """Table 6.18."""

    NONE = 0
    SSI = 1
    SSI_MNI = 2
    IPV4 = 3
    IPV6 = 4
    NUMBER = 8
    SSI_NUMBER = 9
    SSI_MNI_NUMBER = 10
    SERVER_NAME = 11
    NAME = 12


class AltitudeReference(Code):
    """Table 6.38."""

    WGS84 = 0
    USER_DEFINED = 1


class Shape(Code):
    """Table 6.55."""

    NONE = 0
    POINT = 1
    CIRCLE = 2
    ELLIPSE = 3
    POINT_ALTITUDE = 4
    CIRCLE_ALTITUDE = 5
    ELLIPSE_ALTITUDE = 6
    CIRCLE_ALTITUDE_UNCERTAINTY = 7
    ELLIPSE_ALTITUDE_UNCERTAINTY = 8
    ARC = 9
    POINT_ERROR = 10


class Reason(Code):
    """Table 6.69; 21 to 30 are from later editions."""

    POWER_ON = 0
    POWER_OFF = 1
    EMERGENCY = 2
    PUSH_TO_TALK = 3
    STATUS = 4
    TRANSMIT_INHIBIT_ON = 5
    TRANSMIT_INHIBIT_OFF = 6
    TMO_ON = 7
    DMO_ON = 8
    ENTER_SERVICE = 9
    SERVICE_LOSS = 10
    CELL_CHANGE = 11
    LOW_BATTERY = 12
    CAR_KIT_CONNECTED = 13
    CAR_KIT_DISCONNECTED = 14
    CONFIGURATION_REQUEST = 15
    ARRIVAL_AT_DESTINATION = 16
    ARRIVAL_AT_POINT = 17
    APPROACHING_POINT = 18
    SDS_TYPE_1 = 19
    USER_APPLICATION = 20
    LOST_FIX = 21
    REGAINED_FIX = 22
    LEAVING_POINT = 23
    AMBIENCE_LISTENING = 24
    TEMPORARY_REPORTING = 25
    NORMAL_REPORTING = 26
    CALL_SETUP_1 = 27
    CALL_SETUP_2 = 28
    POSITIONING_ON = 29
    POSITIONING_OFF = 30
    IMMEDIATE_REQUEST = 32
    MAX_INTERVAL = 129
    MAX_DISTANCE = 130


class ReportType(Code):
    """Table 6.70."""

    LONG_NO_TIME = 0
    LONG_TIME_ELAPSED = 1
    LONG_TIME_OF_POSITION = 2
    SHORT = 3


class Priority(Code):
    """Table 6.72."""

    LOW = 0
    NORMAL = 1
    HIGH = 2
    HIGHEST = 3


class ResultCode(Code):
    """Table 6.73; 27 is from later editions."""

    SUCCESS = 0
    SYSTEM_FAILURE = 1
    UNSPECIFIED_ERROR = 2
    UNAUTHORIZED_APPLICATION = 3
    UNKNOWN_SUBSCRIBER = 4
    ABSENT_SUBSCRIBER = 5
    CONGESTION_IN_PROVIDER = 6
    CONGESTION_IN_NETWORK = 7
    UNSUPPORTED_VERSION = 8
    INSUFFICIENT_RESOURCE = 9
    SYNTAX_ERROR = 10
    ELEMENT_NOT_SUPPORTED = 11
    SERVICE_NOT_SUPPORTED = 12
    VALUE_NOT_SUPPORTED = 13
    INFORMATION_NOT_AVAILABLE = 14
    ACCURACY_NOT_ACHIEVED = 15
    REPORTING_WILL_STOP = 17
    TIME_EXPIRED = 18
    DISALLOWED_BY_REGULATIONS = 19
    NO_SUCH_REQUEST = 21
    USER_DISABLED_REPORTING = 22
    PARAMETERS_MODIFIED = 23
    ACCEPTED = 24
    ACCEPTED_WITH_CHANGES = 25
    TRIGGERS_NOT_SUPPORTED = 26
    REPORT_COMPLETE = 27
    POSITION_METHOD_FAILURE = 81
    INSUFFICIENT_SATELLITES = 200
    BAD_SATELLITE_GEOMETRY = 201


class TriggerType(Code):
    """Tables 6.86 and 6.87; 21 to 24 are from later editions."""

    POWER_ON = 0
    POWER_OFF = 1
    EMERGENCY = 2
    PUSH_TO_TALK = 3
    STATUS = 4
    TRANSMIT_INHIBIT_ON = 5
    TRANSMIT_INHIBIT_OFF = 6
    TMO_ON = 7
    DMO_ON = 8
    ENTER_SERVICE = 9
    SERVICE_LOSS = 10
    CELL_CHANGE = 11
    LOW_BATTERY = 12
    CAR_KIT_CONNECTED = 13
    CAR_KIT_DISCONNECTED = 14
    ARRIVAL_AT_DESTINATION = 16
    ARRIVAL_AT_POINT = 17
    APPROACHING_POINT = 18
    SDS_TYPE_1 = 19
    LOST_FIX = 21
    REGAINED_FIX = 22
    LEAVING_POINT = 23
    AMBIENCE_LISTENING = 24
    MAX_INTERVAL = 129
    MAX_DISTANCE = 130


class VelocityType(Code):
    """Table 6.92. Every type but `NONE` carries the horizontal speed."""

    NONE = 0
    SPEED = 1
    SPEED_UNCERTAINTY = 2
    VERTICAL = 3
    VERTICAL_UNCERTAINTY = 4
    HEADING = 5
    HEADING_UNCERTAINTY = 6
    VERTICAL_HEADING_UNCERTAINTY = 7


class TextCoding(Code):
    """EN 300 392-2, clause 29.5.4.1."""

    GSM_7BIT = 0
    ISO_8859_1 = 1
    ISO_8859_2 = 2
    ISO_8859_3 = 3
    ISO_8859_4 = 4
    ISO_8859_5 = 5
    ISO_8859_6 = 6
    ISO_8859_7 = 7
    ISO_8859_8 = 8
    ISO_8859_9 = 9
    ISO_8859_10 = 10
    ISO_8859_13 = 11
    ISO_8859_14 = 12
    ISO_8859_15 = 13
    CP437 = 14
    CP737 = 15
    CP850 = 16
    CP852 = 17
    CP855 = 18
    CP857 = 19
    CP860 = 20
    CP861 = 21
    CP863 = 22
    CP865 = 23
    CP866 = 24
    CP869 = 25
    UTF_16_BE = 26


class Lifetime(Code):
    """How long an enable or disable request holds (later editions)."""

    UNTIL_MIGRATION = 0
    UNTIL_ATTACH = 1


class Validity(Code):
    """How long temporary control holds (later editions)."""

    BACK_TO_NORMAL = 0
    UNTIL_LOCATION_UPDATE = 1
    UNTIL_ATTACH = 2
    UNTIL_TOLD = 3
    MINUTES_10 = 8
    MINUTES_20 = 9
    MINUTES_30 = 10
    MINUTES_40 = 11
    MINUTES_50 = 12
    MINUTES_60 = 13
    MINUTES_70 = 14
    NO_TIMEOUT = 15


class TemporaryType(Code):
    """What temporary control changes (later editions)."""

    MIN_DISTANCE = 0
    MAX_DISTANCE_FACTOR = 1
    MIN_INTERVAL = 2
    MIN_INTERVAL_FACTOR = 3
    REPORT_TYPE = 4


class Factor(Code):
    """A multiple of the normal distance or interval (later editions)."""

    TIMES_1_4 = 0
    TIMES_2 = 1
    TIMES_3 = 2
    TIMES_4 = 3
    TIMES_6 = 4
    TIMES_8 = 5


class TemporaryReportType(Code):
    """Which reports a radio may send under temporary control (later editions)."""

    SHORT_ONLY = 0
    SHORT_RECOMMENDED = 1
