"""A lasting 31-bit number for each radio, which Esri's clients need as `OBJECTID`."""

import zlib

from lipgate.model.ids import MAX_SSI

_FIRST_OTHER, _LAST = MAX_SSI + 1, 2**31 - 1


class ObjectIds:
    """A home radio has its SSI. Any other has a hash of its id, which lies above all SSIs.

    Of two with the same hash the later takes the next number, so number all radios, in order.
    """

    def __init__(self) -> None:
        self._taken: set[int] = set()

    def take(self, radio: str) -> int:
        if radio.isdecimal():
            return int(radio)
        number = _FIRST_OTHER + zlib.crc32(radio.encode()) % (_LAST - 2 * _FIRST_OTHER)
        while number in self._taken:
            number += 1
        self._taken.add(number)
        return number
