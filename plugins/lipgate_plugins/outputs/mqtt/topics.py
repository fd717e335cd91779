"""The MQTT topics, and the gateway's state, a payload that only MQTT has."""

from collections.abc import Mapping
from dataclasses import dataclass

from typing_extensions import TypedDict

from lipgate.plugin import Health


class LinkState(TypedDict):
    up: bool
    error: str | None
    last_error: str | None


class GatewayState(TypedDict):
    """Whether a gateway is online, and how its links are."""

    node: str
    online: bool
    links: dict[str, LinkState]


def gateway_state(node: str, links: Mapping[str, Health] | None) -> GatewayState:
    """If `links` is `None`, the state says that the gateway is offline."""
    states: dict[str, LinkState] = {
        name: {"up": health.up, "error": health.error, "last_error": health.last_error}
        for name, health in (links or {}).items()
    }
    return {"node": node, "online": links is not None, "links": states}


@dataclass(frozen=True)
class Topics:
    prefix: str
    owntracks_user: str | None = None
    """Set if positions go to the topics of OwnTracks."""

    def position(self, radio: str) -> str:
        if self.owntracks_user:
            return f"owntracks/{self.owntracks_user}/{radio}"
        return f"{self.prefix}/radio/{radio}/position"

    def owntracks_radio(self, topic: str) -> str | None:
        """The radio whose OwnTracks topic this is, or lies under."""
        match topic.split("/"):
            case ["owntracks", user, radio, *_] if user == self.owntracks_user:
                return radio
        return None

    def event(self, radio: str, event: str) -> str:
        return f"{self.prefix}/radio/{radio}/event/{event}"

    def state(self, radio: str) -> str:
        return f"{self.prefix}/radio/{radio}/state"

    def gateway(self, node: str) -> str:
        return f"{self.prefix}/gateway/{node}/state"

    def subscription(self, client: str, subscription: str) -> str:
        return f"{self.prefix}/subscription/{client}/{subscription}"

    def request(self, client: str, verb: str) -> str:
        return f"{self.prefix}/request/{client}/{verb}"

    def response(self, client: str, verb: str) -> str:
        return f"{self.prefix}/response/{client}/{verb}"
