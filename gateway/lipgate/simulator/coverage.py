"""Which of one radio's messages get through, and when."""

import math
from typing import NamedTuple

from lipgate import lip

from .manners import Manners


class Outgoing(NamedTuple):
    """`pdu` is a LIP PDU, the octets of another SDS, or the value of a status."""

    to: int
    pdu: lip.Pdu | bytes | int
    is_answer: bool = False


class Coverage:
    def __init__(self, created_at: float) -> None:
        self.backlog_due_at = math.inf
        self._created_at = created_at
        self._backlog: list[Outgoing] = []
        self._messages = 0

    def outage_left_s(self, manners: Manners, now: float) -> float:
        outage = manners.coverage_outage
        return outage.remaining_s(now - self._created_at) if outage else 0

    def hears(self, manners: Manners, now: float) -> bool:
        return not self.outage_left_s(manners, now) and self._survives(manners)

    def send(self, outgoing: list[Outgoing], manners: Manners, now: float) -> list[Outgoing]:
        """What gets through now, which includes the backlog after an outage."""
        if left_s := self.outage_left_s(manners, now):
            self._backlog += outgoing
            self.backlog_due_at = now + left_s
            return []
        outgoing = outgoing + self._backlog[::-1]
        self._backlog, self.backlog_due_at = [], math.inf
        return [each for each in outgoing if self._survives(manners)]

    def _survives(self, manners: Manners) -> bool:
        self._messages += 1
        return not manners.loses_every or self._messages % manners.loses_every != 0
