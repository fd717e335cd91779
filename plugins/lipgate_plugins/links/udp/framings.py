"""What a datagram holds. No I/O; `unpack` raises `ValueError` with the cause."""

import ipaddress
import re
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

import orjson

from lipgate.formats import read_hex
from lipgate.lip import PROTOCOL_ID
from lipgate.model import identity
from lipgate.plugin import LinkContext, PluginError, Sds, Status
from lipgate_plugins.links.privacy import is_lip, without_content

from .settings import HeaderField, UdpSettings

IpAddress = ipaddress.IPv4Address | ipaddress.IPv6Address

# Patterns read a rejected datagram, because it may be broken JSON.
_SENDER = re.compile(rb'"from"\s*:\s*"?([0-9-]+)["\s,}]')
_PUBLIC_START = re.compile(
    rb"""(?: [\s{},\[\]] | \xef\xbb\xbf
           | "(?:from|to|bits|status)" \s*:\s* (?:"[^"]{0,40}" | [\w.+-]{1,40})
           | "data" \s*:\s* "0A[^"]*"?
         )*+
         (?: "data" \s*:\s* "[0-9A-F]{2} | "\w{1,20}"\s*: )?""",
    re.VERBOSE | re.IGNORECASE,
)


class Framing(ABC):
    def __init__(self, settings: UdpSettings, gateway: LinkContext) -> None:
        self.settings = settings
        self.gateway = gateway

    @abstractmethod
    def unpack(self, datagram: bytes, source: IpAddress) -> Sds | Status: ...

    @abstractmethod
    def pack(self, message: Sds) -> bytes: ...

    @abstractmethod
    def sender(self, datagram: bytes, source: IpAddress) -> str | None:
        """The radio that a rejected datagram is from, if that can be told."""

    @abstractmethod
    def excerpt(self, datagram: bytes) -> bytes:
        """The start of a rejected datagram, up to where a private content may begin."""

    def pack_status(self, message: Status) -> bytes:
        raise PluginError(
            f'framing = "{self.settings.framing}" cannot carry a status; only "json" can'
        )

    def can_address(self, radio: str) -> bool:
        return True

    def address_of(self, radio: str) -> IpAddress | None:
        """Where the settings say that a radio is."""
        return None

    def radio_at(self, address: IpAddress) -> str | None:
        return None


def _whole_number(fields: dict[str, Any], key: str, top: int) -> int:
    value = fields[key]
    if type(value) is not int or not 0 <= value <= top:
        raise ValueError(f'"{key}" must be a whole number from 0 to {top}')
    return value


class JsonFraming(Framing):
    def unpack(self, datagram: bytes, source: IpAddress) -> Sds | Status:
        try:
            fields = orjson.loads(datagram.removeprefix(b"\xef\xbb\xbf"))
        except orjson.JSONDecodeError as error:
            is_text = datagram.lstrip().startswith(b"{")
            hint = "a datagram holds one object" if is_text else 'a bare PDU needs framing = "lip"'
            raise ValueError(f"not JSON ({error}); {hint}") from None
        if not isinstance(fields, dict) or "from" not in fields:
            raise ValueError('expected a JSON object with "from"')
        radio = self.gateway.radio_id(fields["from"])
        if not radio.isdecimal() and identity(radio) is None:
            raise ValueError(f'"from" must be a TETRA address, not {radio}')
        if fields.get("status") is not None and fields.get("data") is None:
            return Status(radio, _whole_number(fields, "status", 0xFFFF), to=self._to(fields))
        if not isinstance(fields.get("data"), str) or fields.get("status") is not None:
            raise ValueError('expected either "data", a string of hex, or "status"')
        data, bits = read_hex(fields["data"])
        if fields.get("bits") is not None:
            bits = _whole_number(fields, "bits", 0xFFFF)
        to = self._to(fields)
        is_misaddressed = to is None and fields.get("to") is not None
        if is_misaddressed and data and data[0] in self.gateway.protocols:
            # Without an addressee, somebody else's text would count as ours.
            raise ValueError('"to" is not a radio id')
        return Sds(radio, data, bits, to=to)

    def _to(self, fields: dict[str, Any]) -> str | None:
        # Keep a report or a status even if its addressee is invalid.
        if "to" in fields:
            with suppress(ValueError):
                return self.gateway.radio_id(fields["to"])
        return None

    def sender(self, datagram: bytes, source: IpAddress) -> str | None:
        if found := _SENDER.search(datagram):
            with suppress(ValueError):
                return self.gateway.radio_id(found[1].decode())
        return None

    def excerpt(self, datagram: bytes) -> bytes:
        if not datagram.lstrip().startswith((b"{", b"[", b"\xef\xbb\xbf")):
            return without_content(datagram)
        start = _PUBLIC_START.match(datagram)
        assert start
        return start[0]

    def pack(self, message: Sds) -> bytes:
        return self._object(str(message.radio), bits=message.bits, data=message.data.hex().upper())

    def pack_status(self, message: Status) -> bytes:
        return self._object(message.radio, status=message.value)

    def _object(self, radio: str, **content: object) -> bytes:
        to = int(radio) if radio.isdecimal() else radio
        return orjson.dumps({"from": self.gateway.ssi, "to": to, **content})


