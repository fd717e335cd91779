"""The messages that carry text. Their `repr` leaves the text out, so that no log can show it."""

from dataclasses import dataclass, field

from lipgate.lip import TextCoding
from lipgate.lip.names import Code

SIMPLE_TEXT, SIMPLE_FLASH, TEXT, FLASH, TEXT_PART = 0x02, 0x09, 0x82, 0x89, 0x8A
SIMPLE_PROTOCOLS = frozenset({SIMPLE_TEXT, SIMPLE_FLASH})
TEXT_PROTOCOLS = SIMPLE_PROTOCOLS | {TEXT, FLASH, TEXT_PART}
MOST_PARTS = 16


class ReportWanted(Code):
    """The delivery reports that a transfer asks for."""

    NONE = 0
    RECEIVED = 1
    READ = 2
    BOTH = 3


@dataclass(frozen=True, slots=True)
class Timestamp:
    """The sender's clock, unchecked. `zone` is `local`, `utc`, `reserved_2` or `reserved_3`."""

    zone: str
    month: int
    day: int
    hour: int
    minute: int


@dataclass(frozen=True, slots=True)
class Part:
    """A transfer's place in a long text. All parts share `reference`; `number` counts from 1."""

    reference: bytes
    number: int
    of: int


@dataclass(frozen=True, slots=True)
class Forwarding:
    """What a store-and-forward centre needs. `address` is as it is on the air."""

    validity_code: int
    address_type: int
    address: bytes

    @property
    def ssi(self) -> int | None:
        """Address type 1 is an SSI, and type 2 starts with one."""
        return int.from_bytes(self.address[:3]) if self.address_type in (1, 2) else None


@dataclass(frozen=True, slots=True)
class SimpleText:
    """A text without a reference, so no report can follow."""

    protocol_id: int
    coding: TextCoding
    text: str = field(repr=False)
    appended_identity: str | None = None


@dataclass(frozen=True, slots=True)
class Transfer:
    """A text, or one part of a long text.

    The text of a part can start or end with half a UTF-16 surrogate pair, so pass parts through
    `join` before storing or showing them. `appended_identity` is the 16 digits that some radios
    add after the text.
    """

    protocol_id: int
    reference: int
    report_wanted: ReportWanted
    coding: TextCoding
    text: str = field(repr=False)
    timestamp: Timestamp | None = None
    part: Part | None = None
    forwarding: Forwarding | None = None
    appended_identity: str | None = None
    allows_short_report: bool = False
