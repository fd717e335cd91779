from ipaddress import ip_network
from typing import Literal, Self

from pydantic import Field, IPvAnyAddress, IPvAnyNetwork, field_validator, model_validator

from lipgate.formats import read_hex
from lipgate.model import radio_id
from lipgate.plugin import Endpoint, LinkSettings, Section

_OWN_KEYS = {"lip": {"protocol_id", "addresses", "subnet", "radio_port"}, "header": {"header"}}


class HeaderField(Section):
    offset: int = Field(ge=0)
    """In octets, from the header's start."""
    width: int = Field(ge=1, le=8)
    """In octets."""

    @property
    def span(self) -> slice:
        return slice(self.offset, self.offset + self.width)


class Header(Section):
    size: int = Field(ge=1, le=1024)
    """The header's octets. The SDS follows, from its protocol id on."""
    byte_order: Literal["big", "little"] = "big"
    source: HeaderField
    """The sender's SSI."""
    destination: HeaderField | None = None
    """The receiver's SSI. Without it, the link only receives."""
    length: HeaderField | None = None
    """The length of the SDS. Without it, the SDS is the rest of the datagram."""
    length_unit: Literal["bits", "octets"] = "bits"
    template: str | None = None
    """Hex for the rest of a header that we send. By default, zeros."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for name in ("source", "destination", "length"):
            if (field := getattr(self, name)) and field.span.stop > self.size:
                raise ValueError(f"{name} ends beyond the header's size")
        if len(self.blank()) != self.size:
            raise ValueError(f"template must have {self.size} octets")
        return self

    def blank(self) -> bytes:
        return read_hex(self.template)[0] if self.template else bytes(self.size)


class UdpSettings(LinkSettings):
    listen: Endpoint
    """Where datagrams arrive."""
    framing: Literal["json", "lip", "header"] = "json"
    """What a datagram holds."""
    peer: Endpoint | None = None
    """Where the gateway sends. By default, to where the radio was last heard."""
    allow: list[IPvAnyNetwork] = Field(default_factory=list)
    """The networks that may send. Required when listening beyond loopback."""
    header: Header | None = None
    """`header` framing: its layout."""
    protocol_id: bool = False
    """`lip` framing: whether 0A leads each datagram."""
    addresses: dict[IPvAnyAddress, str | int] = Field(default_factory=dict)
    """`lip` framing: the radio at each IP address."""
    subnet: IPvAnyNetwork | None = None
    """`lip` framing: a network in which an address's host part is the SSI."""
    radio_port: int | None = Field(None, ge=1, le=65535)
    """`lip` framing: the port on which radios listen. By default, the one they last sent from."""

    @field_validator("addresses")
    @classmethod
    def _are_radios(cls, addresses: dict[object, object]) -> dict[object, object]:
        for spelling in addresses.values():
            radio_id(spelling)
        return addresses

    @field_validator("allow", "subnet", mode="before")
    @classmethod
    def _are_networks(cls, given: object) -> object:
        # Unlike pydantic's, this error says what is wrong with a network.
        for each in given if isinstance(given, list) else [given]:
            ip_network(str(each))
        return given

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.listen.is_loopback and not self.allow:
            raise ValueError(
                "UDP has no authentication, so a link that listens beyond loopback needs the "
                'networks that may send, such as allow = ["10.1.0.0/16"]'
            )
        if self.framing == "header" and self.header is None:
            raise ValueError('framing = "header" needs a header table')
        if self.peer == self.listen:
            raise ValueError("peer is the link's own address; it must be the network's")
        for framing, keys in _OWN_KEYS.items():
            if framing != self.framing and (stray := keys & self.model_fields_set):
                raise ValueError(f'{min(stray)} applies only with framing = "{framing}"')
        return self
