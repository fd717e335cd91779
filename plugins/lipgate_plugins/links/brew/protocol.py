"""Brew's messages: a class octet, a type octet, then little-endian fields. No I/O and no clock."""

import struct
from collections import OrderedDict
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from lipgate import lip
from lipgate.plugin import Sds, Status
from lipgate_plugins.links.privacy import about, without_content

Dialect = Literal["auto", "plain", "freetetra"]

MAX_SSI = 2**24 - 1
HEADER_LIFE_S = 30
MAX_HEADERS = 4096

_DEREGISTER, _REGISTER, _AFFILIATE = b"\xf0\x00", b"\xf0\x01", b"\xf0\x08"
_HEADER, _DATA, _REPORT = b"\xf1\x0b", b"\xf2\x01", b"\xf2\x02"

_SUBSCRIBER = struct.Struct("<2sIQI")  # ISSI, seconds, nanoseconds
_HEADER_START = struct.Struct("<2s16sII")  # UUID, source, destination
_DATA_START = struct.Struct("<2s16sH")  # UUID, length in bits
_ADDRESSES = struct.Struct("<II")
_STATUS_BITS = 16
_RESERVED_STATUSES = range(0x0001, 0x7C00)


class Route(NamedTuple):
    source: int
    destination: int


class Delivery(NamedTuple):
    """`message` is `None` if a group echoed our own SDS. Send `report` to the server."""

    message: Sds | Status | None
    report: bytes


class FrameError(ValueError):
    """`excerpt` is the start of the frame, up to where a private content may begin."""

    def __init__(self, cause: str, excerpt: bytes) -> None:
        super().__init__(cause)
        self.excerpt = excerpt


class Protocol:
    """`receive` raises `FrameError` with the cause, and stays usable.

    `protocols` are the ids, beyond LIP's, that the gateway wants.
    """

    def __init__(
        self,
        ssi: int,
        groups: Sequence[int] = (),
        dialect: Dialect = "auto",
        protocols: Collection[int] = (),
    ) -> None:
        self._protocols = protocols
        self._ssi = ssi
        self._groups = groups
        self._dialect = dialect
        self._headers: OrderedDict[bytes, tuple[float, Route]] = OrderedDict()

    def registration(self, unix_ns: int) -> list[bytes]:
        frames = [self._subscriber(_REGISTER, unix_ns)]
        if self._groups:
            groups = struct.pack(f"<{len(self._groups)}I", *self._groups)
            frames.append(self._subscriber(_AFFILIATE, unix_ns) + groups)
        return frames

    def deregistration(self, unix_ns: int) -> bytes:
        return self._subscriber(_DEREGISTER, unix_ns)

    def _subscriber(self, kind: bytes, unix_ns: int) -> bytes:
        return _SUBSCRIBER.pack(kind, self._ssi, *divmod(unix_ns, 10**9))

    def send(self, message: Sds, uuid: bytes) -> list[bytes]:
        data, bits = message.data, message.bits or len(message.data) * 8
        if bits == _STATUS_BITS:
            # An SDS of two octets would go on air as a status. A fill bit prevents that.
            data, bits = data + b"\0", bits + 1
        return self._frames(str(message.radio), data, bits, uuid)

    def send_status(self, message: Status, uuid: bytes) -> list[bytes]:
        return self._frames(message.radio, message.value.to_bytes(2), _STATUS_BITS, uuid)

    def _frames(self, radio: str, data: bytes, bits: int, uuid: bytes) -> list[bytes]:
        return [
            _HEADER_START.pack(_HEADER, uuid, self._ssi, int(radio)) + bytes(32),
            _DATA_START.pack(_DATA, uuid, bits) + data,
        ]

    def receive(self, frame: bytes, now: float) -> Delivery | None:
        while self._headers and next(iter(self._headers.values()))[0] <= now:
            self._headers.popitem(last=False)
        if len(frame) < 2:
            raise FrameError("the message ends before its class and type", frame)
        if frame.startswith(_HEADER):
            self._keep_header(frame, now)
        return self._deliver(frame) if frame.startswith(_DATA) else None

    def _keep_header(self, frame: bytes, now: float) -> None:
        if len(frame) < _HEADER_START.size:
            raise FrameError("the SDS header ends before its addresses", frame)
        _, uuid, source, destination = _HEADER_START.unpack_from(frame)
        self._headers[uuid] = (now + HEADER_LIFE_S, Route(source, destination))
        self._headers.move_to_end(uuid)
        if len(self._headers) > MAX_HEADERS:
            self._headers.popitem(last=False)

    def _deliver(self, frame: bytes) -> Delivery:
        if len(frame) < _DATA_START.size:
            raise FrameError("the SDS data ends before its length", frame)
        _, uuid, bits = _DATA_START.unpack_from(frame)
        _, header = self._headers.pop(uuid, (0, None))
        try:
            route, data = self._unwrap(frame[_DATA_START.size :], bits, header)
            if max(route) > MAX_SSI:
                raise ValueError(f"the address {max(route)} is not an SSI")
        except ValueError as error:
            sender = header.source if header and header.source <= MAX_SSI else None
            raise FrameError(about(sender, str(error)), _excerpt(frame, header)) from None
        report = _REPORT + uuid + b"\x08\x00\x00"
        if route.source == self._ssi:
            return Delivery(None, report)
        radio, to = str(route.source), str(route.destination)
        if bits == _STATUS_BITS and self._is_status(data):
            return Delivery(Status(radio, int.from_bytes(data), to=to), report)
        return Delivery(Sds(radio, data, bits, to=to), report)

    def _is_status(self, data: bytes) -> bool:
        """Brew does not say whether 16 bits are a status or an SDS, so the value must tell.

        A protocol id from 0x80 up needs a longer header, and the lower ids fall among the
        statuses that no radio should send. The emergency, 0, is not among those.
        """
        if int.from_bytes(data) not in _RESERVED_STATUSES:
            return True
        return data[0] not in self._protocols and not _is_lip(data)

    def _unwrap(self, body: bytes, bits: int, header: Route | None) -> tuple[Route, bytes]:
        # Servers have been seen to drop a last, partial octet.
        least, most = bits // 8, (bits + 7) // 8
        if self._dialect != "plain" and least <= len(body) - _ADDRESSES.size <= most:
            route = Route(*_ADDRESSES.unpack_from(body))
            # The lengths alone would also fit a plain message with eight octets of padding.
            is_ours = route.destination == self._ssi or route.destination in self._groups
            if self._dialect == "freetetra" or (route == header if header else is_ours):
                return route, body[_ADDRESSES.size :]
        if header is None:
            raise ValueError(f"SDS data came without a header in the last {HEADER_LIFE_S} s")
        is_padded = self._dialect == "plain" and len(body) > most
        if not is_padded and (self._dialect == "freetetra" or not least <= len(body) <= most):
            raise ValueError(
                f"{bits} bits are declared and {len(body)} octets came, which does not fit "
                f'dialect = "{self._dialect}"'
            )
        return header, body[:most]


def _is_lip(data: bytes) -> bool:
    try:
        lip.decode_sds(data, _STATUS_BITS)
    except lip.DecodeError:
        return False
    return True


def _excerpt(frame: bytes, header: Route | None) -> bytes:
    start, body = frame[: _DATA_START.size], frame[_DATA_START.size :]
    if header is None:
        # A first octet of 0A may be LIP's id, or may begin the addresses before a text.
        return start + body[:1]
    addresses = _ADDRESSES.pack(*header)
    if body.startswith(addresses):
        return start + addresses + without_content(body.removeprefix(addresses))
    return start + without_content(body)
