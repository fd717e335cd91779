"""`demo`: a gateway, its embedded broker and a simulated fleet, on loopback."""

import asyncio
import shutil
import socket
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from lipgate.plugin import HostPort
from lipgate.simulator.fleet import patrolling_fleet
from lipgate.simulator.udp import UdpFeed

from .process import LogLevel, run_until_stopped

_HOST = "127.0.0.1"
_INTERVAL_S = 5

_GUIDE = """
lipgate is running, with {radios} simulated radios in Berlin.

  HTTP  http://{http}
  MQTT  mqtt://{mqtt}
  UDP   {udp}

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
) -> None:
    """Run a gateway, a broker and a simulated fleet, on this machine only."""
    http = HostPort(_HOST, http_port or _free_port(8080, socket.SOCK_STREAM))
    mqtt = HostPort(_HOST, mqtt_port or _free_port(1883, socket.SOCK_STREAM))
    udp = HostPort(_HOST, udp_port or _free_port(5017, socket.SOCK_DGRAM))
    with TemporaryDirectory(prefix="lipgate-demo-") as folder:
        run_until_stopped(_run(Path(folder), radios, http, mqtt, udp), LogLevel.WARNING)
    print("Stopped.")


def _free_port(usual: int, kind: socket.SocketKind) -> int:
    with socket.socket(type=kind) as probe:
        if kind == socket.SOCK_STREAM:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, usual))
        except OSError:
            probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


async def _run(folder: Path, radios: int, http: HostPort, mqtt: HostPort, udp: HostPort) -> None:
    from .config import build_config
    from .service import service

    document = {
        "gateway": {"ssi": 9001, "node": "demo"},
        "http": {"listen": str(http)},
        "links": [{"name": "swmi", "type": "udp", "listen": str(udp)}],
        "outputs": [{"name": "broker", "type": "mqtt", "url": f"mqtt://{mqtt}", "embedded": True}],
    }
    async with service(build_config(document, folder)) as gateway:
        feed = UdpFeed(patrolling_fleet(range(1001, 1001 + radios), _INTERVAL_S, time.time()), udp)
        async with gateway.tasks.running(feed.run()):
            await gateway.parts.journal.wait_beyond(radios - 1)
            url = "" if http.port == 8080 else f" --url http://{http}"
            guide = _GUIDE.format(
                radios=radios, http=http, mqtt=mqtt, udp=udp, url=url, lipgate=_command()
            )
            print(guide, flush=True)
            raise await asyncio.shield(gateway.tasks.crashed)


def _command() -> str:
    """How another terminal can call this same installation."""
    script = Path(sys.executable).with_name("lipgate")
    return "lipgate" if shutil.which("lipgate") == str(script) else str(script)
