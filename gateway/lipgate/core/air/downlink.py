"""Everything that goes to a radio: routed to a link, queued, paced, and dropped once it expires."""

import asyncio
import logging
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from lipgate import lip
from lipgate.core.directory import Directory
from lipgate.core.uplink.fleet import Fleet
from lipgate.model import RequestError, identity
from lipgate.model.selectors import RadioSet
from lipgate.plugin import Health, Link, PluginError, Sds

from .airtime import AirtimeQueue, Priority

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Ticket:
    """One message's place in the queue. Cancelling `outcome` withdraws it."""

    channel: "Channel"
    radio: str
    peer: str | None
    pdu: lip.Pdu
    priority: Priority
    client: str
    deadline: float
    sent_at: float | None = None
    outcome: asyncio.Future[RequestError | None] = field(default_factory=asyncio.Future)

    @property
    def on_air(self) -> bool:
        return self.sent_at is not None

    @property
    def has_failed(self) -> bool:
        return self.outcome.done() and (self.outcome.cancelled() or bool(self.outcome.result()))

    def finish(self, error: RequestError | None) -> None:
        if not self.outcome.done():
            self.outcome.set_result(error)
            if error:
                self.channel.unsent[error.code] += 1

    def expire(self) -> None:
        if not self.on_air:
            self.finish(self.channel.expiry())

    def promote(self, priority: Priority) -> None:
        """Somebody more urgent now waits for this same message."""
        if priority < self.priority and self.channel.queue.discard(
            self, self.priority, self.client
        ):
            self.priority = priority
            self.channel.enqueue(self)

    async def sent(self) -> None:
        if error := await self.outcome:
            raise error


class Channel:
    """One link, as the gateway sees it."""

    def __init__(self, link: Link, hand_over: Callable[[Ticket], None]) -> None:
        """`hand_over` is given what waits here when the link goes down."""
        self.link = link
        self.radios = RadioSet.of(link.settings.radios)
        self.last_error: str | None = None
        self._hand_over = hand_over
        self.name = link.settings.name
        self.health = Health(up=True)
        self.received = self.sent = 0
        self.unsent: Counter[str] = Counter()
        self.queue: AirtimeQueue[Ticket] = AirtimeQueue(link.settings.max_queued)
        self._interval_s = 1 / link.settings.requests_per_second
        self._queued = asyncio.Event()

    def send(
        self, to: str, peer: str | None, pdu: lip.Pdu, priority: Priority, client: str, until: float
    ) -> Ticket:
        ticket = Ticket(self, to, peer, pdu, priority, client, until)
        timer = asyncio.get_running_loop().call_at(until, ticket.expire)

        def withdraw(_: object) -> None:
            timer.cancel()
            ticket.channel.queue.discard(ticket, ticket.priority, client)

        ticket.outcome.add_done_callback(withdraw)
        self.enqueue(ticket)
        return ticket

    def set_health(self, health: Health) -> None:
        self.health, self.last_error = health, health.error or self.last_error
        if not health.up:
            for ticket in list(iter(self.queue.take, None)):
                self._hand_over(ticket)

    def enqueue(self, ticket: Ticket) -> None:
        if dropped := self.queue.put(ticket, ticket.priority, ticket.client):
            wait_s = math.ceil(self.queue.waiting(ticket.priority) * self._interval_s / 2)
            detail = f"The airtime queue of link {self.name} is full."
            dropped.finish(RequestError(429, "queue_full", detail, retry_after_s=float(wait_s)))
        self._queued.set()

    def expiry(self) -> RequestError:
        detail = (
            f"The request was not sent: its time ran out while it waited for airtime on link "
            f"{self.name}. Allow more time, or raise the link's requests_per_second."
        )
        return RequestError(504, "expired", detail)

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            ticket = self.queue.take()
            if ticket is None:
                self._queued.clear()
                await self._queued.wait()
            elif loop.time() >= ticket.deadline:
                ticket.expire()
            elif not ticket.outcome.done():
                ticket.sent_at = loop.time()
                next_slot = ticket.sent_at + self._interval_s
                error = await self._transmit(ticket)
                if error and not self.health.up and not ticket.outcome.done():
                    ticket.sent_at = None
                    self._hand_over(ticket)
                else:
                    ticket.finish(error)
                await asyncio.sleep(next_slot - loop.time())

    async def _transmit(self, ticket: Ticket) -> RequestError | None:
        try:
            data = lip.encode_sds(ticket.pdu, length_base=self.link.settings.length_base)
            await self.link.send(Sds(ticket.radio, data, len(data) * 8, ticket.peer))
        except Exception as error:
            detail = f"Link {self.name} could not send to {ticket.radio}: {error}"
            self.last_error = detail
            log.warning("%s", detail, exc_info=not isinstance(error, PluginError | OSError))
            return RequestError(502, "send_failed", detail)
        self.sent += 1
        return None


class Downlink:
    def __init__(self, fleet: Fleet, directory: Directory) -> None:
        self._fleet = fleet
        self._directory = directory
        self.channels: dict[str, Channel] = {}

    def add(self, link: Link) -> None:
        self.channels[link.settings.name] = Channel(link, self._hand_over)

    def _hand_over(self, ticket: Ticket) -> None:
        try:
            ticket.channel, ticket.peer = self.route(ticket.radio)
        except RequestError as error:
            ticket.finish(error)
        else:
            ticket.channel.enqueue(ticket)

    def send(
        self, radio: str, pdu: lip.Pdu, priority: Priority, client: str, until: float
    ) -> Ticket:
        """`until` is on the event loop's clock."""
        channel, peer = self.route(radio)
        return channel.send(radio, peer, pdu, priority, client, until)

    def route(self, radio: str) -> tuple[Channel, str | None]:
        """The link where the radio was last heard, or else the first that is up and may seek it.

        Links that name their radios come before those that take any.
        """
        if identity(radio) is None:
            raise RequestError(409, "no_route", f"{radio} is outside TETRA, and takes no requests.")
        state = self._fleet.get(radio)
        groups = self._directory.groups_of(radio)
        ranked = sorted(self.channels.values(), key=lambda channel: channel.radios.everything)
        routes = [(channel, None) for channel in ranked if channel.radios.holds(radio, groups)]
        heard = (
            [(self.channels[state.link], state.peer)]
            if state and state.link in self.channels
            else []
        )
        reaching = [(c, peer) for c, peer in [*heard, *routes] if c.link.reaches(radio, peer)]
        for channel, peer in reaching:
            if channel.health.up:
                return channel, peer
        if reaching:
            channel = reaching[0][0]
            detail = f"Link {channel.name} is down: {channel.health.error or 'it is connecting'}"
            raise RequestError(503, "link_down", detail)
        detail = (
            f"No link knows where to send to radio {radio}, which has not been heard directly. "
            "Check the id, wait for a report from it, or give the link a peer."
        )
        raise RequestError(404, "no_route", detail)
