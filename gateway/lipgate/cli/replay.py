"""`replay`: sending a capture to a gateway's UDP link, in the `json` framing."""

import itertools
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import orjson
import typer

from lipgate.formats.file_kinds import kind_of
from lipgate.plugin import HostPort

from .air_options import DEFAULT_LINK, FirstRadio, To, endpoint, radio_option
from .captures import STAMP, capture_lines, read_capture_line
from .codec import LengthBase, WithProtocolId
from .lines import MAX_LINE, opened
from .output import fail, warn
from .pasted import ProtocolId

_REFUSAL_WAIT_S = 0.1


def replay(
    file: Annotated[Path, typer.Argument(help="Hex, JSON or a PEI log; - for standard input.")],
    to: To = DEFAULT_LINK,
    rate: Annotated[float, typer.Option(min=0.001, help="Messages a second.")] = 200,
    radio: Annotated[
        str | None, typer.Option(help="The sender of all lines that name none.")
    ] = None,
    first_radio: FirstRadio = 1001,
    protocol_id: WithProtocolId = ProtocolId.AUTO,
    length_base: LengthBase = 7,
) -> None:
    """Send a capture to a gateway. Without --radio, each line with no sender is the next radio."""
    gateway = endpoint("--to", to)
    if radio is not None:
        radio_option(radio)
    senders = itertools.count(first_radio) if radio is None else itertools.repeat(radio)
    sent = bad = 0
    with opened(file) as source, _connected(gateway) as sock:
        if kind := kind_of(source.peek(MAX_LINE)):
            fail(f"{file} is no capture, but {kind.partition(';')[0]}")
        start = time.monotonic()
        for number, line in capture_lines(source):
            try:
                fields, warning = read_capture_line(line, protocol_id, length_base)
            except ValueError as error:
                warn(f"line {number}: {error}")
                bad += 1
                continue
            if warning:
                warn(f"line {number}: {warning}")
            for key in ("received_at", STAMP):  # a gateway dates what it receives itself
                fields.pop(key, None)
            time.sleep(max(0, start + sent / rate - time.monotonic()))
            sock.send(
                orjson.dumps(fields if "from" in fields else {"from": next(senders)} | fields)
            )
            sent += 1
    print(f"Sent {sent} messages to {gateway}." + (f" Bad lines: {bad}." if bad else ""))
    raise typer.Exit(1 if bad or not sent else 0)


@contextmanager
def _connected(gateway: HostPort) -> Iterator[socket.socket]:
    """The socket is connected, because only a connected UDP socket learns of a closed port."""
    try:
        found = socket.getaddrinfo(*gateway, type=socket.SOCK_DGRAM)
        family, kind, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        with socket.socket(family, kind) as sock:
            sock.connect(address)
            yield sock
            sock.settimeout(_REFUSAL_WAIT_S)
            with suppress(TimeoutError):
                sock.recv(1)
    except (ConnectionRefusedError, ConnectionResetError):  # Windows raises the second
        fail(f"no gateway listens on {gateway}; start one, or set --to")
    except (OSError, UnicodeError) as error:
        fail(f"cannot send to {gateway}: {error}")
