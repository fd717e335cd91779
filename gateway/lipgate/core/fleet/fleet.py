"""The latest committed state of each radio, and its stored form."""

from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import orjson

from lipgate.core.clock import from_ms, to_ms
from lipgate.core.directory import Directory
from lipgate.core.journal.entries import pack_fix, position_of, unpack_fix
from lipgate.model import Position, Presence, RadioState, RequestError
from lipgate.model.ids import id_order, ids_in, in_order
from lipgate.plugin.pacing import paced
from lipgate.store import Row, StoreError, damaged

from .plausibility import Unconfirmed
from .radio_clock import RadioClock

_UNPACKED_AT_START = 5000

MatchStates = Mapping[str, Sequence[Any]]
"""By subscription, the fields of its `MatchState` for one radio."""


@dataclass(slots=True, kw_only=True)
class Radio(RadioState):
    """A radio's whole state. An entry makes a new object; only `rename` changes one in place."""

    peer: str | None = None
    node: str | None = None
    fix_row: Row | None = None
    initial_row: Row | None = None
    """The last fix when the emergency was raised."""
    reported_ms: int = 0
    """When it last sent a report, with or without a fix."""
    reference: int | None = None
    """The last location message reference."""
    match_states: MatchStates = field(default_factory=dict)
    clock: RadioClock | None = None
    unconfirmed: Unconfirmed | None = None

    @property
    def confirmed_fix(self) -> Position | None:
        """The fix that fences go by. It is the last one, unless that is wild or last known."""
        return self.unconfirmed.confirmed if self.unconfirmed else self.position

    def inherit(self, before: "Radio") -> None:
        self.name, self.wrong_protocol = self.name or before.name, before.wrong_protocol
        self.emergency_since, self.initial_row = before.emergency_since, before.initial_row
        self.position, self.fix_row = before.position, before.fix_row
        self.reference, self.missed_reports = before.reference, before.missed_reports
        self.match_states, self.reported_ms = before.match_states, before.reported_ms
        self.clock, self.clock_offset_s = before.clock, before.clock_offset_s
        self.unconfirmed = before.unconfirmed

    def without_fixes(self, listed: str | None) -> "Radio":
        # The third and fourth fields are where the subscription last saw the radio.
        kept = {key: (*old[:2], None, None, *old[4:]) for key, old in self.match_states.items()}
        return replace(
            self,
            name=listed,
            position=None,
            fix_row=None,
            initial_row=None,
            match_states=kept,
            clock=self.clock and self.clock._replace(place=None),
            unconfirmed=None,
        )

    def initial_position(self) -> Position | None:
        return position_of(self.initial_row, self.name)

    def rename(self, listed: str | None) -> None:
        """A source outside TETRA can bring a name of its own, which the directory overrules."""
        self.position = position_of(self.fix_row, listed)
        self.name = self.position.name if self.position else listed

    def pack(self) -> bytes:
        saved: dict[str, object] = {
            "seq": self.seq,
            "presence": self.presence,
            "since": self.emergency_since and to_ms(self.emergency_since),
            "heard": to_ms(self.last_heard),
            "link": self.link,
            "peer": self.peer,
            "fix": pack_fix(self.fix_row),
            "initial": pack_fix(self.initial_row),
            "reported": self.reported_ms,
            "wrong": self.wrong_protocol,
            "reference": self.reference,
            "missed": self.missed_reports,
            "marks": self.match_states,
        }
        if self.node:
            saved["node"] = self.node
        if self.clock:
            saved["clock"] = self.clock.pack()
        if self.unconfirmed:
            saved["unconfirmed"] = self.unconfirmed.pack()
        return orjson.dumps(saved)

    @classmethod
    def unpack(cls, radio: str, packed: bytes, name: str | None) -> "Radio":
        saved = orjson.loads(packed)
        state = cls(
            radio=radio,
            seq=saved["seq"],
            presence=Presence(saved["presence"]),
            emergency_since=saved["since"] and from_ms(saved["since"]),
            last_heard=from_ms(saved["heard"]),
            link=saved["link"],
            peer=saved["peer"],
            node=saved.get("node"),
            fix_row=unpack_fix(radio, saved["fix"]),
            initial_row=unpack_fix(radio, saved["initial"]),
            reported_ms=saved["reported"],
            wrong_protocol=saved["wrong"],
            reference=saved["reference"],
            missed_reports=saved["missed"],
            match_states=saved["marks"],
        )
        if "clock" in saved:
            state.clock = RadioClock.unpack(saved["clock"])
            state.clock_offset_s = state.clock.offset_s
        if "unconfirmed" in saved:
            state.unconfirmed = Unconfirmed.unpack(radio, saved["unconfirmed"])
        state.rename(name)
        return state


