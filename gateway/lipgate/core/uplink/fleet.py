"""The latest committed state of each radio, and its stored form."""

from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import orjson

from lipgate.core.clock import from_ms, to_ms
from lipgate.model import Presence, RadioState
from lipgate.store import Row

from .entries import pack_fix, position_of, unpack_fix


@dataclass(slots=True, kw_only=True)
class Radio(RadioState):
    """A change makes a new one, so a state that was handed out stays as it was."""

    peer: str | None = None
    fix_row: Row | None = None

    def pack(self) -> bytes:
        return orjson.dumps(
            {
                "seq": self.seq,
                "presence": self.presence,
                "since": self.emergency_since and to_ms(self.emergency_since),
                "heard": to_ms(self.last_heard),
                "link": self.link,
                "peer": self.peer,
                "fix": pack_fix(self.fix_row),
            }
        )

    @classmethod
    def unpack(cls, radio: str, packed: bytes) -> "Radio":
        saved = orjson.loads(packed)
        fix_row = unpack_fix(radio, saved["fix"])
        return cls(
            radio=radio,
            seq=saved["seq"],
            presence=Presence(saved["presence"]),
            emergency_since=saved["since"] and from_ms(saved["since"]),
            last_heard=from_ms(saved["heard"]),
            link=saved["link"],
            peer=saved["peer"],
            fix_row=fix_row,
            position=position_of(fix_row),
        )


def _natural(radio: str) -> tuple[int, str]:
    return len(radio), radio


class Fleet:
    def __init__(self, saved: Iterable[tuple[str, bytes]] = ()) -> None:
        self._radios = {radio: Radio.unpack(radio, packed) for radio, packed in saved}
        self._order = sorted(self._radios, key=_natural)

    def __len__(self) -> int:
        return len(self._radios)

    def __iter__(self) -> Iterator[Radio]:
        return iter(self._radios.values())

    def get(self, radio: str) -> Radio | None:
        return self._radios.get(radio)

    def ids(self, after: str | None = None) -> Iterator[str]:
        """In an order that new radios do not disturb, so paging neither skips nor repeats."""
        start = 0 if after is None else bisect_right(self._order, _natural(after), key=_natural)
        return islice(self._order, start, None)

    def update(self, changed: Mapping[str, Radio]) -> None:
        for radio in changed:
            if radio not in self._radios:
                insort(self._order, radio, key=_natural)
        self._radios.update(changed)
