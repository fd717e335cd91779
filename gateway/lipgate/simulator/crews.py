"""The people at the radios, who press status keys and answer texts. No I/O and no clock."""

import heapq
from collections import deque
from collections.abc import Mapping
from itertools import cycle

from .network import Network
from .shifts import Shift

_ANSWERS_AFTER_S = 4
_ANSWERS = ("Understood.", "Received, thank you.", "Will do.", "Copy that. We will report back.")


class Crews:
    """Each crew sends its status at the first `act`, and then whenever its shift changes it.

    With `known_at`, the control room has the statuses of that time, so they are not sent again.
    """

    def __init__(
        self, network: Network, shifts: Mapping[int, Shift], known_at: float | None = None
    ) -> None:
        self._network, self._shifts = network, shifts
        self._statuses: dict[int, int] = {}
        if known_at is not None:
            self._statuses = {ssi: shift.status(known_at)[0] for ssi, shift in shifts.items()}
        self._changes = [(0.0, ssi) for ssi in sorted(shifts)]
        self._unanswered: deque[tuple[float, int, int]] = deque()
        self._answers = cycle(_ANSWERS)

    def act(self, now: float) -> None:
        self._send_statuses(now)
        self._answer_texts(now)

    def _send_statuses(self, now: float) -> None:
        while self._changes and self._changes[0][0] < now:
            ssi = self._changes[0][1]
            status, until = self._shifts[ssi].status(now)
            heapq.heapreplace(self._changes, (max(until, now), ssi))
            if status != self._statuses.get(ssi):
                self._statuses[ssi] = status
                self._network.send_up(ssi, self._network.radios[ssi].send_status(status, now), now)

    def _answer_texts(self, now: float) -> None:
        radios = self._network.radios
        for ssi, radio in radios.items():
            while radio.mailbox.texts:
                sender = radio.mailbox.texts.pop(0).sender
                self._unanswered.append((now + _ANSWERS_AFTER_S, ssi, sender))
        while self._unanswered and self._unanswered[0][0] <= now:
            _, ssi, to = self._unanswered.popleft()
            self._network.send_up(ssi, radios[ssi].send_text(next(self._answers), now, to=to), now)
