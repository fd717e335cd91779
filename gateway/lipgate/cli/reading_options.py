"""The options by which `convert` is told what a file leaves open."""

from datetime import UTC, datetime, tzinfo
from enum import StrEnum
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from lipgate.formats.text import checked_encoding

from .output import fail

UNNAMED = "ext-unknown"
"""The radio of a position that names none, unless --radio is given."""


class SpeedUnit(StrEnum):
    KMH = "kmh"
    MS = "ms"
    MPH = "mph"
    KNOTS = "knots"


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


Encoding = Annotated[
    str | None, typer.Option(help="Of a file that is not Unicode, such as cp1250. Else a guess.")
]
WithSpeedUnit = Annotated[SpeedUnit | None, typer.Option(help="For a speed that names no unit.")]
WithDateOrder = Annotated[DateOrder | None, typer.Option(help="For dates such as 03/04/2026.")]
TimeZone = Annotated[
    str | None, typer.Option(help="For times that name none: Europe/Berlin, +01:00 or UTC.")
]


def encoding_option(name: str | None) -> str | None:
    try:
        return name and checked_encoding(name)
    except ValueError as error:
        fail(f"--encoding: {error}")


def time_zone_option(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    try:
        if name.startswith(("+", "-")):
            return datetime.strptime(name, "%z").tzinfo
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        fail(f"--time-zone: {name!r:.60} is unknown; write it as Europe/Berlin, +01:00 or UTC")
