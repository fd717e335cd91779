"""The `convert` command."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any, cast, get_args

import typer

from lipgate import lip

from .air_options import radio_option
from .codec import LengthBase, WithProtocolId
from .lines import STANDARD_INPUT, opened
from .output import fail, warn, write_data
from .pasted import ProtocolId
from .reading_options import (
    UNNAMED,
    Encoding,
    TimeZone,
    WithDateOrder,
    WithSpeedUnit,
    encoding_option,
    time_zone_option,
)

if TYPE_CHECKING:
    from lipgate.model import Position

    from .sources import Found

_LONG_FILE_BYTES = 1_000_000


class Format(StrEnum):
    HEX = "hex"
    GEOJSON = "geojson"
    MLP = "mlp"
    GML = "gml"
    GPX = "gpx"
    KML = "kml"
    CSV = "csv"


def convert(
    file: Annotated[Path, typer.Argument(help="Its format is recognised; - for standard input.")],
    to: Annotated[Format, typer.Option(help="The format to write.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default, standard output.")
    ] = None,
    radio: Annotated[str, typer.Option(help="For positions that name none.")] = UNNAMED,
    received_at: Annotated[
        datetime | None, typer.Option(help="In UTC, for dating LIP's times. By default, now.")
    ] = None,
    mlp_version: Annotated[str, typer.Option(help="3.0 to 3.5.")] = "3.5",
    protocol_id: WithProtocolId = ProtocolId.AUTO,
    length_base: LengthBase = 7,
    encoding: Encoding = None,
    speed_unit: WithSpeedUnit = None,
    date_order: WithDateOrder = None,
    time_zone: TimeZone = None,
) -> None:
    """Convert positions between hex lines, PEI logs, GeoJSON, MLP, GML, GPX, KML and CSV.

    It also reads KMZ, xlsx and GeoPackage.
    """
    from lipgate.formats.records import Conventions

    from .sources import Source

    radio = radio_option(radio)
    is_file = file != STANDARD_INPUT and file.is_file()
    if output and is_file and output.exists() and output.samefile(file):
        fail("--output is the input file")
    now = received_at.replace(tzinfo=UTC) if received_at else datetime.now(UTC)
    write, end = _writer(to, mlp_version, length_base, now)
    conventions = Conventions(speed_unit, date_order, time_zone_option(time_zone))
    encoding = encoding_option(encoding)
    reader = Source(radio, now, protocol_id, length_base, encoding, conventions, not received_at)
    with ExitStack() as stack:
        source = stack.enter_context(opened(file))
        target = stack.enter_context(output.open("wb")) if output else sys.stdout.buffer
        found = reader.read(source)
        good, bad = _copy(_with_progress(found, file, source, target), write, target)
        write_data(target, end())
        target.flush()
    if bad or not good:
        fail(f"{good} positions converted, {bad} not" if bad else f"{file} holds no position")


def _writer(
    to: Format, mlp_version: str, length_base: int, now: datetime
) -> tuple[Callable[["Position"], bytes], Callable[[], bytes]]:
    from lipgate.formats import feature
    from lipgate.formats.mlp.terms import Style, Version
    from lipgate.formats.writers import writer_for
    from lipgate.model.ids import address_of
    from lipgate.model.long_reports import report_from_position

    def as_hex(position: "Position") -> bytes:
        terminal = None if position.radio == UNNAMED else address_of(position.radio, position.name)
        reason = lip.Reason.USER_APPLICATION if position.reason is None else position.reason
        report = report_from_position(position, reason, now, terminal)
        if position.time_source == "radio" and report.time_of_position is None:
            warn(f"{position.time:%Y-%m-%d} is too long ago for LIP to date; see --received-at")
        return lip.encode(report, length_base=length_base).hex().upper().encode() + b"\n"

    if mlp_version not in get_args(Version):
        fail(f"--mlp-version: choose one of {', '.join(get_args(Version))}")
    if to == Format.HEX:
        return as_hex, bytes
    writer = writer_for(to, Style(cast(Any, mlp_version)))
    return lambda position: writer.add(feature(position)), writer.end


def _copy(
    found: Iterator["Found"], write: Callable[["Position"], bytes], target: IO[bytes]
) -> tuple[int, int]:
    good = bad = 0
    try:
        for place, read in found:
            try:
                if write_data(target, write(read())):
                    good += 1
                else:
                    warn(f"{place}: it has no fix, and this format no place for that")
            except ValueError as error:
                warn(f"{place}: {error}")
                bad += 1
    except ValueError as error:
        warn(f"the {'rest' if good or bad else 'file'} cannot be read: {error}")
        bad += 1
    return good, bad


def _with_progress(
    found: Iterator["Found"], file: Path, source: io.BufferedReader, target: IO[bytes]
) -> Iterator["Found"]:
    size = file.stat().st_size if source.seekable() and file != STANDARD_INPUT else 0
    if size < _LONG_FILE_BYTES or not sys.stderr.isatty() or target.isatty():
        yield from found
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as progress:
        task = progress.add_task("Converting", total=size)
        for number, each in enumerate(found):
            if number % 500 == 0:
                progress.update(task, completed=source.tell())
            yield each
        progress.update(task, completed=size)
