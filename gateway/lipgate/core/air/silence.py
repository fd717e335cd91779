"""The error for a request that got no answer."""

from dataclasses import dataclass

from lipgate.core.uplink.fleet import Fleet
from lipgate.formats.documents import optional_feature
from lipgate.formats.geojson import timestamp
from lipgate.model import RequestError

from .channel import Ticket


@dataclass
class Silence:
    _ssi: int
    _fleet: Fleet

    def explain(self, ticket: Ticket, waited_s: float, *, with_position: bool) -> RequestError:
        if not ticket.on_air:
            return ticket.channel.expiry()
        radio = ticket.radio
        state = self._fleet.get(radio)
        heard = f"was last heard at {timestamp(state.last_heard)}" if state else "was never heard"
        detail = (
            f"Radio {radio} did not answer within {waited_s:g} s, and {heard}. "
            f"Check that it is on and in coverage, that it is programmed to obey location requests "
            f"from SSI {self._ssi}, and that link {ticket.channel.name} sends to the right peer."
        )
        error = RequestError(504, "timeout", detail)
        if with_position:
            error.extra["last_position"] = optional_feature(state.position if state else None)
        return error
