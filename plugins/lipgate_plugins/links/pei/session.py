"""One connection to a donor radio, from start-up until it is lost. No I/O and no clock.

The caller hands in bytes and the time, calls `advance` again by `deadline`, writes what
`to_write` gives, and acts on the events.
"""

import math
import re
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass

from lipgate.formats import PeiReader
from lipgate.plugin import Health

from .lines import Lines
from .replies import is_reply
from .sending import OutgoingSds, Sender
from .settings import PeiSettings
from .terminal import ALREADY_ROUTED, SETTLE_S, Dialogue, Terminal

_PROBES, _PROBE_S = 3, 1.0
_SET_UP_AGAIN_S = 5.0
_ROUTE = re.compile(r"AT\+CTSP=[0-9],3,([0-9]+)(?:,.*)?", re.IGNORECASE)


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
    """A protocol other than LIP could not be routed or given back. The link stays up."""

    cause: str


Event = PeiReader.Message | PeiReader.Damage | Health | Sent | RadioInfo | RoutingProblem


class LostError(Exception):
    """The radio does not answer, and the session is over."""


class Session:
    """It routes `protocols` to the PEI, except those that the `startup` setting routes itself."""

    def __init__(self, settings: PeiSettings, now: float, protocols: Collection[int] = ()) -> None:
        self.events: deque[Event] = deque()
        self.has_left = False
        routes = (_ROUTE.fullmatch(command.replace(" ", "")) for command in settings.startup)
        self._protocols = sorted(set(protocols) - {int(route[1]) for route in routes if route})
        self._refused: set[int] = set()
        self._settings = settings
        self._lines, self._reader = Lines(), PeiReader()
        self._terminal = Terminal(now)
        self._sender = Sender(self._terminal, settings.encrypt)
        self._queue: deque[OutgoingSds] = deque()
        self._heard_at = self._renew_at = now
        self._dialogue = self._run()
        self.deadline = next(self._dialogue)

    def submit(self, outgoing: OutgoingSds) -> None:
        """A `Sent` event follows, unless the session ends first."""
        self._queue.append(outgoing)
        self.deadline = outgoing.submitted_at

    def leave(self, now: float) -> bool:
        """Stop all other work, and give the routed protocols back to the radio.

        Return False if there are none. Otherwise, call `advance` until `has_left` is set.
        """
        routed = [protocol for protocol in self._protocols if protocol not in self._refused]
        if routed:
            self._terminal.now = now
            self._dialogue = self._give_back(routed)
            self.deadline = next(self._dialogue)
        return bool(routed)

    def advance(self, now: float, data: bytes = b"") -> None:
        """Raises `LostError`."""
        self._terminal.now = now
        for line in self._lines.feed(data):
            for found in self._reader.take(line):
                if isinstance(found, str):
                    self.deadline = self._dialogue.send(found)
                else:
                    self._receive(found, now)
        self.deadline = self._dialogue.send(None)

    def to_write(self) -> bytes:
        data = bytes(self._terminal.outgoing)
        self._terminal.outgoing.clear()
        return data

    def _receive(self, found: PeiReader.Message | PeiReader.Damage, now: float) -> None:
        self.events.append(found)
        if isinstance(found, PeiReader.Message):
            self._heard_at = now
            if self._queue and is_reply(found, self._queue[0], self._settings.length_base):
                self._queue[0].is_answered = True

    def _run(self) -> Dialogue[None]:
        terminal = self._terminal
        while True:
            yield from self._set_up()
            echoed = terminal.echoes
            # However short the renewal interval is, one message can be sent between renewals.
            while (yield from self._serve()) and terminal.now < self._renew_at:
                if terminal.echoes and not echoed:
                    break  # the radio has restarted

    def _serve(self) -> Dialogue[bool]:
        """Send, probe or wait, once. Return False after a failure, which may mean a restart."""
        if self._queue:
            error = yield from self._sender.send(self._queue[0])
            self.events.append(Sent(self._queue.popleft(), error))
            return error is None
        idle_since = max(self._heard_at, self._terminal.answered_at)
        probe_at = idle_since + self._settings.probe_interval_s
        if self._terminal.now >= probe_at:
            return (yield from self._probe())
        yield min(probe_at, self._renew_at)
        return True

    def _probe(self) -> Dialogue[bool]:
        """Send AT until the radio answers. Return whether the first attempt succeeded."""
        for attempt in range(_PROBES):
            answer = yield from self._terminal.ask("AT", _PROBE_S)
            if answer.ok:
                if attempt:  # a late OK to an earlier probe must not answer the next command
                    yield from self._terminal.pause(SETTLE_S)
                return not attempt
        if answer.refusal:
            raise LostError(f"the radio refuses AT ({answer.refusal})")
        if server := self._settings.server:
            raise LostError(
                f"no answer from a radio at {server}; check that it is on, and the port server's "
                "cable, baud rate and raw TCP mode"
            )
        raise LostError(
            f"no answer at {self._settings.baud_rate} baud on {self._settings.port}; check "
            "baud_rate, flow_control, the cable, and that the radio is on"
        )

    def _set_up(self) -> Dialogue[None]:
        terminal = self._terminal
        self._sender.forget_service()
        yield from self._probe()
        said: list[str] = []
        error = None
        for command in self._settings.startup:
            if command.endswith("?") or command.upper() == "ATE0":
                answer = yield from terminal.ask(command)
                said += answer.lines
            else:
                refused = yield from self._require(command)
                error = error or refused
        yield from self._route_protocols()
        self.events += [RadioInfo(tuple(said)), Health(error is None, error)]
        wait_s = self._settings.renew_interval_s
        self._renew_at = terminal.now + (min(wait_s, _SET_UP_AGAIN_S) if error else wait_s)

    def _route_protocols(self) -> Dialogue[None]:
        for protocol in self._protocols:
            refused = yield from self._require(f"AT+CTSP=1,3,{protocol}")
            if not refused:
                self._refused.discard(protocol)
            elif protocol not in self._refused:
                self._refused.add(protocol)
                cause = f"messages of protocol {protocol} will not arrive: {refused}"
                self.events.append(RoutingProblem(cause))

    def _give_back(self, protocols: list[int]) -> Dialogue[None]:
        # Let the answer to an interrupted command pass first.
        yield from self._terminal.pause(SETTLE_S)
        kept = []
        for index, protocol in enumerate(protocols):
            answer = yield from self._terminal.ask(f"AT+CTSP=0,3,{protocol}", _PROBE_S)
            if not answer.ok and not answer.refusal:
                kept += protocols[index:]
                break
            if answer.refusal and answer.refusal.code != ALREADY_ROUTED:
                kept.append(protocol)
        if kept:
            cause = (
                f"the donor radio did not take back protocol {', '.join(map(str, kept))}; "
                "restart it to see those messages on its screen again"
            )
            self.events.append(RoutingProblem(cause))
        self.has_left = True
        while True:
            yield math.inf

    def _require(self, command: str) -> Dialogue[str | None]:
        """Try a start-up command twice, so that noise does not take the link down."""
        for _ in range(2):
            answer = yield from self._terminal.ask(command)
            if answer.ok or (answer.refusal and answer.refusal.code == ALREADY_ROUTED):
                return None
            yield from self._probe()
        if not answer.refusal:
            return f"the radio does not answer {command}"
        what = "routing" if command.upper().startswith("AT+CTSP") else "a start-up command"
        return f"{what} refused: {command} gave {answer.refusal}; check the radio's programming"
