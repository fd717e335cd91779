"""One radio's state, and its stored form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import orjson

from lipgate.core.clock import from_ms, to_ms
from lipgate.core.directory import NO_GROUPS
from lipgate.core.journal.entries import pack_fix, position_of, unpack_fix
from lipgate.model import Position, Presence, RadioState
from lipgate.store import Row

from .plausibility import Unconfirmed
from .radio_clock import RadioClock
from .received_texts import ReceivedTexts
from .sent_messages import SentMessages

ABSENT_PREFIX = b'{"absence"'
"""How the stored form of a radio outside the fleet starts."""
_NOT_DWELLING: Mapping[str, int] = {}

MatchStates = Mapping[str, Sequence[Any]]
"""By subscription, the fields of its `MatchState` for one radio."""


class Absence(StrEnum):
    """Why a radio has a state but is not in the fleet."""

    RETIRED = "retired"
    UNHEARD = "unheard"  # It was only sent a message.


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
    alarmed_ms: int = 0
    """When the last message of a raised emergency came."""
    dwelling: Mapping[str, int] = field(default_factory=lambda: _NOT_DWELLING)
    texts: ReceivedTexts | None = None
    messages: SentMessages | None = None
    absence: Absence | None = None

    @property
    def timeout_ms(self) -> int | None:
        """When the wait for a part of a text, or for a message's outcome, next ends."""
        times_ms = [each.due_ms for each in self.texts.partial] if self.texts else []
        times_ms += [each.due_ms for each in self.messages.open] if self.messages else []
        return min(times_ms, default=None)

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
        self.unconfirmed, self.no_fix_since = before.unconfirmed, before.no_fix_since
        self.unit_status, self.unit_status_time = before.unit_status, before.unit_status_time
        self.unit_status_name, self.alarmed_ms = before.unit_status_name, before.alarmed_ms
        self.emergency_acknowledged_by = before.emergency_acknowledged_by
        self.emergency_acknowledged_at = before.emergency_acknowledged_at
        self.zones, self.dwelling = before.zones, before.dwelling
        self.texts, self.messages = before.texts, before.messages

    def erased(self, listed: str | None) -> "Radio":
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
            zones=(),
            dwelling={},
            texts=None,
            messages=self.messages and self.messages._replace(open=()),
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
        self._pack_for_control_room(saved)
        return orjson.dumps({"absence": self.absence, **saved} if self.absence else saved)

    def _pack_for_control_room(self, saved: dict[str, object]) -> None:
        if self.groups:
            saved["groups"] = sorted(self.groups)
        if self.unit_status_time:
            saved["status"] = self.unit_status, self.unit_status_name, to_ms(self.unit_status_time)
        if self.no_fix_since:
            saved["no_fix"] = to_ms(self.no_fix_since)
        if self.alarmed_ms:
            saved["alarmed"] = self.alarmed_ms
        if moment := self.emergency_acknowledged_at:
            saved["acknowledged"] = self.emergency_acknowledged_by, to_ms(moment)
        if self.zones or self.dwelling:
            saved["zones"] = self.zones, self.dwelling
        if self.texts:
            saved["texts"] = self.texts.pack()
        if self.messages:
            saved["messages"] = self.messages.pack()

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
            groups=frozenset(saved["groups"]) if "groups" in saved else NO_GROUPS,
            alarmed_ms=saved.get("alarmed", 0),
        )
        if "clock" in saved:
            state.clock = RadioClock.unpack(saved["clock"])
            state.clock_offset_s = state.clock.offset_s
        if "unconfirmed" in saved:
            state.unconfirmed = Unconfirmed.unpack(radio, saved["unconfirmed"])
        if "status" in saved:
            state.unit_status, state.unit_status_name, time_ms = saved["status"]
            state.unit_status_time = from_ms(time_ms)
        if "no_fix" in saved:
            state.no_fix_since = from_ms(saved["no_fix"])
        if "acknowledged" in saved:
            state.emergency_acknowledged_by, time_ms = saved["acknowledged"]
            state.emergency_acknowledged_at = from_ms(time_ms)
        if "zones" in saved:
            state.zones, state.dwelling = tuple(saved["zones"][0]), saved["zones"][1]
        if "texts" in saved:
            state.texts = ReceivedTexts.unpack(saved["texts"])
        if "messages" in saved:
            state.messages = SentMessages.unpack(saved["messages"])
        if "absence" in saved:
            state.absence = Absence(saved["absence"])
        state.rename(name)
        return state
