"""Sending one message: its commands, its late result, and its retries. No I/O and no clock."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from .terminal import Dialogue, Refusal, Terminal

MAX_BITS = 1184

_ATTEMPTS, _RETRY_AFTER_S, _RETRY_WITHIN_S = 3, 0.5, 5.0
_RESULT_S, _INHIBIT_S = 4.0, 10.0
# A radio that restarts forgets the selected service, but none restarts as quickly as this.
_SERVICE_KEPT_S = 2.0
_TRANSIENT, _INHIBITED = frozenset({0, 30, 31, 42}), 41
_ACCEPTED = re.compile(r"\+CMGS: *([0-9]{1,5})")
_RESULT = re.compile(r"\+CMGS: *([0-9]{1,5}) *, *([45])(?: *,.*)?")


@dataclass(eq=False)
class OutgoingSds:
    """An SDS or a status to send. The session sets `is_answered` when the addressee replies."""

    ssi: int
    data: bytes = field(repr=False)
    submitted_at: float
    is_answered: bool = False
    is_status: bool = False


class Failure(NamedTuple):
    cause: str
    may_retry: bool = False


class Sender:
    def __init__(self, terminal: Terminal, encrypt: bool) -> None:
        self._terminal = terminal
        self._encrypt = encrypt
        self._paused_until = self._service_until = -math.inf
        self._service: str | None = None

    def send(self, outgoing: OutgoingSds) -> Dialogue[str | None]:
        """Return the cause of the failure, or `None` if the message was sent."""
        terminal = self._terminal
        if terminal.now < self._paused_until:
            return "sending is paused, because the donor radio is in transmit inhibit"
        attempts = 1
        while failure := (yield from self._attempt(outgoing)):
            self._service = None
            is_late = terminal.now + _RETRY_AFTER_S > outgoing.submitted_at + _RETRY_WITHIN_S
            if not failure.may_retry or attempts == _ATTEMPTS or is_late:
                return failure.cause
            attempts += 1
            yield from terminal.pause(_RETRY_AFTER_S)
        return None

    def forget_service(self) -> None:
        self._service = None

    def _select_service(self, outgoing: OutgoingSds) -> Dialogue[Failure | None]:
        service = "13,0" if outgoing.is_status else f"12,0,0,0,{self._encrypt:d}"
        if service == self._service and self._terminal.now < self._service_until:
            return None
        answer = yield from self._terminal.ask(f"AT+CTSDS={service}")
        if answer.refusal:
            return self._refused(answer.refusal)
        if not answer.ok:
            return Failure("the donor radio does not answer", may_retry=True)
        self._service = service
        return None

    def _attempt(self, outgoing: OutgoingSds) -> Dialogue[Failure | None]:
        if failure := (yield from self._select_service(outgoing)):
            return failure
        outgoing.is_answered = False
        answer = yield from self._terminal.ask(
            f"AT+CMGS={outgoing.ssi},{len(outgoing.data) * 8}",
            data=f"\n{outgoing.data.hex().upper()}\x1a",
        )
        if answer.refusal:
            return self._refused(answer.refusal)
        self._service_until = self._terminal.now + _SERVICE_KEPT_S
        for index, line in enumerate(answer.lines):
            # A result before the radio accepted this message belongs to an earlier message.
            if accepted := _ACCEPTED.fullmatch(line):
                return (yield from self._result(outgoing, int(accepted[1]), answer.lines[index:]))
        if answer.ok or outgoing.is_answered:
            return (yield from self._result(outgoing, None, []))
        # The message may have gone out, so do not send it again.
        return Failure("the donor radio did not confirm the message")

    def _result(
        self, outgoing: OutgoingSds, number: int | None, early: list[str]
    ) -> Dialogue[Failure | None]:
        """Wait for the late result. If a reply or no result comes, the message counts as sent."""
        until = self._terminal.now + _RESULT_S
        while not outgoing.is_answered and (early or self._terminal.now < until):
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
