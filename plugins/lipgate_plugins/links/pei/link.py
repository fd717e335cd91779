"""The PEI link: it keeps a port open, and carries bytes and time to a session."""

import asyncio
import logging
from contextlib import suppress

from lipgate.formats import PeiReader
from lipgate.plugin import Backoff, Health, Link, LinkContext, PluginError, Sds, Status, TaskSet
from lipgate_plugins.links.privacy import about, without_content

from .ports import opened
from .rejects import describe
from .sending import MAX_BITS, OutgoingSds
from .session import Event, LostError, RadioInfo, RoutingProblem, Sent, Session
from .settings import PeiSettings

log = logging.getLogger(__name__)

_READ = 4096
_LEAVE_S = 3


class PeiLink(Link):
    Settings = PeiSettings
    settings: PeiSettings

    def __init__(self, settings: PeiSettings, gateway: LinkContext) -> None:
        super().__init__(settings, gateway)
        self._tasks = TaskSet()
        self._session: Session | None = None
        self._read_timeout: asyncio.Timeout | None = None
        self._outcomes: dict[OutgoingSds, asyncio.Future[str | None]] = {}
        self._radio_info = RadioInfo(())
        self._backoff = Backoff(first_s=0.25, longest_s=5.0)
        self._protocols = gateway.protocols
        self._is_stopping = False

    async def start(self) -> None:
        self.gateway.set_health(False)
        self._tasks.start(self._keep_connected())

    async def check(self) -> None:
        # A check would lose the texts that it took, and then undo a running gateway's routing.
        self._protocols = frozenset()
        await self.start()

    async def stop(self) -> None:
        self._is_stopping = True
        is_leaving = self._session and self._session.leave(asyncio.get_running_loop().time())
        self._wake()
        await self._tasks.cancel(_LEAVE_S if is_leaving else 0)

    def reaches(self, radio: str, peer: str | None) -> bool:
        # No public description says how to address a radio of another network.
        return radio.isdecimal()

    async def send(self, message: Sds) -> None:
        await self._send(str(message.radio), message.data, is_status=False)

    async def send_status(self, message: Status) -> None:
        await self._send(message.radio, message.value.to_bytes(2), is_status=True)

    async def _send(self, radio: str, data: bytes, is_status: bool) -> None:
        if not self.reaches(radio, None):
            raise PluginError("a donor radio reaches only the home network")
        if len(data) * 8 > MAX_BITS:
            raise PluginError(f"the message is longer than the PEI's {MAX_BITS} bits")
        if self._session is None or self._is_stopping:
            raise PluginError("the donor radio is not connected")
        loop = asyncio.get_running_loop()
        outgoing = OutgoingSds(int(radio), data, loop.time(), is_status=is_status)
        outcome = self._outcomes[outgoing] = loop.create_future()
        self._session.submit(outgoing)
        self._wake()
        if error := await outcome:
            raise PluginError(error)

    def _wake(self) -> None:
        """The session's deadline has changed."""
        if self._session and self._read_timeout and not self._read_timeout.expired():
            self._read_timeout.reschedule(self._session.deadline)

    async def _keep_connected(self) -> None:
        while True:
            try:
                async with opened(self.settings) as (reader, writer):
                    await self._serve(reader, writer)
            except (PluginError, LostError) as error:
                self.gateway.set_health(False, str(error))
            except Exception as error:
                log.exception("Link %s failed", self.settings.name)
                self.gateway.set_health(False, f"internal error: {error!r}")
            if self._is_stopping:
                return
            await asyncio.sleep(self._backoff.next_s())

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clock = asyncio.get_running_loop().time
        session = self._session = Session(self.settings, clock(), self._protocols)
        try:
            while not session.has_left:
                if commands := session.to_write():
                    writer.write(commands)
                data = await self._read(reader, session.deadline)
                try:
                    session.advance(clock(), data)
                finally:
                    while session.events:
                        self._handle(session.events.popleft())
        finally:
            self._session = None
            for outgoing in list(self._outcomes):
                self._handle(Sent(outgoing, "the connection to the donor radio was lost"))

    async def _read(self, reader: asyncio.StreamReader, deadline: float) -> bytes:
        """Return no bytes if the deadline comes first. `_wake` may move the deadline."""
        timeout = self._read_timeout = asyncio.timeout_at(deadline)
        try:
            with suppress(OSError):
                async with timeout:
                    if data := await reader.read(_READ):
                        return data
        finally:
            self._read_timeout = None
        if timeout.expired():
            return b""
        raise LostError(f"the connection to {self.settings.port} was lost")

    def _handle(self, event: Event) -> None:
        match event:
            case PeiReader.Message():
                self._receive(event)
            case PeiReader.Damage():
                self.gateway.reject(*describe(event, self.gateway.radio_id), self.settings.port)
            case RoutingProblem(cause):
                log.warning("Link %s: %s", self.settings.name, cause)
            case Sent(outgoing, error):
                if not (outcome := self._outcomes.pop(outgoing)).cancelled():
                    outcome.set_result(error)
            case Health(up, error):
                self._backoff.reset()
                self.gateway.set_health(up, error)
            case RadioInfo(lines) if lines and event != self._radio_info:
                self._radio_info = event
                log.info("Link %s: the donor radio says %s", self.settings.name, ascii(lines)[1:-1])

    def _receive(self, message: PeiReader.Message) -> None:
        gateway, port = self.gateway, self.settings.port
        radio = message.sender and gateway.radio_id(message.sender)
        to = message.to and gateway.radio_id(message.to)
        if message.has_protocol_id and not to and message.data[0] in self._protocols:
            # Without an addressee, somebody else's text would count as ours.
            cause = about(radio, "the addressee is no SSI or TSI")
            gateway.reject(cause, without_content(message.data), port)
        elif message.has_protocol_id:
            gateway.receive(Sds(radio, message.data, message.bits, port, to))
        elif message.status is None:
            gateway.reject(about(radio, "SDS types 1 to 3 carry no LIP"), b"", port, "unsupported")
        elif radio:
            gateway.receive(Status(radio, message.status, port, to))
        else:
            gateway.reject("a status names no sender", message.data, port, "unknown_sender")
