"""Sending one message: its commands, its late result, and its retries. No I/O and no clock."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from lipgate.model import Network

from .references import References
from .terminal import Dialogue, Refusal, Terminal

MAX_BITS = 1184

_ATTEMPTS, _RETRY_AFTER_S, _RETRY_WITHIN_S = 3, 0.5, 5.0
_RESULT_S, _INHIBIT_S = 4.0, 10.0
# A radio that restarts forgets the selected service, but none restarts as quickly as this.
_SERVICE_KEPT_S = 2.0
_TRANSIENT, _INHIBITED = frozenset({0, 30, 31, 42}), 41
_SENT, _FAILED = 4, 5
_SSI, _TSI, _EXTENDED_TSI = 0, 1, 5
_PROGRESS = re.compile(r"\+CMGS:([0-9]{1,5})(?:,([0-9]?)(?:,([0-9]{0,3})(?:,.*)?)?)?")


@dataclass(eq=False)
class OutgoingSds:
    """An SDS or a status to send. The session sets `is_answered` when the addressee replies."""

    ssi: int
    data: bytes = field(repr=False)
    submitted_at: float
    is_answered: bool = False
    is_status: bool = False
    network: Network | None = None

    @property
    def address(self) -> tuple[int, str]:
        """The addressee's identity type and digits (clauses 6.17.11 and 6.5.3)."""
        if self.network is None:
            return _SSI, str(self.ssi)
        mcc, mnc = self.network
        if mcc < 1000 and mnc < 10_000:
            return _TSI, f"{mcc:03}{mnc:04}{self.ssi:08}"
        return _EXTENDED_TSI, f"{mcc:04}{mnc:05}{self.ssi:08}"


class Progress(NamedTuple):
    """A `+CMGS` line (clause 6.13.2.4). Unless it `is_result`, the radio only took the message."""

    number: int
    status: int | None
    reference: int | None

    @classmethod
    def read(cls, line: str) -> "Progress | None":
        if not (match := _PROGRESS.fullmatch(line.replace(" ", ""))):
            return None
        status, reference = (int(each) if each else None for each in match.groups()[1:])
        return cls(int(match[1]), status, reference)

    @property
    def is_result(self) -> bool:
        return self.status in (_SENT, _FAILED)


class Failure(NamedTuple):
    cause: str
    may_retry: bool = False


class Sender:
    def __init__(self, terminal: Terminal, references: References, encrypt: bool) -> None:
        self._references = references
        self._is_result_due = False
        self._latest: tuple[int, OutgoingSds | None] | None = None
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

    def take(self, line: str) -> None:
        """Note the latest message's reference, which may come after its wait has ended."""
        if self._latest and (progress := Progress.read(line)):
            number, outgoing = self._latest
            if outgoing and progress.number == number and progress.reference is not None:
                self._references.note(outgoing.ssi, outgoing.data, progress.reference)

    def forget_service(self) -> None:
        self._service = None

    def _select_service(self, outgoing: OutgoingSds) -> Dialogue[Failure | None]:
        kind, _ = outgoing.address
        service = f"13,{kind}" if outgoing.is_status else f"12,{kind},0,0,{self._encrypt:d}"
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
        overdue = self._latest[0] if self._latest and self._is_result_due else None
        outgoing.is_answered, self._latest = False, None
        answer = yield from self._terminal.ask(
            f"AT+CMGS={outgoing.address[1]},{len(outgoing.data) * 8}",
            data=f"\n{outgoing.data.hex().upper()}\x1a",
        )
        if answer.refusal:
            return self._refused(answer.refusal)
        self._service_until = self._terminal.now + _SERVICE_KEPT_S
        if own := self._own_lines(answer.lines):
            number, lines = own
            # If the radio uses a number again, the next reference may be the earlier message's.
            self._latest = number, (None if number == overdue else outgoing)
            for line in lines:
                self.take(line)
            return (yield from self._result(outgoing, number, lines))
        if answer.ok or outgoing.is_answered:
            return (yield from self._result(outgoing, None, []))
        # The message may have gone out, so do not send it again.
        return Failure("the donor radio did not confirm the message")

    def _own_lines(self, lines: list[str]) -> tuple[int, list[str]] | None:
        """The message's number, and the answer from where the radio took the message.

        A result before that line belongs to an earlier message. If there is no such line, a result
        is this message's own, unless an earlier one is still due.
        """
        found = [(at, each) for at, line in enumerate(lines) if (each := Progress.read(line))]
        own = [(at, each) for at, each in found if not each.is_result]
        for at, progress in own or ([] if self._is_result_due else found):
            return progress.number, lines[at:]
        return None

    def _result(
        self, outgoing: OutgoingSds, number: int | None, early: list[str]
    ) -> Dialogue[Failure | None]:
        """Wait for the late result. If a reply or no result comes, the message counts as sent."""
        until, self._is_result_due = self._terminal.now + _RESULT_S, True
        while not outgoing.is_answered and (early or self._terminal.now < until):
            line = early.pop(0) if early else (yield until) or ""
            if refusal := Refusal.read(line):
                return self._refused(refusal)
            result = Progress.read(line)
            if result and result.is_result and result.number == number:
                self._is_result_due = False
                is_sent = result.status == _SENT
                return None if is_sent else Failure("the donor radio could not send it")
        return None

    def _refused(self, refusal: Refusal) -> Failure:
        if refusal.code == _INHIBITED:
            self._paused_until = self._terminal.now + _INHIBIT_S
        return Failure(f"the donor radio refused ({refusal})", refusal.code in _TRANSIENT)
