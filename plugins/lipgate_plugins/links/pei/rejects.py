"""The reject for a damaged message on the PEI. It holds no message's content. No I/O."""

import re
from collections.abc import Callable
from contextlib import suppress

from lipgate.formats import PeiReader
from lipgate_plugins.links.privacy import about

# If a line end was lost, the message's hex follows the last number directly.
_HEADER = re.compile(r".*(\+CTSDSR: *((?:[0-9]{0,17} *, *){0,6}[0-9]{0,4}))", re.DOTALL)
_LENGTH_WITH_HEX = re.compile(r"declares [0-9]{5,} bits")
_SENDER = re.compile(r"[0-9]+,([0-9]+),([015]?),[0-9]*,[0-9]*,")


def describe(damage: PeiReader.Damage, radio_id: Callable[[object], str]) -> tuple[str, bytes]:
    """The cause, and the header and protocol id as they were written.

    Even hex that starts like LIP is left out, since lost octets can join it to a part of a text.
    """
    first, _, second = damage.text.partition("\n")
    cause = _LENGTH_WITH_HEX.sub("declares too many bits", damage.cause)
    header = _HEADER.match(first)
    if header is None:
        return cause, first[:2].encode("latin-1")
    radio = None
    if sender := _SENDER.match(header[2].replace(" ", "")):
        with suppress(ValueError):
            radio = radio_id(PeiReader.address(sender[1], sender[2]))
    return about(radio, cause), f"{header[1]}\n{second[:2]}".strip().encode("latin-1")
