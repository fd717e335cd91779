"""A simulated network behind a donor radio, on a TCP port or a pseudo-terminal."""

import asyncio
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lipgate.plugin import HostPort, PluginError, host

from .network import Network, Uplink
from .pei_radio import DonorRadio, Make
from .radio import SERVER

_TICK_S = 0.05
_READ, _MOST_UNREAD = 4096, 2**20


class PeiFeed:
    """`server` is the donor radio's SSI. As on a real line, what nobody reads is lost."""

    def __init__(
        self,
        network: Network,
        *,
        manners: str = "motorola",
        clock: Callable[[], float] = time.time,
        server: int = SERVER,
    ) -> None:
        self.network = network
        self.donor = DonorRadio(server, Make(manners), self._transmit)
        self.sent = 0
        self._clock = clock
        self._client: asyncio.StreamWriter | None = None
        self._master: int | None = None

    def restart(self) -> None:
        """The radio forgets its routing, and the line stays up."""
        self.donor.restart()

    def send_status(self, sender: int, status: int) -> None:
        self._pass_on(self.donor.hear_status(sender, status))

    def send_call(self, caller: int, group: int, priority: int) -> None:
        self._write(self.donor.hear_call(caller, group, priority))

    def set_registration(self, state: int) -> None:
        self._write(self.donor.set_registration(state))

    async def run_tcp(self, listen: HostPort) -> None:
        try:
            server = await asyncio.start_server(self._serve, *listen)
        except OSError as error:
            raise PluginError.cannot_listen(listen, error) from None
        try:
            await self._run()
        finally:
            server.close()
            self._hang_up()

    async def run_pty(self, link_path: Path | None, on_ready: Callable[[str], None]) -> None:
        """`on_ready` gets what a link's `port` should be."""
        loop = asyncio.get_running_loop()
        with ExitStack() as stack:
            try:
                master, device = stack.enter_context(host.pseudo_terminal())
            except OSError as error:
                cause = host.describe_os_error(error)
                raise PluginError(f"cannot open a pseudo-terminal: {cause}; use --listen") from None
            if link_path:
                stack.enter_context(_linked(link_path, Path(device)))
            loop.add_reader(master, self._read, master)
            stack.callback(loop.remove_reader, master)
            self._master = master
            try:
                on_ready(str(link_path or device))
                await self._run()
            finally:
                self._master = None

    async def _run(self) -> None:
        while True:
            self._hear(self.network.advance(self._clock()))
            self._write(self.donor.tick(self._clock()))
            await asyncio.sleep(_TICK_S)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._hang_up()  # there is one serial line, and the latest caller gets it
        self._client = writer
        with suppress(OSError):
            while data := await reader.read(_READ):
                self._take(data)
        if self._client is writer:
            self._hang_up()

    def _hang_up(self) -> None:
        if client := self._client:
            self._client = None
            client.transport.abort()

    def _read(self, master: int) -> None:
        with suppress(BlockingIOError):
            self._take(os.read(master, _READ))

    def _take(self, data: bytes) -> None:
        self._write(self.donor.type(data, self._clock()))
        self._hear(self.network.deliver(self._clock()))

    def _transmit(self, to: int, data: bytes | int) -> None:
        self.network.send_down(self.donor.ssi, to, data, self._clock())

    def _hear(self, uplinks: list[Uplink]) -> None:
        for uplink in uplinks:
            self._pass_on(self.donor.hear(uplink))

    def _pass_on(self, message: bytes) -> None:
        if message and self._write(message):
            self.sent += 1

    def _write(self, data: bytes) -> bool:
        if self._master is not None:
            with suppress(BlockingIOError):
                return os.write(self._master, data) == len(data)
        elif self._client and self._client.transport.get_write_buffer_size() < _MOST_UNREAD:
            self._client.write(data)
            return True
        return False


@contextmanager
def _linked(path: Path, device: Path) -> Iterator[None]:
    try:
        # Only what a killed simulator left behind is replaced.
        if path.is_symlink() and path.readlink().parent == device.parent:
            path.unlink()
        path.symlink_to(device)
    except OSError as error:
        raise PluginError(f"cannot create {path}: {error.strerror}") from None
    try:
        yield
    finally:
        with suppress(OSError):
            if path.readlink() == device:
                path.unlink()
