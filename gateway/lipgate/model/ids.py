"""Radio ids. Every spelling of one radio gives one id, which is safe in a topic or a path."""

import hashlib
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lipgate.lip import Address, AddressType, TextCoding

OUTSIDE = "ext-"
MAX_SSI, MAX_MCC, MAX_MNC = 2**24 - 1, 2**10 - 1, 2**14 - 1

# Even at four octets each, these leave room for the report in one message.
_MOST_NAME_CHARACTERS = 24

_EXTERNAL = re.compile(r"ext-[A-Za-z0-9._-]{1,64}")
_SSI = re.compile(r"[0-9]{1,8}")
_DASHED_TSI = re.compile(r"([0-9]{1,4})-([0-9]{1,5})-([0-9]{1,8})")
# PEI writes a TSI as 3+4+8, 3+5+8 or 4+5+8 digits.
_JOINED_TSI = re.compile(r"([0-9]{3,4}?)([0-9]{4,5})([0-9]{8})")


class Network(NamedTuple):
    mcc: int
    mnc: int


class Identity(NamedTuple):
    """A TETRA address. `network` is `None` on the home network."""

    ssi: int
    network: Network | None


def radio_id(spelling: object, home: Network | None = None) -> str:
    """Without a home network, every network counts as home. Raises `ValueError` for a non-id."""
    if type(spelling) is int and 0 <= spelling <= MAX_SSI:
        return str(spelling)
    text = str(spelling) if type(spelling) in (str, int) else ""
    if _EXTERNAL.fullmatch(text):
        return text
    found = identity(text)
    if found is None:
        raise ValueError(
            f"{spelling!r:.80} is not a radio id; write an SSI up to {MAX_SSI} (1001), "
            "MCC-MNC-SSI (262-1001-1001) or ext-NAME"
        )
    if home is None or found.network in (None, home):
        return str(found.ssi)
    return "{}-{}-{}".format(*found.network or (), found.ssi)


def outside_id(name: str) -> str:
    """A name that cannot be an id as it is gets a digest, so that no two become one."""
    if _EXTERNAL.fullmatch(OUTSIDE + name):
        return OUTSIDE + name
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
    return f"{OUTSIDE}{re.sub(r'[^A-Za-z0-9._-]', '_', name)[:55]}-{digest}"


def identity(radio: str) -> Identity | None:
    """The TETRA address that an id stands for; `None` for a source outside TETRA."""
    if _SSI.fullmatch(radio):
        return Identity(int(radio), None) if int(radio) <= MAX_SSI else None
    if match := _DASHED_TSI.fullmatch(radio) or _JOINED_TSI.fullmatch(radio):
        mcc, mnc, ssi = map(int, match.groups())
        if mcc <= MAX_MCC and mnc <= MAX_MNC and ssi <= MAX_SSI:
            return Identity(ssi, Network(mcc, mnc))
    return None


def id_order(radio: str) -> tuple[int, str]:
    """The sort key of an id, by which numbers sort by their value."""
    return len(radio), radio


def in_order(radios: Iterable[str]) -> list[str]:
    """Sort by `id_order`, without the cost of a call for each radio."""
    return sorted(sorted(radios), key=len)


def ids_in(ordered: list[str], span: range) -> Iterator[str]:
    """The numbers in a range, of a list that is sorted by `id_order`."""
    start, stop = (
        bisect_left(ordered, id_order(str(n)), key=id_order) for n in (span.start, span.stop)
    )
    return filter(str.isdecimal, ordered[start:stop])


def address_of(radio: str, name: str | None = None) -> Address:
    """A radio by its TETRA address, and any other source by its name."""
    found = identity(radio)
    if found is None:
        text = (name or radio.removeprefix(OUTSIDE) or "?")[:_MOST_NAME_CHARACTERS]
        coding = TextCoding.ISO_8859_1 if max(text) <= "\xff" else TextCoding.UTF_16_BE
        return Address(type=AddressType.NAME, text_coding=coding, name=text)
    if found.network is None:
        return Address(type=AddressType.SSI, ssi=found.ssi)
    mcc, mnc = found.network
    return Address(type=AddressType.SSI_MNI, ssi=found.ssi, mcc=mcc, mnc=mnc)


def radio_at(address: Address, home: Network | None) -> str | None:
    """`None` unless the address has an SSI."""
    if address.ssi is None:
        return None
    network = "" if address.mcc is None else f"{address.mcc}-{address.mnc}-"
    return radio_id(f"{network}{address.ssi}", home)
