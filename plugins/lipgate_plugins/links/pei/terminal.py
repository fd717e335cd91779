"""Commands and their answers. No I/O and no clock.

A dialogue with the radio is a generator: it yields the time until which it waits, and is resumed
with the radio's next line, or with `None` when it should only check the time.
"""

import re
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")
Dialogue = Generator[float, str | None, T]

ANSWER_S = 2.0
PROBE_S = 1.0
SETTLE_S = 0.2
ALREADY_ROUTED = 38

_PROBES = 3
_ERROR = re.compile(r"ERROR|\+CME ERROR: *(?:([0-9]{1,5})|[ -~]*)")
_MEANINGS = {
    0: "could not send",
    1: "no connection to the radio",
    2: "the PEI is in use",
    3: "not allowed now",
    4: "not supported",
    5: "PIN required",
    10: "no SIM",
    11: "PIN required",
    12: "SIM blocked",
    13: "SIM failure",
    14: "SIM busy",
    15: "wrong SIM",
    24: "too long",
    28: "answer interrupted",
    30: "out of service",
    31: "no acknowledgement",
    32: "bad data",
    33: "wrong parameter type",
    34: "parameter out of range",
    35: "syntax error",
    36: "data without a command",
    37: "data timed out",
    39: "routing table full",
    40: "not in direct mode",
    41: "transmit inhibit",
    42: "busy",
    43: "not in trunked mode",
    44: "unknown parameter",
    330: "no service centre",
}


class LostError(Exception):
    """The radio does not answer, and the session is over."""


@dataclass(frozen=True, slots=True)
class Refusal:
    code: int | None
    line: str

    @classmethod
    def read(cls, line: str) -> "Refusal | None":
        match = _ERROR.fullmatch(line)
        return cls(int(match[1]) if match[1] else None, line) if match else None

    def __str__(self) -> str:
        if self.code is None:
            return self.line
        return f"error {self.code}, {_MEANINGS.get(self.code, 'meaning unknown')}"


@dataclass(slots=True)
class Answer:
    """With neither `ok` nor `refusal`, the radio did not finish its answer."""

    ok: bool = False
    refusal: Refusal | None = None
    lines: list[str] = field(default_factory=list)


class Terminal:
    """`silence` is the error for a radio that answers no probe."""

    def __init__(self, now: float, silence: str) -> None:
        self._silence = silence
        self.now = now
        self.answered_at = now
        self.echoes = False
        self.outgoing = bytearray()

    def ask(self, command: str, wait_s: float = ANSWER_S, data: str = "") -> Dialogue[Answer]:
        self.outgoing += f"{command}\r{data}".encode()
        answer, until, echoed = Answer(), self.now + wait_s, False
        while self.now < until and not answer.ok:
            line = yield until
            if line == "OK":
                answer.ok, answer.refusal = True, None
            elif line == command:
                echoed = True
            elif line and (refusal := Refusal.read(line)):
                answer.refusal = refusal
                if refusal.code == ALREADY_ROUTED:
                    break
                # If an OK still follows, this error was a late one, about an earlier message.
                until = min(until, self.now + SETTLE_S)
            elif line and line.startswith("+"):
                answer.lines = [*answer.lines[-15:], line]
        if answer.ok or answer.refusal:
            self.answered_at, self.echoes = self.now, echoed
        return answer

    def probe(self) -> Dialogue[bool]:
        """Send AT until the radio answers. Return whether the first attempt succeeded."""
        for attempt in range(_PROBES):
            answer = yield from self.ask("AT", PROBE_S)
            if answer.ok:
                if attempt:  # a late OK to an earlier probe must not answer the next command
                    yield from self.pause(SETTLE_S)
                return not attempt
        refusal = answer.refusal
        raise LostError(f"the radio refuses AT ({refusal})" if refusal else self._silence)

    def pause(self, seconds: float) -> Dialogue[None]:
        until = self.now + seconds
        while self.now < until:
            yield until