class LipFraming(Framing):
    def __init__(self, settings: UdpSettings, gateway: LinkContext) -> None:
        super().__init__(settings, gateway)
        self._radios: dict[IpAddress, str] = {
            address: gateway.radio_id(spelling) for address, spelling in settings.addresses.items()
        }
        self._addresses = {radio: address for address, radio in self._radios.items()}

    def unpack(self, datagram: bytes, source: IpAddress) -> Sds:
        data = datagram if self.settings.protocol_id else bytes([PROTOCOL_ID]) + datagram
        return Sds(self.radio_at(source), data)

    def radio_at(self, address: IpAddress) -> str | None:
        radio, subnet = self._radios.get(address), self.settings.subnet
        if radio is None and subnet is not None and address in subnet:
            radio = self.gateway.radio_id(int(address) - int(subnet.network_address))
        return radio

    def sender(self, datagram: bytes, source: IpAddress) -> str | None:
        with suppress(ValueError):  # a large subnet has host parts that are no SSI
            return self.radio_at(source)
        return None

    def excerpt(self, datagram: bytes) -> bytes:
        return without_content(datagram) if self.settings.protocol_id else datagram

    def pack(self, message: Sds) -> bytes:
        if self.settings.protocol_id:
            return message.data
        if not is_lip(message.data):
            raise PluginError('framing = "lip" carries only LIP, unless protocol_id = true')
        return message.data[1:]

    def address_of(self, radio: str) -> IpAddress | None:
        subnet = self.settings.subnet
        if radio in self._addresses:
            return self._addresses[radio]
        if subnet is None or not radio.isdecimal() or int(radio) >= subnet.num_addresses:
            return None
        address = subnet[int(radio)]
        return None if address in self._radios else address


class HeaderFraming(Framing):
    def __init__(self, settings: UdpSettings, gateway: LinkContext) -> None:
        super().__init__(settings, gateway)
        assert settings.header
        self._header = settings.header
        self._bits_per_unit = 8 if self._header.length_unit == "octets" else 1

    def unpack(self, datagram: bytes, source: IpAddress) -> Sds:
        header = self._header
        if len(datagram) <= header.size:
            raise ValueError(
                f"{len(datagram)} octets leave nothing after a header of {header.size}"
            )

        def read(field: HeaderField) -> int:
            return int.from_bytes(datagram[field.span], header.byte_order)

        try:
            message = Sds(self.gateway.radio_id(read(header.source)), datagram[header.size :])
        except ValueError:
            problem = f"the source is {read(header.source)}, and no SSI"
            raise ValueError(f"{problem}; check its offset, width and byte_order") from None
        if header.length:
            message.bits = read(header.length) * self._bits_per_unit
            # A feed may pad to a fixed size, which is no part of the message.
            message.data = message.data[: (message.bits + 7) // 8]
        if header.destination and header.destination != header.source:
            message.to = str(read(header.destination))
        return message

    def sender(self, datagram: bytes, source: IpAddress) -> str | None:
        header = self._header
        if len(datagram) >= header.size:
            with suppress(ValueError):
                ssi = int.from_bytes(datagram[header.source.span], header.byte_order)
                return self.gateway.radio_id(ssi)
        return None

    def excerpt(self, datagram: bytes) -> bytes:
        size = self._header.size
        return datagram[:size] + without_content(datagram[size:])

    def can_address(self, radio: str) -> bool:
        field = self._header.destination
        return bool(field and radio.isdecimal() and int(radio) < 256**field.width)

    def pack(self, message: Sds) -> bytes:
        header = self._header
        octets = bytearray(header.blank())
        # The destination goes last, for feeds with one field for the radio in either direction.
        for field, value in (
            (header.source, self.gateway.ssi),
            (header.length, len(message.data) * 8 // self._bits_per_unit),
            (header.destination, int(str(message.radio))),
        ):
            if field:
                if value >= 256**field.width:
                    raise PluginError(
                        f"{value} does not fit the header's field of {field.width} octets"
                    )
                octets[field.span] = value.to_bytes(field.width, header.byte_order)
        return bytes(octets) + message.data


FRAMINGS: dict[str, type[Framing]] = {
    "json": JsonFraming,
    "lip": LipFraming,
    "header": HeaderFraming,
}
