"""A link carries short data between radios and the gateway. It knows bits and addresses only."""

from abc import ABC
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar, Protocol

from lipgate.lip import PROTOCOL_ID

from .base import Plugin, PluginError
from .settings import LinkSettings


@dataclass(slots=True)
class Sds:
    """A short data message from or to `radio`. `data` and `bits` include the protocol id.

    A link that cannot tell who sent it leaves `radio` as `None`, and the PDU must then say.
    `peer` is the link's own note of where the radio is; the gateway hands it back on sending.
    `to` is whom a received message was addressed to. `None` counts as the gateway, so a link that
    also hears other people's messages must fill it in.
    `received_at` is when the network received it, with a time zone. `None` means just now.
    """

    radio: str | None
    data: bytes
    bits: int | None = None
    peer: str | None = None
    to: str | None = None
    received_at: datetime | None = None

    def __repr__(self) -> str:
        """Only LIP is shown whole, so that no log or error can quote a private text."""
        is_shown = len(self.data) < 2 or self.data[0] == PROTOCOL_ID
        data = repr(self.data) if is_shown else f"{self.data[:1]!r}..."
        return (
            f"Sds(radio={self.radio!r}, data={data}, bits={self.bits!r}, peer={self.peer!r}, "
            f"to={self.to!r})"
        )


@dataclass(slots=True)
class Status:
    """A pre-coded status from or to `radio`. The optional fields are as in `Sds`."""

    radio: str
    value: int
    peer: str | None = None
    to: str | None = None
    received_at: datetime | None = None


class LinkContext(Protocol):
    """What the gateway offers a link."""

    @property
    def ssi(self) -> int:
        """The gateway's own TETRA address."""

    @property
    def protocols(self) -> frozenset[int]:
        """The SDS protocol ids, beyond LIP's, that the gateway wants to receive."""

    def radio_id(self, spelling: object) -> str:
        """The id for a number or a string. Raises `ValueError` if it is none."""

    def receive(self, message: Sds | Status) -> None:
        """Hand a message over. It never raises, and never waits."""

    async def checkpoint(self) -> str | None:
        """Where a link that reads a log must go on, or `None` at first. Ask before each read.

        It raises `PluginError` if the store cannot be read.
        """

    async def receive_batch(self, messages: Sequence[Sds | Status], checkpoint: str) -> None:
        """Hand over what follows the last checkpoint, and the checkpoint after it.

        They are committed all or not at all, so keep to 200 messages or so. The call waits while
        the gateway has enough to do. After a `PluginError`, ask for the checkpoint again.
        """

    def reject(self, cause: str, data: bytes, peer: str | None, code: str = "framing") -> None:
        """Count, log and keep input that is not a message. `code` is one of a fixed few.

        Of an SDS that is not LIP, pass only the protocol id. If the radio is known, start
        `cause` with `radio ID: `, so that erasing its history finds the reject.
        """

    def set_health(
        self, up: bool, error: str | None = None, details: Mapping[str, str | float] | None = None
    ) -> None:
        """A link counts as up once it has started, until it says otherwise.

        An `error` while `up` is a warning that some messages may be missed. `details`, such as a
        signal strength, are shown until the next call. Every client can read both.
        """


class Link(Plugin, ABC):
    """Register a subclass in the entry-point group `lipgate.links`."""

    Settings: ClassVar[type[LinkSettings]] = LinkSettings

    def __init__(self, settings: LinkSettings, gateway: LinkContext) -> None:
        self.settings = settings
        self.gateway = gateway

    @property
    def can_send(self) -> bool:
        """Whether the link sends at all. If not, it is given no request and no acknowledgement."""
        return type(self).send is not Link.send

    @property
    def has_feeds(self) -> bool:
        """Whether a `peer` that brought one radio's message can reach other radios too."""
        return False

    def reaches(self, radio: str, peer: str | None) -> bool:
        """Whether `send` would know where to send. `peer` is `None` if the radio was not heard."""
        return True

    def radio_at(self, address: str) -> str | None:
        """The radio that has this IP address, if the link knows."""
        return None

    def kernel_drops(self) -> int | None:
        """Datagrams that the system dropped before they were read, if the link knows."""
        return None

    async def send(self, message: Sds) -> None:
        """Send one message, or raise `PluginError`. The gateway paces the calls, one at a time.

        A link that only receives leaves this method as it is.
        """
        raise PluginError("this link only receives")

    async def send_status(self, message: Status) -> None:
        """Send one status, like `send`. A link that cannot do so leaves this method as it is."""
        raise PluginError("this link cannot send statuses")
