"""`demo`: a gateway, its embedded broker and a simulated fleet, on loopback."""

import asyncio
import shutil
import socket
import sys
import time
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import orjson
import typer

from lipgate import lip
from lipgate.plugin import HostPort
from lipgate.simulator.city import (
    CITY_HABITS,
    CITY_SHAPES,
    UNDERGROUND,
    city_fleet,
    city_shifts,
    unit,
)
from lipgate.simulator.crews import Crews
from lipgate.simulator.habits import HABITS
from lipgate.simulator.network import Network
from lipgate.simulator.udp import UdpFeed

from .logs import LogLevel
from .process import run_until_stopped

_HOST = "127.0.0.1"
_INTERVAL_S = 5
_FIRST_SSI = 1001
_FIRST_EMERGENCY_S, _NEXT_EMERGENCY_S = 30, 240
_CREWS_EVERY_S = 0.5

_GUIDE = """
lipgate is running, with {radios} simulated radios in a made-up town.

  Console  http://{http}/
  MQTT     mqtt://{mqtt}
  UDP      {udp}

Open the console in a browser. The last hour is there to replay, crews answer your
texts, and now and then a radio raises an emergency.
{habits}
Try these in another terminal:

  {lipgate} radios{url}
  {lipgate} locate 1001{url}
  {lipgate} watch{url}
  curl http://{http}/v1/radios/1001/position
  curl -d '{{"accuracy_m": 10}}' http://{http}/v1/radios/1001/locate
  mosquitto_sub -h {mqtt.host} -p {mqtt.port} -t 'lip/#' -v

Ctrl-C stops it, and nothing is kept.
"""


def _port(usual: int) -> Any:
    return typer.Option(
        min=1, max=65535, help=f"By default {usual}, or a free one if that is taken."
    )


def demo(
    radios: Annotated[int, typer.Option(min=1, max=10_000, help="How many radios.")] = 25,
    http_port: Annotated[int | None, _port(8080)] = None,
    mqtt_port: Annotated[int | None, _port(1883)] = None,
    udp_port: Annotated[int | None, _port(5017)] = None,
    zones: Annotated[
        int, typer.Option(min=0, max=5000, help="How many small zones to add to the named ones.")
    ] = 0,
) -> None:
    """Run a gateway, a broker and a simulated fleet, on this machine only."""
    http = HostPort(_HOST, http_port or _free_port(8080, socket.SOCK_STREAM))
    mqtt = HostPort(_HOST, mqtt_port or _free_port(1883, socket.SOCK_STREAM))
    udp = HostPort(_HOST, udp_port or _free_port(5017, socket.SOCK_DGRAM))
    with TemporaryDirectory(prefix="lipgate-demo-") as folder:
        run_until_stopped(_run(Path(folder), radios, zones, http, mqtt, udp), LogLevel.WARNING)
    print("Stopped.")


def _free_port(usual: int, kind: socket.SocketKind) -> int:
    try:
        return _try_port(usual, kind)
    except OSError:
        return _try_port(0, kind)


def _try_port(port: int, kind: socket.SocketKind) -> int:
    if kind == socket.SOCK_STREAM:
        # create_server sets SO_REUSEADDR only where that does not hide a port that is in use.
        with socket.create_server((_HOST, port)) as server:
            return int(server.getsockname()[1])
    with socket.socket(type=kind) as probe:
        probe.bind((_HOST, port))
        return int(probe.getsockname()[1])


async def _run(
    folder: Path, radios: int, zones: int, http: HostPort, mqtt: HostPort, udp: HostPort
) -> None:
    from lipgate.core.tasks import every
    from lipgate.simulator import site_plan

    from .config import build_config
    from .demo_past import write_past
    from .service import service

    ssis = range(_FIRST_SSI, _FIRST_SSI + radios)
    _write_directory(folder / "radios.csv", ssis)
    (folder / "town.geojson").write_bytes(orjson.dumps(site_plan.site_plan()))
    document = {
        "gateway": {"ssi": 9001, "node": "demo"},
        "http": {"listen": str(http)},
        "air": {"status_preset": "fms", "texts": True},
        "console": {"overlays": [{"name": "Site plan", "file": "town.geojson"}]},
        "directory": {"file": "radios.csv"},
        "links": [{"name": "swmi", "type": "udp", "listen": str(udp)}],
        "outputs": [{"name": "broker", "type": "mqtt", "url": f"mqtt://{mqtt}", "embedded": True}],
    }
    config, start = build_config(document, folder), time.time()
    shifts = city_shifts(ssis, start)
    await write_past(config, shifts, site_plan.zones(zones), start)
    async with service(config) as gateway:
        feed = UdpFeed(city_fleet(shifts, _INTERVAL_S, time.time()), udp)
        crews, past_seq = Crews(feed.network, shifts, known_at=start), gateway.journal.last_seq

        async def let_crews_act() -> None:
            crews.act(time.time())

        async with (
            gateway.tasks.running(feed.run()),
            gateway.tasks.running(_raise_emergencies(feed.network)),
            gateway.tasks.running(every(_CREWS_EVERY_S, let_crews_act)),
        ):
            await gateway.journal.wait_beyond(past_seq + radios - 1)
            url = "" if http.port == 8080 else f" --url http://{http}"
            guide = _GUIDE.format(
                radios=radios,
                http=http,
                mqtt=mqtt,
                udp=udp,
                url=url,
                lipgate=_command(),
                habits=_habits(ssis),
            )
            print(guide, flush=True)
            raise await asyncio.shield(gateway.tasks.crashed)


def _habits(ssis: range) -> str:
    described = {index: HABITS[name].description for index, name in CITY_HABITS.items()}
    for index, shape in CITY_SHAPES.items():
        described[index] = f"Reports its position as an {shape.name.lower()}."
    rows = [
        f"  {ssis[index]}  {unit(index).name:13}  {description}\n"
        for index, description in described.items()
        if index < len(ssis)
    ]
    return "\nAs in a real fleet, some radios have habits:\n\n" + "".join(rows) if rows else ""


def _write_directory(path: Path, ssis: range) -> None:
    rows = [f"{ssi},{unit(index).name},{unit(index).group}\n" for index, ssi in enumerate(ssis)]
    path.write_text("radio,name,groups\n" + "".join(rows), "utf-8")


async def _raise_emergencies(network: Network) -> None:
    """Two radios take turns, so that a demo left alone does not fill with alarms."""
    radios = list(network.radios.values())
    await asyncio.sleep(_FIRST_EMERGENCY_S)
    for index in cycle((2, UNDERGROUND)):
        radio, now = radios[index % len(radios)], time.time()
        network.send_up(radio.ssi, radio.occur(lip.TriggerType.EMERGENCY, now), now)
        await asyncio.sleep(_NEXT_EMERGENCY_S)


def _command() -> str:
    """How another terminal can call this same installation."""
    script = shutil.which("lipgate", path=Path(sys.executable).parent)
    return script if script and script != shutil.which("lipgate") else "lipgate"
