"""What a datagram holds. No I/O; `unpack` raises `ValueError` with the cause."""

import ipaddress
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

import orjson

from lipgate.formats import read_hex
from lipgate.lip import PROTOCOL_ID
from lipgate.model import identity
from lipgate.plugin import LinkContext, PluginError, Sds, Status

from .settings import HeaderField, UdpSettings

IpAddress = ipaddress.IPv4Address | ipaddress.IPv6Address


class Framing(ABC):
    def __init__(self, settings: UdpSettings, gateway: LinkContext) -> None:
        self.settings = settings
        self.gateway = gateway

    @abstractmethod
    def unpack(self, datagram: bytes, source: IpAddress) -> Sds | Status: ...

    @abstractmethod
    def pack(self, message: Sds) -> bytes: ...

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
            return Status(radio, _whole_number(fields, "status", 0xFFFF))
        if not isinstance(fields.get("data"), str) or fields.get("status") is not None:
            raise ValueError('expected either "data", a string of hex, or "status"')
        data, bits = read_hex(fields["data"])
        if fields.get("bits") is not None:
            bits = _whole_number(fields, "bits", 0xFFFF)
        message = Sds(radio, data, bits)
        if "to" in fields:
            # Keep the report even if its addressee is invalid.
            with suppress(ValueError):
                message.to = self.gateway.radio_id(fields["to"])
        return message

    def pack(self, message: Sds) -> bytes:
        radio = str(message.radio)
        return orjson.dumps(
            {
                "from": self.gateway.ssi,
                "to": int(radio) if radio.isdecimal() else radio,
                "bits": message.bits,
                "data": message.data.hex().upper(),
            }
        )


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

    def pack(self, message: Sds) -> bytes:
        return message.data if self.settings.protocol_id else message.data[1:]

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
