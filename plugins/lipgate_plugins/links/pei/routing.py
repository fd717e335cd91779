"""Routing the radio's services to the PEI, and giving them back (clause 6.14.4). No I/O."""

import re
from collections.abc import Collection

from .settings import PeiSettings
from .terminal import ALREADY_ROUTED, PROBE_S, SETTLE_S, Dialogue, Terminal

# NMEA and LRRP come under these ids. They are routed only to show that a radio is misprogrammed.
OTHER_LOCATION_PROTOCOLS = frozenset({3, 131})

# Profile 2 leaves a call with the radio. With profile 1, the radio would wait for us to answer.
_ROUTE_CALLS = "AT+CTSP=2,0,0"
_CALLS, _STATUSES = (0, 0), (2, 20)
_NO_CALLS = "emergency calls may be missed"
_NO_STATUSES = "emergency statuses may be missed"
_ROUTE = re.compile(r"AT\+CTSP=[0-9],([0-9])(?:,([0-9]*)(?:,.*)?)?", re.IGNORECASE)


def _service(command: str) -> tuple[int, int | None] | None:
    """The two layers that a command routes. Without the second, it routes all of the first."""
    route = _ROUTE.fullmatch(command.replace(" ", ""))
    return (int(route[1]), int(route[2]) if route[2] else None) if route else None


def _covering(protocol: int) -> set[tuple[int, int | None]]:
    """The services of table 6.8 that include this protocol."""
    return {(3, protocol), (3, None), (2, None), (2, 24 if protocol < 128 else 25)}


class Routing:
    """Runs `startup`, and then routes what is wanted, except what `startup` routes itself.

    Afterwards, `error` says why LIP cannot arrive, and `warnings` say what else cannot.
    The refusal of a protocol that is only `optional` is no warning.
    """

    def __init__(
        self,
        terminal: Terminal,
        settings: PeiSettings,
        protocols: Collection[int],
        optional: Collection[int],
    ) -> None:
        self.error: str | None = None
        self.warnings: list[str] = []
        self._terminal = terminal
        self._startup = settings.startup
        routed = {_service(command) for command in settings.startup}
        self._routes_calls = settings.emergency_calls and not routed & {_CALLS, (0, None)}
        self._optional = set(optional) - set(protocols)
        # The optional ones come last, since the radio's table of routes can fill up.
        wanted = sorted(protocols) + sorted(self._optional)
        self._protocols = [each for each in wanted if not routed & _covering(each)]
        # An earlier connection may have taken them.
        self._taken = set(self._protocols) - self._optional

    @property
    def has_taken_protocols(self) -> bool:
        return bool(self._taken)

    def set_up(self) -> Dialogue[list[str]]:
        """Return the answers to the queries of `startup`."""
        said: list[str] = []
        error, losses = None, []
        for command in self._startup:
            if command.endswith("?") or command.upper() == "ATE0":
                lines = (yield from self._terminal.ask(command)).lines
                said += [line for line in lines if line.startswith(command[2:-1].upper())]
            elif _service(command) == _STATUSES:
                # Never try profile 1 instead: that can disable a Motorola's own alarm.
                losses.append((_NO_STATUSES, (yield from self._require(command))))
            else:
                refused = yield from self._require(command)
                error = error or refused
        if self._routes_calls:
            losses.append((_NO_CALLS, (yield from self._require(_ROUTE_CALLS))))
        for protocol in self._protocols:
            refused = yield from self._take(protocol)
            if protocol not in self._optional:
                losses.append((f"messages of protocol {protocol} will not arrive", refused))
        self.error, self.warnings = error, [f"{loss}: {why}" for loss, why in losses if why]
        return said

    def give_back(self) -> Dialogue[list[int]]:
        """Return the protocols that the radio did not take back, except optional ones."""
        # Let the answer to an interrupted command pass first.
        yield from self._terminal.pause(SETTLE_S)
        for protocol in [each for each in self._protocols if each in self._taken]:
            answer = yield from self._terminal.ask(f"AT+CTSP=0,3,{protocol}", PROBE_S)
            if not answer.ok and not answer.refusal:
                break
            if not answer.refusal or answer.refusal.code == ALREADY_ROUTED:
                self._taken.discard(protocol)
        return sorted(self._taken - self._optional)

    def _take(self, protocol: int) -> Dialogue[str | None]:
        # It counts as taken meanwhile, because a stop may interrupt the command.
        self._taken.add(protocol)
        if refused := (yield from self._require(f"AT+CTSP=1,3,{protocol}")):
            self._taken.discard(protocol)
        return refused

    def _require(self, command: str) -> Dialogue[str | None]:
        """Try a command twice, so that noise does not pass for a refusal."""
        for _ in range(2):
            answer = yield from self._terminal.ask(command)
            if answer.ok or (answer.refusal and answer.refusal.code == ALREADY_ROUTED):
                return None
            yield from self._terminal.probe()
        if not answer.refusal:
            return f"the radio does not answer {command}"
        what = "routing" if command.upper().startswith("AT+CTSP") else "a start-up command"
        return f"{what} refused: {command} gave {answer.refusal}; check the radio's programming"
