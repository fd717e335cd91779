"""Every failure of the codec is a `LipError`."""


class LipError(ValueError):
    """`bit_offset` counts from the PDU's first bit; `hint` is the likely cause, if there is one."""

    def __init__(self, problem: str, field: str, bit_offset: int, hint: str | None = None) -> None:
        super().__init__(problem, field, bit_offset)
        self.problem = problem
        self.field = field
        self.bit_offset = bit_offset
        self.hint = hint

    def __str__(self) -> str:
        text = f"{self.field} at bit {self.bit_offset}: {self.problem}"
        return f"{text} ({self.hint})" if self.hint else text


class DecodeError(LipError):
    """The bits are not a PDU that can be read whole."""


class TruncatedError(DecodeError):
    """The bits end before the PDU does."""


class MalformedError(DecodeError):
    """The bits break a rule of the standard."""


class UnsupportedError(DecodeError):
    """The bits may be valid in another edition, but their layout is not known."""


class OtherProtocolError(UnsupportedError):
    """The SDS belongs to a protocol other than LIP."""


class EncodeError(LipError):
    """A value cannot be expressed in LIP."""
