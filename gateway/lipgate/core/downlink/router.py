from dataclasses import dataclass, field

from lipgate.core.fleet.fleet import Fleet
from lipgate.core.ingest.unreadable import Unreadable
from lipgate.formats.geojson import timestamp
from lipgate.model import RequestError, identity
from lipgate.model.errors import UnreadableAnswerError
from lipgate.plugin import Link

from .airtime import Priority
from .link_queue import LinkQueue, LinkTransport, Outgoing, Payload


@dataclass
class Downlink:
    """Routes each message to a link's queue. `remote` has the links that only other nodes have."""

    _ssi: int
    _fleet: Fleet
    _transport: LinkTransport
    _unreadable: Unreadable
    local: dict[str, LinkQueue] = field(default_factory=dict)
    remote: dict[str, LinkQueue] = field(default_factory=dict)

    @property
    def queues(self) -> dict[str, LinkQueue]:
        return self.local | self.remote

    def new_queue(self, link: Link) -> LinkQueue:
        return LinkQueue(link, self._transport, self._reroute)

    def _reroute(self, message: Outgoing) -> None:
        try:
            message.queue, message.peer = self.route(message.radio)
        except RequestError as error:
            message.finish(error)
        else:
            message.queue.enqueue(message)

    def send(
        self, radio: str, payload: Payload, priority: Priority, client: str, deadline: float
    ) -> Outgoing:
        """`deadline` is on the event loop's clock."""
        queue, peer = self.route(radio)
        return queue.send(radio, peer, payload, priority, client, deadline)

    def route(self, radio: str) -> tuple[LinkQueue, str | None]:
        """The link where the radio was last heard, or else the first working link that reaches it.

        Links that name their radios come before those that take any. As a last resort, a radio of
        the directory is sought on the feed that was heard last.
        """
        if identity(radio) is None:
            raise RequestError(409, "no_route", f"{radio} is outside TETRA, and takes no requests.")
        state, groups = self._fleet.stored(radio), self._fleet.directory.groups_of(radio)
        queues = {name: queue for name, queue in self.queues.items() if queue.link.can_send}
        ranked = sorted(queues.values(), key=lambda queue: queue.radios.everything)
        routes = [(queue, None) for queue in ranked if queue.radios.holds(radio, groups)]
        heard = [(queues[state.link], state.peer)] if state and state.link in queues else []
        reaching = [(q, peer) for q, peer in [*heard, *routes] if q.link.reaches(radio, peer)]
        if not reaching and radio in self._fleet.directory.listings:
            latest = self._fleet.last_heard_on
            feeds = (queue for queue, _ in routes if queue.link.has_feeds and queue.name in latest)
            reaching = [(queue, latest[queue.name].peer) for queue in feeds]
        for queue, peer in reaching:
            if queue.is_usable:
                return queue, peer
        if reaching:
            queue = reaching[0][0]
            detail = f"Link {queue.name} is down: {queue.health.error or 'it is connecting'}"
            raise RequestError(503, "link_down", detail)
        one_way = self.queues.keys() - queues.keys()
        if one_way and (not queues or (state and state.link in one_way)):
            name = state.link if state and state.link in one_way else min(one_way)
            detail = f"Link {name} only receives, and no other link reaches radio {radio}."
            raise RequestError(409, "no_route", detail)
        detail = (
            f"No link knows where to send to radio {radio}, which has not been heard directly. "
            "Check the id, wait for a report from it, or give the link a peer."
        )
        raise RequestError(404, "no_route", detail)

    def no_answer(self, request: Outgoing, waited_s: float, **extra: object) -> RequestError:
        """The error for a request that timed out, whether or not it was sent."""
        if request.sent_at is None:
            return request.queue.expiry()
        if cause := self._unreadable.cause_since(request.radio, request.sent_at):
            detail = (
                f"Radio {request.radio} sent a message that cannot be read, and no other answer "
                f"within {waited_s:g} s. The message is among the rejects, with the cause: {cause}"
            )
            return UnreadableAnswerError(504, "timeout", detail, **extra)
        state = self._fleet.get(request.radio)
        absent = "is retired" if self._fleet.is_retired(request.radio) else "was never heard"
        heard = f"was last heard at {timestamp(state.last_heard)}" if state else absent
        detail = (
            f"Radio {request.radio} did not answer within {waited_s:g} s, and {heard}. "
            f"Check that it is on and in coverage, that it is programmed to obey location requests "
            f"from SSI {self._ssi}, and that link {request.queue.name} sends to the right peer."
        )
        return RequestError(504, "timeout", detail, **extra)
