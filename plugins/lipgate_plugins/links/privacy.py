"""What a link may put into a reject. Rejects are logged and stored, and texts are private."""

from lipgate.lip import PROTOCOL_ID


def is_lip(sds: bytes) -> bool:
    return sds[:1] == bytes([PROTOCOL_ID])


def without_content(sds: bytes) -> bytes:
    """A LIP message whole, and of any other SDS only the protocol id."""
    return sds if is_lip(sds) else sds[:1]


def about(radio: object, cause: str) -> str:
    """Erasing a radio's history finds its rejects by this start of their cause."""
    return cause if radio is None else f"radio {radio}: {cause}"
