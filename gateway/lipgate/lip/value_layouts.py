"""The bits of each compound value of clause 6.3."""

from contextlib import suppress
from typing import Any

from . import scales
from .bits import Bits, Reader, Writer
from .codings import Digits, Flag, IpAddress, KnownOnly, Named, Opaque, Unsigned
from .layout import Field, Record, When
from .names import AddressType, AltitudeReference, Shape, TextCoding, VelocityType
from .text import decode_text, encode_text
from .values import Address, DayTime, EnableFlags, Location, Velocity

LONGITUDE = Field("longitude", scales.LONGITUDE)
LATITUDE = Field("latitude", scales.LATITUDE)
UNPARSED = Field("unparsed", Opaque())

_CIRCLES = {Shape.CIRCLE, Shape.CIRCLE_ALTITUDE, Shape.CIRCLE_ALTITUDE_UNCERTAINTY}
_ELLIPSES = {Shape.ELLIPSE, Shape.ELLIPSE_ALTITUDE, Shape.ELLIPSE_ALTITUDE_UNCERTAINTY}
_ALTITUDES = {Shape.POINT_ALTITUDE, Shape.CIRCLE_ALTITUDE, Shape.ELLIPSE_ALTITUDE}
_UNCERTAIN_ALTITUDES = {Shape.CIRCLE_ALTITUDE_UNCERTAINTY, Shape.ELLIPSE_ALTITUDE_UNCERTAINTY}

LOCATION = Record(  # tables 6.41 to 6.48 and 6.51 to 6.53
    Location,
    Field("shape", KnownOnly(4, Shape)),
    When("shape", set(Shape) - {Shape.NONE}, LONGITUDE, LATITUDE),
    When("shape", {Shape.POINT_ERROR}, Field("position_error_m", scales.POSITION_ERROR)),
    When("shape", _CIRCLES, Field("uncertainty_m", scales.POSITION_UNCERTAINTY)),
    When(
        "shape",
        _ELLIPSES,
        Field("semi_major_m", scales.POSITION_UNCERTAINTY),
        Field("semi_minor_m", scales.POSITION_UNCERTAINTY),
        Field("angle_deg", scales.ANGLE),
    ),
    When(
        "shape",
        {Shape.ARC},
        Field("inner_radius_m", scales.RADIUS),
        Field("outer_radius_m", scales.RADIUS),
        Field("start_angle_deg", scales.ANGLE),
        Field("stop_angle_deg", scales.ANGLE),
    ),
    When(
        "shape",
        _ALTITUDES | _UNCERTAIN_ALTITUDES,
        Field("altitude_reference", Named(1, AltitudeReference), AltitudeReference.WGS84),
        Field("altitude_m", scales.ALTITUDE),
    ),
    When(
        "shape", _UNCERTAIN_ALTITUDES, Field("altitude_uncertainty_m", scales.ALTITUDE_UNCERTAINTY)
    ),
    When("shape", _ELLIPSES | {Shape.ARC}, Field("confidence_percent", scales.CONFIDENCE)),
)

_UNCERTAIN_VERTICAL = {VelocityType.VERTICAL_UNCERTAINTY, VelocityType.VERTICAL_HEADING_UNCERTAINTY}
_UNCERTAIN_HEADING = {VelocityType.HEADING_UNCERTAINTY, VelocityType.VERTICAL_HEADING_UNCERTAINTY}

VELOCITY = Record(  # tables 6.30 to 6.36 and 6.91
    Velocity,
    Field("type", Named(3, VelocityType)),
    When("type", set(VelocityType) - {VelocityType.NONE}, Field("speed_kmh", scales.SPEED)),
    When(
        "type",
        {VelocityType.SPEED_UNCERTAINTY} | _UNCERTAIN_VERTICAL | _UNCERTAIN_HEADING,
        Field("speed_uncertainty_kmh", scales.MOTION_UNCERTAINTY),
    ),
    When(
        "type",
        {VelocityType.VERTICAL} | _UNCERTAIN_VERTICAL,
        Field("descending", Flag(), default=False),
        Field("vertical_speed_kmh", scales.SPEED),
    ),
    When(
        "type",
        _UNCERTAIN_VERTICAL,
        Field("vertical_speed_uncertainty_kmh", scales.MOTION_UNCERTAINTY),
    ),
    When("type", {VelocityType.HEADING} | _UNCERTAIN_HEADING, Field("heading_deg", scales.ANGLE)),
    When("type", _UNCERTAIN_HEADING, Field("heading_uncertainty_deg", scales.MOTION_UNCERTAINTY)),
)

