"""Naming a position that is not LIP. The protocol id does not tell its format; the content does."""

import re

# The location protocols without and with a transport header.
_SIMPLE, _TRANSPORTED = 0x03, 0x83
_NMEA, _RTCM, _VENDOR = b"\x00", b"\x01", b"\x80"
_LRRP_REPORTS = (0x07, 0x0D, 0x13)
_TRANSFER, _EXTERNAL_NUMBER = 0, 3
_FORWARD_ADDRESS_OCTETS = {0: 1, 1: 3, 2: 6}
_SENTENCE = re.compile(rb"\$[A-Z]{4,6},")
_TEXT = re.compile(rb"[ -~]{6}")


def location_format(sds: bytes) -> str | None:
    """`nmea`, `lrrp` or `other`, for an SDS with its protocol id. `None` if it is no position."""
    body = _body(sds)
    coding, content = body[:1], body[1:]
    if not body or coding == _RTCM:
        return None
    if _SENTENCE.search(body) or (coding == _NMEA and _TEXT.match(content)):
        return "nmea"
    return "lrrp" if coding == _VENDOR and _is_lrrp(content) else "other"


def _body(sds: bytes) -> bytes:
    """The coding octet and the content. It is empty for a receipt, and for another protocol."""
    if sds[:1] == bytes([_SIMPLE]):
        return sds[1:]
    if len(sds) < 4 or sds[0] != _TRANSPORTED or sds[1] >> 4 != _TRANSFER:
        return b""
    is_forwarded, address_type = sds[1] & 1, sds[3] & 0b111
    if not is_forwarded:
        return sds[3:]
    if address_type == _EXTERNAL_NUMBER:
        return sds[5 + (int.from_bytes(sds[4:5]) + 1) // 2 :]
    return sds[4 + _FORWARD_ADDRESS_OCTETS.get(address_type, 0) :]


def _is_lrrp(content: bytes) -> bool:
    """Another vendor's format has the same coding, so the length must fit exactly."""
    return len(content) > 2 and content[0] in _LRRP_REPORTS and content[1] == len(content) - 2