class Fleet:
    """Every radio's committed state. Most are unpacked on first use, so that a start is quick."""

    def __init__(self, saved: Iterable[tuple[str, bytes]], directory: Directory) -> None:
        self.directory = directory
        saved = iter(saved)
        self._radios = {
            radio: Radio.unpack(radio, packed, directory.name(radio))
            for radio, packed in islice(saved, _UNPACKED_AT_START)
        }
        self._packed = dict(saved)
        self._order = in_order([*self._radios, *self._packed])
        self._with_wild_fix = {radio for radio, each in self._radios.items() if each.unconfirmed}
        self.unwritten: dict[str, Radio] = {}
        """For outputs only: the state at each emergency that the disk has not taken yet."""

    def __len__(self) -> int:
        return len(self._order)

    def get(self, radio: str) -> Radio | None:
        return self._radios.get(radio) or (self._unpack(radio) if radio in self._packed else None)

    def _unpack(self, radio: str) -> Radio:
        try:
            state = Radio.unpack(radio, self._packed[radio], self.directory.name(radio))
        except (ValueError, KeyError, TypeError) as error:
            cause = damaged(f"a radio's state is unreadable: {error}")
            raise StoreError(f"cannot use the database: {cause}") from None
        self._radios[radio] = state
        del self._packed[radio]
        if state.unconfirmed:
            self._with_wild_fix.add(radio)
        return state

    async def unpack_rest(self) -> None:
        """Unpack every state, so that damage is found soon and later walks are quick."""
        async for radio in paced(list(self._packed)):
            self.get(radio)

    def known(self, radio: str) -> Radio:
        if state := self.get(radio):
            return state
        raise RequestError(404, "unknown_radio", f"Radio {radio} has not been heard.")

    def ids(self, after: str | None = None) -> Iterator[str]:
        """The ids in sorted order, so that paging neither skips nor repeats when radios join."""
        start = 0 if after is None else bisect_right(self._order, id_order(after), key=id_order)
        return iter(self._order[start:])

    def ids_in(self, span: range) -> Iterator[str]:
        return ids_in(self._order, span)

    def update(self, changed: Mapping[str, Radio]) -> None:
        for radio, state in changed.items():
            if state.unconfirmed:
                self._with_wild_fix.add(radio)
            if radio not in self._radios and self._packed.pop(radio, None) is None:
                insort(self._order, radio, key=id_order)
        self._radios.update(changed)
        self.unwritten.clear()

    def with_wild_fix_due(self, now_ms: int) -> list[str]:
        """The radios whose wild fix has waited long enough for another fix to confirm it."""
        states = ((radio, self._radios[radio].unconfirmed) for radio in self._with_wild_fix)
        held = {radio: each for radio, each in states if each and each.held_since_ms}
        self._with_wild_fix = set(held)
        return [radio for radio, each in held.items() if each.is_due(now_ms)]

    async def rename(self, radios: Iterable[str]) -> None:
        """Give these radios the names that the directory has now."""
        async for radio in paced(radios):
            state = self._radios.get(radio)
            if state and (name := self.directory.name(radio)) != state.name:
                state.rename(name)
