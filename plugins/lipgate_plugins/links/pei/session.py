"""One connection to a donor radio, from start-up until it is lost. No I/O and no clock.

The caller hands in bytes and the time, calls `advance` again by `deadline`, writes what
`to_write` gives, and acts on the events.
"""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass

from lipgate.formats import PeiReader
from lipgate.plugin import Health

from .calls import Calls, EmergencyCall
from .lines import Lines
from .network import NetworkState
from .references import References
from .replies import is_reply
from .routing import Routing
from .sending import OutgoingSds, Sender
from .settings import PeiSettings
from .terminal import Dialogue, Terminal

_SET_UP_AGAIN_S = 5.0


@dataclass(frozen=True, slots=True)
class Sent:
    outgoing: OutgoingSds
    error: str | None


@dataclass(frozen=True, slots=True)
class RadioInfo:
    """What the radio answered to the queries of the start-up."""

    lines: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class RoutingProblem:
    """A protocol could not be given back."""

    cause: str


Event = (
    PeiReader.Message
    | PeiReader.Damage
    | EmergencyCall
    | Health
    | Sent
    | RadioInfo
    | RoutingProblem
)


def _silence(settings: PeiSettings) -> str:
    if server := settings.server:
        return (
            f"no answer from a radio at {server}; check that it is on, and the port server's "
            "cable, baud rate and raw TCP mode"
        )
    return (
        f"no answer at {settings.baud_rate} baud on {settings.port}; check "
        "baud_rate, flow_control, the cable, and that the radio is on"
    )


class Session:
    """It routes `protocols` to the PEI, and the `optional` ones if the radio allows that."""

    def __init__(
        self,
        settings: PeiSettings,
        now: float,
        protocols: Collection[int] = (),
        optional: Collection[int] = (),
    ) -> None:
        self.events: deque[Event] = deque()
        self.has_left = False
        self._settings = settings
        self._lines, self._reader = Lines(), PeiReader()
        self._terminal = Terminal(now, _silence(settings))
        self._routing = Routing(self._terminal, settings, protocols, optional)
        self._network = NetworkState(self._terminal)
        self._calls, self._references = Calls(), References()
        self._sender = Sender(self._terminal, self._references, settings.encrypt)
        self._queue: deque[OutgoingSds] = deque()
        self._heard_at = self._renew_at = now
        self._dialogue = self._run()
        self.deadline = next(self._dialogue)

    @property
    def own_address(self) -> str | None:
        """The donor radio's SSI or TSI, if it has told it."""
        return self._network.address

    def submit(self, outgoing: OutgoingSds) -> None:
        """A `Sent` event follows, unless the session ends first."""
        self._queue.append(outgoing)
        self.deadline = outgoing.submitted_at

    def leave(self, now: float) -> bool:
        """Stop all other work, and give the routed protocols back to the radio.

        Return False if there are none. Otherwise, call `advance` until `has_left` is set.
        """
        if not self._routing.has_taken_protocols:
            return False
        self._terminal.now = now
        self._dialogue = self._give_back()
        self.deadline = next(self._dialogue)
        return True

    def advance(self, now: float, data: bytes = b"") -> None:
        """Raises `LostError`."""
        self._terminal.now = now
        for line in self._lines.feed(data):
            for found in self._reader.take(line):
                if isinstance(found, str):
                    self._take_line(found, now)
                else:
                    self._receive(found, now)
        self.deadline = self._dialogue.send(None)

    def to_write(self) -> bytes:
        data = bytes(self._terminal.outgoing)
        self._terminal.outgoing.clear()
        return data

    def _take_line(self, line: str, now: float) -> None:
        """An unsolicited line can come inside any answer (clause 6.4.6.7)."""
        self._network.take(line)
        self._sender.take(line)
        is_direct = self._network.is_direct
        if self._settings.emergency_calls and (call := self._calls.take(line, now, is_direct)):
            self.events.append(call)
        self.deadline = self._dialogue.send(line)

    def _receive(self, found: PeiReader.Message | PeiReader.Damage, now: float) -> None:
        if isinstance(found, PeiReader.Message):
            found, self._heard_at = self._references.restore(found), now
            if self._queue and is_reply(found, self._queue[0], self._settings.length_base):
                self._queue[0].is_answered = True
        self.events.append(found)

    def _run(self) -> Dialogue[None]:
        terminal = self._terminal
        while True:
            yield from self._set_up()
            echoed, mode = terminal.echoes, self._network.mode
            # However short the renewal interval is, one message can be sent between renewals.
            while (yield from self._serve()) and terminal.now < self._renew_at:
                if terminal.echoes and not echoed:
                    break  # the radio has restarted
                if self._network.mode != mode:
                    break  # each mode may have its own routing (clause 6.14.4.1)

    def _serve(self) -> Dialogue[bool]:
        """Send, probe or wait, once. Return False after a failure, which may mean a restart."""
        idle_since = max(self._heard_at, self._terminal.answered_at)
        probe_at = idle_since + self._settings.probe_interval_s
        if self._network.needs_poll:
            yield from self._network.poll()
            self._report_health()
        elif self._queue:
            error = yield from self._sender.send(self._queue[0])
            self.events.append(Sent(self._queue.popleft(), error))
            return error is None
        elif self._terminal.now >= probe_at:
            if not (yield from self._terminal.probe()):
                return False
            # The poll is a step of its own, so that a restarted radio is routed first.
            self._network.needs_poll = True
        else:
            yield min(probe_at, self._renew_at)
        return True

    def _report_health(self) -> None:
        error = self._routing.error or self._network.error
        warning = "; ".join(self._routing.warnings) or None
        self.events.append(Health(error is None, error or warning, details=self._network.details))

    def _set_up(self) -> Dialogue[None]:
        terminal = self._terminal
        self._sender.forget_service()
        yield from terminal.probe()
        # By default a radio says only ERROR (clause 6.16.2), also for a route that it has already.
        yield from terminal.ask("AT+CMEE=1")
        self.events.append(RadioInfo(tuple((yield from self._routing.set_up()))))
        yield from self._network.set_up()
        self._report_health()
        wait_s = self._settings.renew_interval_s
        if self._routing.error:
            wait_s = min(wait_s, _SET_UP_AGAIN_S)
        self._renew_at = terminal.now + wait_s

    def _give_back(self) -> Dialogue[None]:
        if kept := (yield from self._routing.give_back()):
            cause = (
                f"the donor radio did not take back protocol {', '.join(map(str, kept))}; "
                "restart it to see those messages on its screen again"
            )
            self.events.append(RoutingProblem(cause))
        self.has_left = True
        while True:
            yield math.inf
