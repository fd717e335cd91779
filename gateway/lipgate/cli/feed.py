"""`simulate` and `replay`: sending to a gateway's UDP link, in the `json` framing."""

import asyncio
import itertools
import math
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import orjson
import typer

from lipgate.model import radio_id
from lipgate.model.ids import MAX_SSI
from lipgate.plugin import HostPort
from lipgate.simulator.fleet import BERLIN, patrolling_fleet
from lipgate.simulator.network import Network
from lipgate.simulator.radio import SERVER
from lipgate.simulator.udp import UdpFeed

from .captures import capture_lines, read_capture_line
from .codec import LengthBase, WithProtocolId
from .lines import opened
from .output import fail, warn
from .pasted import ProtocolId
from .process import run_until_stopped

To = Annotated[str, typer.Option(metavar="HOST:PORT", help="The gateway's UDP link.")]
FirstRadio = Annotated[int, typer.Option(min=1, max=MAX_SSI, help="The first radio's SSI.")]

_DEFAULT_LINK = "127.0.0.1:5017"
_LEAST_INTERVAL_S = 0.05
_REFUSAL_WAIT_S = 0.1


def _endpoint(option: str, text: str) -> HostPort:
    try:
        return HostPort.parse(text)
    except ValueError as error:
        fail(f"{option}: {error}")


def _place(text: str) -> tuple[float, float]:
    try:
        longitude, latitude = map(float, text.split(","))
    except ValueError:
        longitude = latitude = math.nan
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        fail("--centre: write LONGITUDE,LATITUDE in degrees, such as 13.405,52.52")
    return longitude, latitude


def simulate(
    to: To = _DEFAULT_LINK,
    radios: Annotated[int, typer.Option(min=1, max=100_000, help="How many radios.")] = 25,
    first_radio: FirstRadio = 1001,
    interval: Annotated[
        float, typer.Option(min=0, help="Seconds between unasked reports; 0 for none.")
    ] = 5,
    centre: Annotated[str, typer.Option(metavar="LON,LAT", help="Where they drive.")] = (
        "{},{}".format(*BERLIN)
    ),
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="The link's peer, if it has one.")
    ] = None,
    duration: Annotated[float | None, typer.Option(min=0, help="Stop after these seconds.")] = None,
    loss: Annotated[
        float, typer.Option(min=0, max=1, help="The share of messages lost, each way.")
    ] = 0,
    delay: Annotated[float, typer.Option(min=0, help="Seconds a message takes, each way.")] = 0,
    silent: Annotated[
        list[int] | None, typer.Option(metavar="RADIO", help="A radio out of coverage. Repeatable.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Decides which messages are lost.")] = 0,
    server: Annotated[int, typer.Option(min=1, max=MAX_SSI, help="The gateway's SSI.")] = SERVER,
) -> None:
    """Send a simulated fleet to a gateway, and answer its requests."""
    gateway, own = _endpoint("--to", to), _endpoint("--listen", listen) if listen else None
    ssis = range(first_radio, first_radio + radios)
    if ssis[-1] > MAX_SSI:
        fail(f"the last radio's SSI would be above {MAX_SSI}")
    for option, value in (("--interval", interval), ("--loss", loss), ("--delay", delay)):
        if not math.isfinite(value):
            fail(f"{option}: {value} is not a finite number")
    if 0 < interval < _LEAST_INTERVAL_S:
        fail(f"--interval: write 0, or at least {_LEAST_INTERVAL_S}")
    for ssi in silent or ():
        if ssi not in ssis:
            fail(f"--silent: {ssi} is not one of the radios {ssis[0]} to {ssis[-1]}")
    now = time.time()
    fleet = patrolling_fleet(ssis, interval, now, _place(centre), server=server)
    network = Network(fleet, loss=loss, delay_s=delay, seed=seed)
    network.silent = set(silent or ())
    if not interval:
        # Otherwise the gateway would learn neither of the radios nor of this socket.
        for radio in fleet:
            network.send_up(radio.ssi, radio.power_on(now), now)
    feed = UdpFeed(network, gateway, server=server)

    async def work() -> None:
        print(f"Radios {ssis[0]} to {ssis[-1]} report to {gateway}. Ctrl-C stops them.", flush=True)
        with suppress(TimeoutError):
            async with asyncio.timeout(duration):
                await feed.run(own)

    run_until_stopped(work())
    print(f"Sent {feed.sent} messages.")


def replay(
    file: Annotated[Path, typer.Argument(help="Hex, JSON or a PEI log; - for standard input.")],
    to: To = _DEFAULT_LINK,
    rate: Annotated[float, typer.Option(min=0.001, help="Messages a second.")] = 200,
    radio: Annotated[
        str | None, typer.Option(help="The sender of all lines that name none.")
    ] = None,
    first_radio: FirstRadio = 1001,
    protocol_id: WithProtocolId = ProtocolId.AUTO,
    length_base: LengthBase = 7,
) -> None:
    """Send a capture to a gateway. Without --radio, each line with no sender is the next radio."""
    gateway = _endpoint("--to", to)
    if radio is not None:
        try:
            radio_id(radio)
        except ValueError as error:
            fail(f"--radio: {error}")
    senders = itertools.count(first_radio) if radio is None else itertools.repeat(radio)
    sent = bad = 0
    with opened(file) as source, _connected(gateway) as sock:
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
            fields.pop("received_at", None)  # a gateway dates what it receives itself
            time.sleep(max(0, start + sent / rate - time.monotonic()))
            sock.send(
                orjson.dumps(fields if "from" in fields else {"from": next(senders)} | fields)
            )
            sent += 1
    print(f"Sent {sent} messages to {gateway}." + (f" Bad lines: {bad}." if bad else ""))
    raise typer.Exit(1 if bad or not sent else 0)


@contextmanager
def _connected(gateway: HostPort) -> Iterator[socket.socket]:
    """A connected socket, because only such a one learns that nobody listens."""
    try:
        found = socket.getaddrinfo(*gateway, type=socket.SOCK_DGRAM)
        family, kind, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        with socket.socket(family, kind) as sock:
            sock.connect(address)
            yield sock
            sock.settimeout(_REFUSAL_WAIT_S)
            with suppress(TimeoutError):
                sock.recv(1)
    except ConnectionRefusedError:
        fail(f"no gateway listens on {gateway}; start one, or set --to")
    except (OSError, UnicodeError) as error:
        fail(f"cannot send to {gateway}: {error}")
