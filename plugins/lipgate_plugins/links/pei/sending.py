"""Sending one message: its commands, its late result, and its retries. No I/O and no clock."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from .terminal import Dialogue, Refusal, Terminal

MOST_BITS = 1184

_ATTEMPTS, _RETRY_AFTER_S, _RETRY_WITHIN_S = 3, 0.5, 5.0
_RESULT_S, _INHIBIT_S = 4.0, 10.0
_TRANSIENT, _INHIBITED = frozenset({0, 30, 31, 42}), 41
_TAKEN = re.compile(r"\+CMGS: *([0-9]{1,5})")
_RESULT = re.compile(r"\+CMGS: *([0-9]{1,5}) *, *([45])(?: *,.*)?")


@dataclass(eq=False)
class Parcel:
    """`is_answered` is set from outside, when the addressee is heard to answer."""

    ssi: int
    data: bytes
    submitted_at: float
    is_answered: bool = False


class Failure(NamedTuple):
    cause: str
    may_retry: bool = False


class Sender:
    def __init__(self, terminal: Terminal, encrypt: bool) -> None:
        self._terminal = terminal
        self._encrypt = encrypt
        self._paused_until = -math.inf

    def send(self, parcel: Parcel) -> Dialogue[str | None]:
        """Returns why it failed, if it did."""
        terminal = self._terminal
        if terminal.now < self._paused_until:
            return "sending is paused, because the donor radio is in transmit inhibit"
        attempts = 1
        while failure := (yield from self._attempt(parcel)):
            is_late = terminal.now + _RETRY_AFTER_S > parcel.submitted_at + _RETRY_WITHIN_S
            if not failure.may_retry or attempts == _ATTEMPTS or is_late:
                return failure.cause
            attempts += 1
            yield from terminal.pause(_RETRY_AFTER_S)
        return None

    def _attempt(self, parcel: Parcel) -> Dialogue[Failure | None]:
        # Set each time, since the radio may have restarted.
        answer = yield from self._terminal.ask(f"AT+CTSDS=12,0,0,0,{self._encrypt:d}")
        if answer.refusal:
            return self._refused(answer.refusal)
        if not answer.ok:
            return Failure("the donor radio does not answer", may_retry=True)
        parcel.is_answered = False
        answer = yield from self._terminal.ask(
            f"AT+CMGS={parcel.ssi},{len(parcel.data) * 8}",
            data=f"\n{parcel.data.hex().upper()}\x1a",
        )
        if answer.refusal:
            return self._refused(answer.refusal)
        for index, line in enumerate(answer.lines):
            # A result that came before the radio took this message is another's.
            if taken := _TAKEN.fullmatch(line):
                return (yield from self._result(parcel, int(taken[1]), answer.lines[index:]))
        if answer.ok or parcel.is_answered:
            return (yield from self._result(parcel, None, []))
        # It may have gone out, so it is not sent again.
        return Failure("the donor radio did not confirm the message")

    def _result(
        self, parcel: Parcel, number: int | None, early: list[str]
    ) -> Dialogue[Failure | None]:
        """The result may never come. Silence counts as sent, and so does an answer."""
        until = self._terminal.now + _RESULT_S
        while not parcel.is_answered and (early or self._terminal.now < until):
            line = early.pop(0) if early else (yield until) or ""
            if refusal := Refusal.read(line):
                return self._refused(refusal)
            if (result := _RESULT.fullmatch(line)) and int(result[1]) == number:
                return None if result[2] == "4" else Failure("the donor radio could not send it")
        return None

    def _refused(self, refusal: Refusal) -> Failure:
        if refusal.code == _INHIBITED:
            self._paused_until = self._terminal.now + _INHIBIT_S
        return Failure(f"the donor radio refused ({refusal})", refusal.code in _TRANSIENT)
