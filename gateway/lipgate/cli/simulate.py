"""`simulate`: a fleet behind a UDP feed, a donor radio or a Brew server."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lipgate.model.ids import MAX_SSI
from lipgate.plugin import HostPort
from lipgate.simulator.fleet import BERLIN, patrolling_fleet
from lipgate.simulator.network import Network
from lipgate.simulator.pei import PeiFeed
from lipgate.simulator.pei_radio import Make
from lipgate.simulator.radio import SERVER
from lipgate.simulator.udp import UdpFeed

from .air_options import DEFAULT_LINK, FirstRadio, To, endpoint
from .habit_options import manners_by_radio, print_habits
from .output import fail
from .process import run_until_stopped

_LEAST_INTERVAL_S = 0.05
_BREW_SERVER = HostPort("127.0.0.1", 3000)


class LinkType(StrEnum):
    UDP = "udp"
    PEI = "pei"
    BREW = "brew"


_OPTIONS_OF = {
    LinkType.UDP: ["to"],
    LinkType.PEI: ["manners", "pty"],
    LinkType.BREW: ["username", "password", "freetetra"],
}


@dataclass
class _Peer:
    """The simulated peer of the gateway's link, with the options that configure it."""

    kind: LinkType
    to: str
    own: HostPort | None
    server: int
    manners: Make | None
    pty: Path | None
    username: str | None
    password: str | None
    freetetra: bool

    def check(self) -> None:
        for kind, options in _OPTIONS_OF.items():
            for option in options:
                if kind != self.kind and getattr(self, option) not in (None, False, DEFAULT_LINK):
                    fail(f"--{option} does not go with --as {self.kind}")
        if self.pty and self.own:
            fail("choose --pty or --listen")
        if (self.username is None) != (self.password is None):
            fail("give both --username and --password, or neither")
        endpoint("--to", self.to)

    async def run(self, network: Network, announce: Callable[[str], None]) -> None:
        # aiohttp is slow to import, and most commands do without it.
        from lipgate.simulator.brew import BrewFeed

        self.feed: UdpFeed | PeiFeed | BrewFeed
        if self.kind == LinkType.UDP:
            self.feed = UdpFeed(network, HostPort.parse(self.to), server=self.server)
            announce(f"report to {self.to}")
            await self.feed.run(self.own)
        elif self.kind == LinkType.BREW:
            self.feed = BrewFeed(
                network, username=self.username, password=self.password, freetetra=self.freetetra
            )
            announce(f'are behind url = "http://{self.own or _BREW_SERVER}"')
            await self.feed.run(self.own or _BREW_SERVER)
        else:
            self.feed = PeiFeed(network, manners=self.manners or Make.MOTOROLA, server=self.server)
            if self.own:
                announce(f'are behind port = "socket://{self.own}"')
                await self.feed.run_tcp(self.own)
            else:
                await self.feed.run_pty(self.pty, lambda at: announce(f'are behind port = "{at}"'))


def _place(text: str) -> tuple[float, float]:
    try:
        longitude, latitude = map(float, text.split(","))
    except ValueError:
        longitude = latitude = math.nan
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        fail("--centre: write LONGITUDE,LATITUDE in degrees, such as 13.405,52.52")
    return longitude, latitude


def simulate(
    kind: Annotated[
        LinkType, typer.Option("--as", help="The type of the gateway's link.")
    ] = LinkType.UDP,
    to: To = DEFAULT_LINK,
    radios: Annotated[int, typer.Option(min=1, max=100_000, help="How many radios.")] = 25,
    first_radio: FirstRadio = 1001,
    interval: Annotated[
        float, typer.Option(min=0, help="Seconds between unasked reports; 0 for none.")
    ] = 5,
    centre: Annotated[str, typer.Option(metavar="LON,LAT", help="Where they drive.")] = (
        "{},{}".format(*BERLIN)
    ),
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="The UDP link's peer, or a server's port."),
    ] = None,
    duration: Annotated[float | None, typer.Option(min=0, help="Stop after these seconds.")] = None,
    loss: Annotated[
        float, typer.Option(min=0, max=1, help="The share of messages lost, each way.")
    ] = 0,
    delay: Annotated[float, typer.Option(min=0, help="Seconds a message takes, each way.")] = 0,
    silent: Annotated[
        list[int] | None, typer.Option(metavar="RADIO", help="A radio out of coverage. Repeatable.")
    ] = None,
    habit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[RADIO=]NAME,...", help="Habits of all radios, or of one. Repeatable."
        ),
    ] = None,
    list_habits: Annotated[
        bool, typer.Option("--list-habits", help="Print the habits, and stop.")
    ] = False,
    seed: Annotated[int, typer.Option(help="Decides which messages are lost.")] = 0,
    server: Annotated[int, typer.Option(min=1, max=MAX_SSI, help="The gateway's SSI.")] = SERVER,
    manners: Annotated[Make | None, typer.Option(help="PEI: by default, motorola.")] = None,
    pty: Annotated[Path | None, typer.Option(help="PEI: a lasting name for the line.")] = None,
    username: Annotated[str | None, typer.Option(help="Brew: by default, no login.")] = None,
    password: Annotated[str | None, typer.Option(help="Brew: that account's password.")] = None,
    freetetra: Annotated[bool, typer.Option("--freetetra", help="Brew: that dialect.")] = False,
) -> None:
    """Send a simulated fleet to a gateway, and answer its requests."""
    if list_habits:
        print_habits()
        return
    own = endpoint("--listen", listen) if listen else None
    peer = _Peer(kind, to, own, server, manners, pty, username, password, freetetra)
    peer.check()
    ssis = range(first_radio, first_radio + radios)
    _check_fleet(ssis, interval, loss, delay, silent or [])
    habits = manners_by_radio(habit or [], ssis)
    if any(each.destination == server for each in habits.values()):
        fail(f"--server: {server} is the other server of the habit other_destination")
    now = time.time()
    fleet = patrolling_fleet(ssis, interval, now, _place(centre), server=server, manners=habits)
    network = Network(fleet, loss=loss, delay_s=delay, seed=seed)
    network.silent = set(silent or ())
    for radio in fleet:
        # Without a beacon, the gateway would learn neither of the radio nor of this socket.
        if not interval or not radio.manners.enabled or radio.manners.destination:
            network.send_up(radio.ssi, radio.introduce(now), now)

    def announce(where: str) -> None:
        print(f"Radios {ssis[0]} to {ssis[-1]} {where}. Ctrl-C stops them.", flush=True)

    async def work() -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(duration):
                await peer.run(network, announce)

    run_until_stopped(work())
    print(f"Sent {peer.feed.sent} messages.")


def _check_fleet(
    ssis: range, interval: float, loss: float, delay: float, silent: list[int]
) -> None:
    if ssis[-1] > MAX_SSI:
        fail(f"the last radio's SSI would be above {MAX_SSI}")
    for option, value in (("--interval", interval), ("--loss", loss), ("--delay", delay)):
        if not math.isfinite(value):
            fail(f"{option}: {value} is not a finite number")
    if 0 < interval < _LEAST_INTERVAL_S:
        fail(f"--interval: write 0, or at least {_LEAST_INTERVAL_S}")
    for ssi in silent:
        if ssi not in ssis:
            fail(f"--silent: {ssi} is not one of the radios {ssis[0]} to {ssis[-1]}")
