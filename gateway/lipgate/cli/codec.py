"""`decode` and `encode`."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Annotated

import typer

from lipgate import lip

from .lines import MAX_LINE, STANDARD_INPUT, read_lines
from .output import print_json, warn
from .pasted import ProtocolId, read_pasted

LengthBase = Annotated[
    int, typer.Option(min=7, max=8, help="What is added to a type 5 length extension.")
]
WithProtocolId = Annotated[ProtocolId, typer.Option(help="Whether the hex starts with 0A.")]

_LONGEST_GROUP = len("0x01234567")


def decode(
    pdus: Annotated[
        list[str] | None,
        typer.Argument(metavar="HEX...", help="By default, one on each line of standard input."),
    ] = None,
    protocol_id: WithProtocolId = ProtocolId.AUTO,
    length_base: LengthBase = 7,
) -> None:
    """Show LIP PDUs as JSON."""
    texts: Iterable[tuple[str, str]]
    if pdus and pdus != ["-"]:
        texts = ((text[:60], text) for text in _regroup(pdus, protocol_id, length_base))
    else:
        texts = ((f"line {number}", line) for number, line in read_lines(STANDARD_INPUT))
    failed = False
    for place, text in texts:
        try:
            reading = read_pasted(text, protocol_id, length_base)
        except ValueError as error:
            warn(f"{place}: {error}")
            failed = True
            continue
        document = lip.to_dict(reading.pdu)
        if reading.warning:
            warn(f"{place}: {reading.warning}")
            document["warning"] = reading.warning
        failed |= reading.is_salvaged
        print_json(document)
    raise typer.Exit(int(failed))


def _regroup(arguments: list[str], protocol_id: ProtocolId, length_base: int) -> list[str]:
    """Rejoin unquoted hex that the shell split at spaces, unless each piece is a PDU."""
    if any(len(argument) > _LONGEST_GROUP for argument in arguments):
        return arguments
    if any(len(argument.lower().removeprefix("0x").strip(",")) > 2 for argument in arguments):
        with suppress(ValueError):
            if not any(read_pasted(a, protocol_id, length_base).is_salvaged for a in arguments):
                return arguments
    return [" ".join(arguments)]


def encode(length_base: LengthBase = 7) -> None:
    """Turn decode's JSON, on standard input, back into hex without the protocol id."""
    failed = False
    for number, document in _documents(read_lines(STANDARD_INPUT)):
        try:
            if isinstance(document, ValueError):
                raise document
            if isinstance(document, dict):
                document.pop("warning", None)
            data = lip.encode(lip.from_dict(document), length_base=length_base)
        except ValueError as error:
            warn(f"line {number}: {error}")
            failed = True
        else:
            print(data.hex().upper(), flush=True)
    raise typer.Exit(int(failed))


def _documents(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, object]]:
    """Yield JSON values, which may span lines. An invalid one is yielded as a `ValueError`."""
    text, start = "", 0
    for number, line in lines:
        if text and line.startswith('{"pdu"') and not text.startswith("["):
            yield start, ValueError("the JSON is not complete")
            text = ""
        text, start = text + line, start if text else number
        try:
            value = json.loads(text)
        except json.JSONDecodeError as error:
            if error.pos == len(text) < MAX_LINE:
                continue
            value = ValueError(f"not JSON: {error.msg}")
        except (ValueError, RecursionError):
            value = ValueError("the JSON nests too deeply, or holds too long a number")
        text = ""
        for document in value if isinstance(value, list) else [value]:
            yield start, document
    if text:
        yield start, ValueError("the JSON is not complete")
