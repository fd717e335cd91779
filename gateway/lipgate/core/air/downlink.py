"""Routing what goes to a radio to a link, on whichever node that is."""

from lipgate import lip
from lipgate.core.directory import Directory
from lipgate.core.uplink.fleet import Fleet
from lipgate.model import RequestError, identity
from lipgate.plugin import Health, Link

from .airtime import Priority
from .channel import Carrier, Channel, Ticket


class Downlink:
    def __init__(self, fleet: Fleet, directory: Directory, carrier: Carrier) -> None:
        self._fleet = fleet
        self._directory = directory
        self._carrier = carrier
        self.channels: dict[str, Channel] = {}
        """This node's."""
        self.distant: dict[str, Channel] = {}

    @property
    def everywhere(self) -> dict[str, Channel]:
        return self.channels | self.distant

    def add(self, link: Link) -> Channel:
        channel = self.channels[link.settings.name] = Channel(link, self._carrier, self._hand_over)
        return channel

    def add_distant(self, link: Link) -> Channel:
        channel = self.distant[link.settings.name] = Channel(link, self._carrier, self._hand_over)
        channel.set_health(Health(False, "no node has it up"))
        return channel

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
        channels = self.everywhere
        ranked = sorted(channels.values(), key=lambda channel: channel.radios.everything)
        routes = [(channel, None) for channel in ranked if channel.radios.holds(radio, groups)]
        heard = [(channels[state.link], state.peer)] if state and state.link in channels else []
        reaching = [(c, peer) for c, peer in [*heard, *routes] if c.link.reaches(radio, peer)]
        for channel, peer in reaching:
            if channel.is_usable:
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
