"""Who may do what on the embedded broker. A user name is a client's id."""

import secrets

from lipgate.model import EventType
from lipgate.plugin import OutputContext

from .topics import Topics

# No configured client can have this id.
GATEWAY_USER = "(lipgate)"
_PRIVATE_EVENTS = frozenset(each.value for each in EventType if each.private)


class Permissions:
    def __init__(self, topics: Topics, gateway: OutputContext) -> None:
        self._topics = topics
        self._prefix = f"{topics.prefix}/"
        self._gateway = gateway
        self.gateway_password = secrets.token_hex(24)

    def accepts(self, user: str | None, password: str | None) -> bool:
        if user == GATEWAY_USER:
            return secrets.compare_digest((password or "").encode(), self.gateway_password.encode())
        return self._gateway.authenticate(user or "", password or "")

    def _levels(self, topic: str) -> list[str]:
        return topic.removeprefix(self._prefix).split("/") if topic.startswith(self._prefix) else []

    def _is_unlimited(self, user: str | None) -> bool:
        return user == GATEWAY_USER or self._gateway.is_open

    def is_request(self, topic: str) -> bool:
        levels = self._levels(topic)
        return len(levels) == 3 and levels[0] == "request"

    def may_publish(self, user: str | None, topic: str) -> bool:
        return self._is_unlimited(user) or (
            self.is_request(topic) and self._levels(topic)[1] == user
        )

    def may_receive(self, user: str | None, topic: str) -> bool:
        if self._is_unlimited(user):
            return True
        if radio := self._topics.owntracks_radio(topic):
            return self._gateway.may_read(user or "", radio)
        match self._levels(topic):
            case ["radio", radio, "event", kind] if kind in _PRIVATE_EVENTS:
                return self._gateway.may_read_texts(user or "", radio)
            case ["radio", radio, *_]:
                return self._gateway.may_read(user or "", radio)
            case ["response" | "subscription", client, *_]:
                return client == user
            case levels:
                return levels[:1] == ["gateway"]
