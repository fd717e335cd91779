"""An output follows the journal. The gateway keeps its cursor and its backlog."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Protocol

from lipgate.model import RadioState, Update

from .base import Health, Plugin
from .settings import OutputSettings


class OutputContext(Protocol):
    """What the gateway offers an output."""

    @property
    def node(self) -> str:
        """This gateway's name."""

    @property
    def cluster(self) -> str | None:
        """An id that is the same on every node that could run this output. `None` for one alone."""

    @property
    def shard(self) -> int:
        """Which of the output's `shards` this is, from 0. Each is an instance of its own."""

    @property
    def delivered_seq(self) -> int:
        """This output's cursor: it has delivered everything up to here."""

    @property
    def passed_seq(self) -> int:
        """It has delivered everything up to here, except for the radios in `held()`."""

    def held(self) -> Mapping[str, int]:
        """The radios that a `RadioError` holds back, each with its own `delivered_seq`."""

    def radio(self, radio: str) -> RadioState | None:
        """The state now, which is ahead of an update from the backlog.

        It is `None` for a radio outside `radios`. If `events` passes no positions, it has one only
        during an emergency that passes.
        """

    def radios(self) -> Sequence[str]:
        """The ids of the fleet, within the output's `radios`."""

    def links(self) -> Mapping[str, Health]:
        """Each link's health, by its name."""

    async def request(self, client: str, verb: str, fields: Mapping[str, Any]) -> Any:
        """Act for a client that the output has authenticated. Raises `RequestError`.

        A request with an `id` among its fields is acted on once, however often it comes.
        """

    @property
    def is_open(self) -> bool:
        """With no client configured, everybody may do everything: stay on loopback."""

    def authenticate(self, client: str, token: str) -> bool: ...

    def may_read(self, client: str, radio: str) -> bool: ...

    def may_read_texts(self, client: str, radio: str) -> bool:
        """Whether the client may also get the radio's events of a private type."""

    def set_health(self, up: bool, error: str | None = None) -> None:
        """An output counts as up until it says otherwise. It gets no delivery while it is down."""


class Output(Plugin, ABC):
    """Register a subclass in the entry-point group `lipgate.outputs`."""

    Settings: ClassVar[type[OutputSettings]] = OutputSettings

    batch_size: int = 100
    """The most updates in one `deliver`. With 1, a failure repeats no other update."""

    def __init__(self, settings: OutputSettings, gateway: OutputContext) -> None:
        self.settings = settings
        self.gateway = gateway

    @abstractmethod
    async def deliver(self, updates: Sequence[Update]) -> None:
        """Return once the receiver has them all. After an exception they are offered again.

        Updates come in order of `seq`, but emergency events may come ahead of a backlog.
        Raise `RefusedError` if trying again cannot help, and `RadioError` if other radios'
        updates might get through.
        """

    def links_changed(self) -> None:
        """A link's health has changed."""

    def clients_changed(self) -> None:
        """The clients were reloaded. End each session that `authenticate` no longer accepts."""
