"""The PEI link: it keeps a port open, and carries bytes and time to a session."""

import asyncio
import logging
from contextlib import suppress

from lipgate.formats import PeiReader
from lipgate.model import identity
from lipgate.plugin import Backoff, Health, Link, LinkContext, PluginError, Sds, Status, TaskSet
from lipgate_plugins.links.privacy import about, without_content

from .calls import EmergencyCall
from .ports import opened
from .rejects import describe
from .routing import OTHER_LOCATION_PROTOCOLS
from .sending import MAX_BITS, OutgoingSds
from .session import Event, RadioInfo, RoutingProblem, Sent, Session
from .settings import PeiSettings
from .terminal import LostError

log = logging.getLogger(__name__)

_READ = 4096
_LEAVE_S = 3
_EMERGENCY_STATUS = 0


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
        self._is_checking = self._is_stopping = False

    async def start(self) -> None:
        self.gateway.set_health(False)
        self._tasks.start(self._keep_connected())

    async def check(self) -> None:
        self._is_checking = True
        await self.start()

    async def stop(self) -> None:
        self._is_stopping = True
        is_leaving = self._session and self._session.leave(asyncio.get_running_loop().time())
        self._wake()
        await self._tasks.cancel(_LEAVE_S if is_leaving else 0)

    def reaches(self, radio: str, peer: str | None) -> bool:
        return identity(radio) is not None

    async def send(self, message: Sds) -> None:
        await self._send(str(message.radio), message.data, is_status=False)

    async def send_status(self, message: Status) -> None:
        await self._send(message.radio, message.value.to_bytes(2), is_status=True)

    async def _send(self, radio: str, data: bytes, is_status: bool) -> None:
        if (to := identity(radio)) is None:
            raise PluginError("a donor radio reaches only TETRA addresses")
        if len(data) * 8 > MAX_BITS:
            raise PluginError(f"the message is longer than the PEI's {MAX_BITS} bits")
        if self._session is None or self._is_stopping:
            raise PluginError("the donor radio is not connected")
        loop = asyncio.get_running_loop()
        outgoing = OutgoingSds(to.ssi, data, loop.time(), is_status=is_status, network=to.network)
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
        # A check would lose the texts that it took, and then undo a running gateway's routing.
        protocols = () if self._is_checking else (self.gateway.protocols, OTHER_LOCATION_PROTOCOLS)
        session = self._session = Session(self.settings, clock(), *protocols)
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
            case EmergencyCall(caller):
                self._raise_emergency(caller)
            case RoutingProblem(cause):
                log.warning("Link %s: %s", self.settings.name, cause)
            case Sent(outgoing, error):
                if not (outcome := self._outcomes.pop(outgoing)).cancelled():
                    outcome.set_result(error)
            case Health():
                self._backoff.reset()
                self._set_health(event)
            case RadioInfo(lines) if lines and event != self._radio_info:
                self._radio_info = event
                log.info("Link %s: the donor radio says %s", self.settings.name, ascii(lines)[1:-1])

    def _set_health(self, health: Health) -> None:
        error = "; ".join(filter(None, (health.error, self._wrong_ssi()))) or None
        self.gateway.set_health(health.up, error, details=health.details)

    def _wrong_ssi(self) -> str | None:
        """With another SSI, the gateway takes the donor's messages for somebody else's."""
        address = self._session.own_address if self._session else None
        if address is None or (own := self.gateway.radio_id(address)) == str(self.gateway.ssi):
            return None
        keys = "gateway.ssi" if own.isdecimal() else "gateway.mcc, gateway.mnc and gateway.ssi"
        return (
            f"the donor radio is {own}, but gateway.ssi is {self.gateway.ssi}, so texts and "
            f"requests to the donor are ignored and reports are not acknowledged; correct {keys}"
        )

    def _raise_emergency(self, caller: str | None) -> None:
        gateway, port = self.gateway, self.settings.port
        if caller is None:
            gateway.reject("an emergency call names no SSI or TSI", b"", port, "unknown_sender")
        else:
            gateway.receive(Status(gateway.radio_id(caller), _EMERGENCY_STATUS, port))

    def _receive(self, message: PeiReader.Message) -> None:
        gateway, port = self.gateway, self.settings.port
        radio = message.sender and gateway.radio_id(message.sender)
        to = message.to and gateway.radio_id(message.to)
        if message.has_protocol_id and not to and message.data[0] in gateway.protocols:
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
