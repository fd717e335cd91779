"""Who a caller is, and what it may do to which radios. Every interface is checked here."""

import hashlib
from dataclasses import dataclass, field
from functools import partial

from lipgate.formats.mlp.terms import Style, Version
from lipgate.model import RequestError
from lipgate.model.selectors import EVERYTHING, RadioSet
from lipgate.model.urls import is_under, push_url
from lipgate.plugin import HostPort

from . import clock
from .clients import ClientSettings, MlpClient, RequiredRights, Right
from .directory import Directory
from .settings import Config

ANONYMOUS = "anonymous"
# The prefix of a radio's id as a client. No configured client's id can hold a colon.
ON_AIR = "radio:"

_BURST_S = 10
ALL_RADIOS = RadioSet.of([EVERYTHING])


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="surrogatepass")).hexdigest()


@dataclass(frozen=True)
class Client:
    """A caller, and the interface by which it came. Its scope is the union of `scopes`."""

    id: str
    via: str
    rights: frozenset[Right] = frozenset()
    scopes: tuple[RadioSet, ...] = ()
    requests_per_second: float | None = None
    push_to: tuple[str, ...] = ()
    mlp: MlpClient = field(default_factory=MlpClient)
    is_configured: bool = False

    @property
    def default_url(self) -> str | None:
        return self.mlp.url or next(iter(self.push_to), None)

    def may(self, needs: RequiredRights) -> bool:
        return Right.ADMIN in self.rights or any(rights <= self.rights for rights in needs)

    @property
    def sees_all(self) -> bool:
        return any(scope.everything for scope in self.scopes)

    def check_sees_all(self) -> None:
        if not self.sees_all:
            detail = f"This is about all radios, and client {self.id} is limited to some."
            raise RequestError(403, "forbidden", detail)

    def sees(self, radio: str, groups: frozenset[str]) -> bool:
        return any(scope.holds(radio, groups) for scope in self.scopes)

    def mlp_style(self, version: Version | None = None, *, circles: bool = False) -> Style:
        is_decimal = self.mlp.coordinates == "decimal"
        return Style(version or self.mlp.version, is_decimal, self.mlp.circles_only or circles)


@dataclass
class _Bucket:
    tokens: float
    filled_at: float = field(default_factory=clock.monotonic)


class Access:
    """Identifies callers, and checks their rights, scope and rate. With no clients it is open."""

    def __init__(self, config: Config, directory: Directory) -> None:
        self._directory = directory
        self._requesters = [
            (RadioSet.of(each.radios), RadioSet.of(each.about), each.requests_per_second)
            for each in config.air.requesters
        ]
        self._buckets: dict[str, _Bucket] = {}
        self.set_clients(config.clients)

    def set_clients(self, clients: list[ClientSettings]) -> None:
        self.configured, self.is_open = clients, not clients
        self._clients = {
            each.id: partial(
                Client,
                each.id,
                rights=frozenset(each.may),
                scopes=(RadioSet.of(each.radios),),
                requests_per_second=each.requests_per_second,
                push_to=tuple(each.push_to),
                mlp=each.mlp,
                is_configured=True,
            )
            for each in clients
        }
        self._by_hash = {c.token_sha256.lower(): c.id for c in clients if c.token_sha256}

    def by_token(self, token: str | None, via: str) -> Client:
        if self.is_open:
            return self.by_id(ANONYMOUS, via)
        # Comparing hashes tells a caller nothing of a token by its timing.
        if token and (client := self._by_hash.get(token_hash(token))):
            return self.by_id(client, via)
        cause = "The token is not a client's" if token else "This gateway needs a token"
        raise RequestError(401, "unauthenticated", f"{cause}. `lipgate token` makes one.")

    def by_id(self, client: str, via: str) -> Client:
        """Look up a caller that is authenticated already. An unknown id gets no rights."""
        if self.is_open:
            return Client(client, via, frozenset(Right), (ALL_RADIOS,))
        return self._clients[client](via) if client in self._clients else Client(client, via)

    def on_air(self, radio: str) -> Client:
        """A radio as a client. It needs a rule in `air.requesters`, even on an open gateway."""
        groups = self._directory.groups_of(radio)
        rules = [(about, rate) for who, about, rate in self._requesters if who.holds(radio, groups)]
        return Client(
            ON_AIR + radio,
            "air",
            frozenset({Right.LOCATE} if rules else ()),
            tuple(about for about, _ in rules),
            max((rate for _, rate in rules), default=None),
        )

    def sees(self, client: Client, radio: str) -> bool:
        return client.sees(radio, self._directory.groups_of(radio))

    def spend(self, client: Client) -> None:
        """Count one request against the client's rate. Callers without rights share one bucket."""
        rate, key = (client.requests_per_second, client.id) if client.rights else (1.0, "")
        if rate is None:
            return
        most, now = max(rate * _BURST_S, 1), clock.monotonic()
        bucket = self._buckets.setdefault(key, _Bucket(most))
        bucket.tokens = min(most, bucket.tokens + max(now - bucket.filled_at, 0) * rate)
        bucket.filled_at = now
        if bucket.tokens < 1:
            if not client.rights:
                raise self._forbidden(client, "make requests")
            detail = f"Client {client.id} may make {rate:g} requests a second."
            wait_s = round((1 - bucket.tokens) / rate + 0.001, 3)
            raise RequestError(429, "rate_limited", detail, retry_after_s=wait_s)
        bucket.tokens -= 1

    def check(self, client: Client, needs: RequiredRights, named: list[str]) -> None:
        """A range or a group is narrowed to the scope, but an id outside it is refused."""
        if not client.may(needs):
            rights = " or ".join(" and ".join(sorted(each)) for each in needs)
            raise self._forbidden(client, f"do this, which needs the right {rights}")
        for radio in sorted(RadioSet.of(named).ids):
            if not self.sees(client, radio):
                raise self._forbidden(client, f"name radio {radio}, which is outside its scope")

    def check_push(self, client: Client, text: str) -> None:
        """An open gateway has no `push_to`, and pushes only to its own machine."""
        try:
            url = push_url(text)
        except ValueError as error:
            raise RequestError(400, "invalid_request", f"url: {error}") from None
        if self.is_open and not HostPort(url.host or "", 0).is_loopback:
            raise self._forbidden(client, "have pushes sent beyond loopback")
        if not self.is_open and not any(is_under(url, push_url(each)) for each in client.push_to):
            raise self._forbidden(client, "have pushes sent to a URL outside its push_to")

    @staticmethod
    def _forbidden(client: Client, what: str) -> RequestError:
        return RequestError(403, "forbidden", f"Client {client.id} may not {what}.")
