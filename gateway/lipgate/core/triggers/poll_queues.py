import asyncio
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from lipgate import lip
from lipgate.core import clock
from lipgate.core.downlink.airtime import AirtimeQueue, Priority
from lipgate.core.downlink.link_queue import LinkQueue
from lipgate.core.downlink.pdus import lip_payload
from lipgate.core.downlink.router import Downlink
from lipgate.model import RequestError
from lipgate.plugin import TaskSet

_LINK_WAIT_S = 30


class Poll(NamedTuple):
    radio: str
    request: Callable[[], lip.ImmediateRequest | None]
    """It is called when the poll is sent, and returns `None` if that is no longer needed."""


@dataclass
class PollQueues:
    """Sends all polls, and never more than `share` of a link's budget.

    The polls that a subscription was admitted with go first. Clients take turns at the rest.
    """

    _share: float
    _downlink: Downlink
    _waiting: dict[str, AirtimeQueue[Poll]] = field(default_factory=dict)
    _tasks: TaskSet = field(default_factory=TaskSet)

    def put(self, poll: Poll, client: str, *, is_admitted: bool = False) -> None:
        """Raises `RequestError` if no link reaches the radio."""
        link = self._downlink.route(poll.radio)[0]
        if not self._share:
            return
        if link.name not in self._waiting:
            self._waiting[link.name] = AirtimeQueue(sys.maxsize)
            self._tasks.start(self._send_all(link))
        priority = Priority.INTERACTIVE if is_admitted else Priority.BACKGROUND
        self._waiting[link.name].put(poll, priority, client)

    def is_link_busy(self, radio: str) -> bool:
        return bool(self._downlink.route(radio)[0].waiting.count(Priority.BACKGROUND))

    async def _send_all(self, link: LinkQueue) -> None:
        try:
            while poll := self._waiting[link.name].take():
                next_at = clock.monotonic()
                if pdu := poll.request():
                    next_at += link.interval_s / self._share
                    await self._send(poll.radio, pdu)
                await asyncio.sleep(next_at - clock.monotonic())
        finally:
            del self._waiting[link.name]

    async def _send(self, radio: str, pdu: lip.ImmediateRequest) -> None:
        # The link shows its own failures, and an unanswered poll is repeated.
        with suppress(RequestError):
            payload, until = lip_payload(pdu), clock.monotonic() + _LINK_WAIT_S
            await self._downlink.send(
                radio, payload, Priority.BACKGROUND, "(polling)", until
            ).sent()

    async def clear(self) -> None:
        await self._tasks.cancel()
        self._waiting.clear()
