"""Matching delivery reports with a text whose reference the radio has replaced. No I/O.

By clause 4.8 the radio numbers an SDS-TL message itself, and tells the number in `+CMGS`.
The gateway knows a text only by the reference that it wrote.
"""

from dataclasses import replace

from lipgate import sds
from lipgate.formats import PeiReader
from lipgate.model import identity

_TRANSFER, _REPORT = 0, 1
_MOST_REMEMBERED = 4096


def _message_type(data: bytes) -> int | None:
    has_header = len(data) > 3 and data[0] in sds.TEXT_PROTOCOLS and data[0] >= 128
    return data[1] >> 4 if has_header else None


class References:
    def __init__(self) -> None:
        self._ours: dict[tuple[int, int], int] = {}

    def note(self, ssi: int, sent: bytes, on_air: int) -> None:
        if _message_type(sent) == _TRANSFER:
            self._ours.pop((ssi, on_air), None)
            self._ours[ssi, on_air] = sent[2]
            if len(self._ours) > _MOST_REMEMBERED:
                del self._ours[next(iter(self._ours))]

    def restore(self, message: PeiReader.Message) -> PeiReader.Message:
        """Give a delivery report the gateway's reference. Other messages stay as they are."""
        data, sender = message.data, identity(message.sender or "")
        if message.status is not None and sds.short_report(message.status):
            at = 1
        elif message.has_protocol_id and _message_type(data) == _REPORT:
            at = 3
        else:
            return message
        ours = self._ours.get((sender.ssi, data[at]), data[at]) if sender else data[at]
        return replace(message, data=data[:at] + bytes([ours]) + data[at + 1 :])
