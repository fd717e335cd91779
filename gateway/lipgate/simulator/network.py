"""The air between a gateway and its radios, with loss, delay and silence. No I/O and no clock."""

import logging
import random
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from lipgate import lip

from .coding import encode
from .radio import Manners, Outgoing, SimulatedRadio

log = logging.getLogger(__name__)


class Uplink(NamedTuple):
    """`data` is an SDS, with its protocol id, or the value of a status."""

    sender: int
    to: int
    data: bytes | int


class Network:
    """Each direction is one queue, so nothing overtakes, even when `delay_s` falls."""

    def __init__(
        self,
        radios: Iterable[SimulatedRadio],
        *,
        loss: float = 0.0,
        delay_s: float = 0.0,
        seed: int = 0,
    ) -> None:
        self.radios = {radio.ssi: radio for radio in radios}
        self.groups: dict[int, set[int]] = {}
        self.silent: set[int] = set()
        self.loss = loss
        self.delay_s = delay_s
        self.downlinks = 0
        self._random = random.Random(seed)
        self._down: deque[tuple[float, int, int, lip.Pdu | bytes | int]] = deque()
        self._up: deque[tuple[float, Uplink]] = deque()

    def send_down(self, sender: int, to: int, data: bytes | int, now: float) -> None:
        """`data` is as in `Uplink`."""
        self.downlinks += 1
        pdu: lip.Pdu | bytes | int = data
        if isinstance(data, bytes) and (not data or data[0] == lip.PROTOCOL_ID):
            try:
                pdu = lip.decode_sds(data)
            except lip.DecodeError as error:
                log.warning("Radio %s cannot read %s: %s", to, data[:100].hex().upper(), error)
                return
        arrival = max(now + self.delay_s, self._down[-1][0] if self._down else now)
        self._down.append((arrival, sender, to, pdu))

    def send_up(self, ssi: int, outgoing: list[Outgoing], now: float) -> None:
        """The manners of the radio `ssi`, if there is one, decide how the PDUs are coded."""
        radio = self.radios.get(ssi)
        for to, pdu, is_answer in outgoing:
            if self._gets_through(ssi):
                sds = encode(pdu, radio.manners if radio else Manners(), is_answer=is_answer)
                self._up.append((now + self.delay_s, Uplink(ssi, to, sds)))

    def advance(self, now: float) -> list[Uplink]:
        """Ticks the radios, and gives what has arrived by now."""
        self._deliver_down(now)
        for radio in self.radios.values():
            if outgoing := radio.tick(now):
                self.send_up(radio.ssi, outgoing, now)
        return self.deliver(now)

    def deliver(self, now: float) -> list[Uplink]:
        """Return the messages that have arrived by now, without ticking the radios."""
        self._deliver_down(now)
        arrived = []
        while self._up and self._up[0][0] <= now:
            arrived.append(self._up.popleft()[1])
        return arrived

    def _deliver_down(self, now: float) -> None:
        while self._down and self._down[0][0] <= now:
            arrival, sender, to, pdu = self._down.popleft()
            group = to in self.groups
            # Each member of a group misses a message on its own.
            for ssi in sorted(self.groups[to]) if group else [to]:
                if ssi in self.radios and self._gets_through(ssi):
                    answers = self.radios[ssi].receive(pdu, sender, arrival, group=group)
                    self.send_up(ssi, answers, arrival)

    def _gets_through(self, ssi: int) -> bool:
        return ssi not in self.silent and self._random.random() >= self.loss
