"""What goes out on one link: queued, paced, and dropped once it expires. It carries bytes."""

import asyncio
import logging
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from lipgate.core import clock
from lipgate.model import RequestError
from lipgate.model.selectors import RadioSet
from lipgate.plugin import Health, Link, LinkSettings, PluginError, Sds, Status

from .airtime import AirtimeQueue, Priority

log = logging.getLogger(__name__)

Payload = bytes | Callable[[LinkSettings], bytes] | int
"""An SDS with its protocol id, a function that writes it for the sending link, or a status."""


async def hand_over(link: Link, message: Sds | Status) -> None:
    await (link.send(message) if isinstance(message, Sds) else link.send_status(message))


@dataclass(eq=False)
class Outgoing:
    """A queued message. `outcome` gives its error, if any. Cancelling that withdraws it."""

    queue: "LinkQueue"
    radio: str
    peer: str | None
    payload: Payload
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

    def for_link(self, settings: LinkSettings) -> Sds | Status:
        if isinstance(self.payload, int):
            return Status(self.radio, self.payload, self.peer)
        data = self.payload if isinstance(self.payload, bytes) else self.payload(settings)
        return Sds(self.radio, data, len(data) * 8, self.peer)

    def finish(self, error: RequestError | None) -> None:
        if not self.outcome.done():
            self.outcome.set_result(error)
            if error:
                self.queue.unsent[error.code] += 1

    def expire(self) -> None:
        if not self.on_air:
            self.finish(self.queue.expiry())

    def withdraw(self) -> bool:
        return self.queue.waiting.discard(self, self.priority, self.client)

    def promote(self, priority: Priority) -> None:
        """Raise the priority, because a more urgent caller now waits for this message."""
        if priority < self.priority and self.withdraw():
            self.priority = priority
            self.queue.enqueue(self)

    async def sent(self) -> None:
        if error := await self.outcome:
            raise error


class LinkTransport:
    """Hands a message to this node's link. `ClusterTransport` also reaches other nodes."""

    async def wait_for_slot(self, queue: "LinkQueue") -> None:
        """Wait for an airtime slot, if other nodes share the link's budget."""

    async def send(self, queue: "LinkQueue", message: Sds | Status) -> None:
        await hand_over(queue.link, message)


class LinkQueue:
    """Sends one link's messages within its airtime budget, and knows whether the link is up.

    When the link goes down, each waiting message is passed to `reroute`.
    """

    def __init__(
        self, link: Link, transport: LinkTransport, reroute: Callable[[Outgoing], None]
    ) -> None:
        self.set_link(link)
        self._transport = transport
        self._reroute = reroute
        self._has_work = asyncio.Event()
        self.name = link.settings.name
        self.health = Health(up=True)
        self.last_error: str | None = None
        self.is_up_elsewhere = self.is_standing_by = False
        self.sent = 0
        self.unsent: Counter[str] = Counter()
        self.waiting: AirtimeQueue[Outgoing] = AirtimeQueue(link.settings.max_queued)

    def set_link(self, link: Link) -> None:
        self.link = link
        self.radios = RadioSet.of(link.settings.radios)
        self.interval_s = 1 / link.settings.requests_per_second

    @property
    def is_usable(self) -> bool:
        return self.health.up or self.is_up_elsewhere

    def send(
        self,
        to: str,
        peer: str | None,
        payload: Payload,
        priority: Priority,
        client: str,
        deadline: float,
    ) -> Outgoing:
        message = Outgoing(self, to, peer, payload, priority, client, deadline)
        timer = asyncio.get_running_loop().call_at(deadline, message.expire)
        message.outcome.add_done_callback(lambda _: timer.cancel())
        message.outcome.add_done_callback(lambda _: message.withdraw())
        self.enqueue(message)
        return message

    def set_health(self, health: Health) -> None:
        self.health, self.last_error = health, health.error or self.last_error
        if not self.is_usable:
            for message in list(iter(self.waiting.take, None)):
                self._reroute(message)

    def enqueue(self, message: Outgoing) -> None:
        if dropped := self.waiting.put(message, message.priority, message.client):
            wait_s = math.ceil(self.waiting.count(message.priority) * self.interval_s / 2)
            detail = f"The airtime queue of link {self.name} is full."
            dropped.finish(RequestError(429, "queue_full", detail, retry_after_s=float(wait_s)))
        self._has_work.set()

    def expiry(self) -> RequestError:
        detail = (
            f"The request was not sent: its time ran out while it waited for airtime on link "
            f"{self.name}. Allow more time, or raise the link's requests_per_second."
        )
        return RequestError(504, "expired", detail)

    async def run(self) -> None:
        while True:
            message = self.waiting.take()
            if message is None:
                self._has_work.clear()
                await self._has_work.wait()
                continue
            if not message.outcome.done():
                await self._transport.wait_for_slot(self)
            if clock.monotonic() >= message.deadline:
                message.expire()
            elif not message.outcome.done():
                message.sent_at = clock.monotonic()
                next_slot = message.sent_at + self.interval_s
                error = await self._transmit(message)
                if error and not self.is_usable and not message.outcome.done():
                    message.sent_at = None
                    self._reroute(message)
                else:
                    message.finish(error)
                await asyncio.sleep(next_slot - clock.monotonic())

    async def _transmit(self, message: Outgoing) -> RequestError | None:
        try:
            await self._transport.send(self, message.for_link(self.link.settings))
        except Exception as error:
            detail = f"Link {self.name} could not send to {message.radio}: {error}"
            self.last_error = detail
            log.warning("%s", detail, exc_info=not isinstance(error, PluginError | OSError))
            return RequestError(502, "send_failed", detail)
        self.sent += 1
        return None
