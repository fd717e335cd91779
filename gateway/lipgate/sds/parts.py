"""Cutting a long text into transfers, and putting one together again."""

from collections.abc import Iterable

from lipgate.lip import TextCoding
from lipgate.lip.text import encode_text

from .messages import FLASH, MOST_PARTS, TEXT, TEXT_PART, Part, ReportWanted, Transfer

_GAP = "[…]"
# The octets before the text: protocol id, type, reference and coding, and then a part header.
_HEADER, _PART_HEADER = 4, 6


def join(parts: Iterable[Transfer]) -> str:
    """The text of the parts in order, with `[…]` for each run of missing parts.

    Of two parts with the same number, the first counts. A transfer that is no part counts as
    a whole text.
    """
    texts: dict[int, str] = {}
    count = 0
    for transfer in parts:
        part = transfer.part or Part(b"", 1, 1)
        texts.setdefault(part.number, transfer.text)
        count = max(count, part.of)
    pieces = []
    for number in range(1, count + 1):
        if number in texts:
            pieces.append(texts[number])
        elif number == 1 or number - 1 in texts:
            pieces.append(_GAP)
    # This mends a surrogate pair that was cut between two parts, and replaces a lone half.
    return "".join(pieces).encode("utf-16-be", "surrogatepass").decode("utf-16-be", "replace")


def split(
    text: str,
    first_reference: int,
    report_wanted: ReportWanted,
    most_octets: int,
    *,
    flash: bool = False,
) -> list[Transfer]:
    """The transfers that carry `text`, each at most `most_octets` long with its headers.

    A `flash` text is shown at once, and must fit one transfer. Raises `ValueError` if the text
    is too long, or is not valid Unicode.
    """
    if most_octets < _HEADER:
        raise ValueError(f"a message of {most_octets} octets has no room for a text")
    if any("\ud800" <= char <= "\udfff" for char in text):
        raise ValueError("the text holds half a surrogate pair, which is no character")
    is_latin = all(char <= "\xff" for char in text)
    coding = TextCoding.ISO_8859_1 if is_latin else TextCoding.UTF_16_BE

    def transfer(protocol_id: int, index: int, piece: str, part: Part | None = None) -> Transfer:
        return Transfer(
            protocol_id,
            (first_reference + index) % 256,
            report_wanted,
            coding,
            piece,
            part=part,
            # This gives the two forms that real radios are known to take: 82 04 and 82 02.
            allows_short_report=report_wanted != ReportWanted.NONE,
        )

    size = len(encode_text(text, coding))
    if size <= most_octets - _HEADER:
        return [transfer(FLASH if flash else TEXT, 0, text)]
    if flash:
        raise ValueError(
            f"a flash text must fit one message: this one takes {size} octets, "
            f"and {most_octets - _HEADER} fit"
        )
    pieces = _cut(text, coding, most_octets - _HEADER - _PART_HEADER)
    shared = bytes([first_reference % 256])
    return [
        transfer(TEXT_PART, index, piece, Part(shared, index + 1, len(pieces)))
        for index, piece in enumerate(pieces)
    ]


def _cut(text: str, coding: TextCoding, room: int) -> list[str]:
    """Cut only between characters, since a radio may show each part on its own."""
    pieces, used = [""], 0
    for char in text:
        size = len(encode_text(char, coding))
        if used + size > room:
            pieces.append("")
            used = 0
        if size > room or len(pieces) > MOST_PARTS:
            raise ValueError(
                f"the text is too long: it takes {len(encode_text(text, coding))} octets, "
                f"and at most {MOST_PARTS} parts of {max(0, room)} can be sent"
            )
        pieces[-1] += char
        used += size
    return pieces
