"""What goes out on one link: queued, paced, and dropped once it expires."""

import asyncio
import logging
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from lipgate import lip
from lipgate.model import RequestError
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


class Carrier:
    """How a message gets to its link. This one is for a node that is alone."""

    async def wait_for_turn(self, channel: "Channel") -> None:
        """Among all nodes that send on the link."""

    async def send(self, channel: "Channel", message: Sds) -> None:
        await channel.link.send(message)


class Channel:
    """One link, as the gateway sees it. `health` is that of this node's own."""

    def __init__(self, link: Link, carrier: Carrier, hand_over: Callable[[Ticket], None]) -> None:
        """`hand_over` is given what waits here when the link goes down."""
        self.take_link(link)
        self.last_error: str | None = None
        self._carrier = carrier
        self._hand_over = hand_over
        self.name = link.settings.name
        self.health = Health(up=True)
        self.is_up_elsewhere = self.is_standing_by = False
        self.received = self.sent = 0
        self.unsent: Counter[str] = Counter()
        self.queue: AirtimeQueue[Ticket] = AirtimeQueue(link.settings.max_queued)
        self._queued = asyncio.Event()

    def take_link(self, link: Link) -> None:
        self.link = link
        self.radios = RadioSet.of(link.settings.radios)
        self.interval_s = 1 / link.settings.requests_per_second

    @property
    def is_usable(self) -> bool:
        return self.health.up or self.is_up_elsewhere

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
        if not self.is_usable:
            for ticket in list(iter(self.queue.take, None)):
                self._hand_over(ticket)

    def set_elsewhere(self, is_up: bool) -> None:
        self.is_up_elsewhere = is_up
        self.set_health(self.health)

    def enqueue(self, ticket: Ticket) -> None:
        if dropped := self.queue.put(ticket, ticket.priority, ticket.client):
            wait_s = math.ceil(self.queue.waiting(ticket.priority) * self.interval_s / 2)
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
                continue
            if not ticket.outcome.done():
                await self._carrier.wait_for_turn(self)
            if loop.time() >= ticket.deadline:
                ticket.expire()
            elif not ticket.outcome.done():
                ticket.sent_at = loop.time()
                next_slot = ticket.sent_at + self.interval_s
                error = await self._transmit(ticket)
                if error and not self.is_usable and not ticket.outcome.done():
                    ticket.sent_at = None
                    self._hand_over(ticket)
                else:
                    ticket.finish(error)
                await asyncio.sleep(next_slot - loop.time())

    async def _transmit(self, ticket: Ticket) -> RequestError | None:
        try:
            data = lip.encode_sds(ticket.pdu, length_base=self.link.settings.length_base)
            await self._carrier.send(self, Sds(ticket.radio, data, len(data) * 8, ticket.peer))
        except Exception as error:
            detail = f"Link {self.name} could not send to {ticket.radio}: {error}"
            self.last_error = detail
            log.warning("%s", detail, exc_info=not isinstance(error, PluginError | OSError))
            return RequestError(502, "send_failed", detail)
        self.sent += 1
        return None