DAY_TIME = Record(  # tables 6.77 and 6.81
    DayTime,
    Field("day", Unsigned(5)),
    Field("hour", Unsigned(5)),
    Field("minute", Unsigned(6)),
    Field("second", Unsigned(6)),
)

ENABLE_FLAGS = Record(  # table 6.54, flag 1 first
    EnableFlags,
    Field("reporting", Flag()),
    Field("backlog", Flag()),
    Field("reserved", Unsigned(6)),
)


class _Name:
    """Tables 6.63 and 6.64. Text that cannot be read keeps its bits, in `unparsed`."""

    DEFAULT = TextCoding.ISO_8859_1
    CODING = Field("text_coding", Named(7, TextCoding), DEFAULT)
    # Only a longer text takes the length extension, and so only a longer one ends in fill.
    LONGEST_UNFILLED = 63 - 4 - 7

    def read(self, reader: Reader, values: dict[str, Any]) -> None:
        self.CODING.read(reader, values)
        bits, coding = reader.rest(), values["text_coding"]
        data = bits.to_bytes()[: bits.length // 8]
        whole_octets = bits.length % 8 == 0 or bits.length > self.LONGEST_UNFILLED
        with suppress(ValueError):
            name = decode_text(data, coding)
            if whole_octets and self._round_trips(name, coding, data):
                values["name"] = name
                return
        values["unparsed"] = bits if bits.length else None

    def write(self, writer: Writer, record: Address, unwritten: set[str]) -> None:
        self.CODING.write(writer, record, unwritten)
        if record.name is None:
            UNPARSED.write(writer, record, unwritten)
            return
        if not isinstance(record.name, str):
            raise writer.error("name", f"expected text, not {record.name!r}")
        writer.require_room(len(record.name) * 7)  # before packing, which is slow on a huge name
        coding = self.DEFAULT if record.text_coding is None else record.text_coding
        try:
            bits = Bits.from_bytes(encode_text(record.name, TextCoding(coding)))
        except ValueError as error:
            raise writer.error("name", f"{error}; choose another text_coding") from None
        writer.put(bits.value, bits.length)
        unwritten.discard("name")

    @staticmethod
    def _round_trips(name: str, coding: TextCoding, data: bytes) -> bool:
        again = encode_text(name, coding)
        # The last octet of packed text ends in fill, which senders choose freely.
        return again == data or (coding is TextCoding.GSM_7BIT and again[:-1] == data[:-1])


_ADDRESS_TYPE = Named(4, AddressType)
_WITH_MNI = {AddressType.SSI_MNI, AddressType.SSI_MNI_NUMBER}

ADDRESS = Record(  # tables 6.49, 6.61, 6.62, 6.76 and 6.79
    Address,
    Field("type", _ADDRESS_TYPE),
    When("type", {AddressType.SSI, AddressType.SSI_NUMBER} | _WITH_MNI, Field("ssi", Unsigned(24))),
    When("type", _WITH_MNI, Field("mcc", Unsigned(10)), Field("mnc", Unsigned(14))),
    When("type", {AddressType.IPV4}, Field("ip", IpAddress(32))),
    When("type", {AddressType.IPV6}, Field("ip", IpAddress(128))),
    When(
        "type",
        {AddressType.NUMBER, AddressType.SSI_NUMBER, AddressType.SSI_MNI_NUMBER},
        Field("number", Digits()),
    ),
    When("type", {AddressType.SERVER_NAME, AddressType.NAME}, _Name()),
    When("type", _ADDRESS_TYPE.reserved, UNPARSED),
)
