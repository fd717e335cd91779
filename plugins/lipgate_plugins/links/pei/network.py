"""What the donor radio says about its network and itself. No I/O and no clock."""

import re
from collections import Counter

from lipgate.formats import PeiReader

from .terminal import Answer, Dialogue, Terminal

# Clause 6.17.46. Only the states in _UNHEARD take the link down.
_REGISTRATIONS = {
    0: "searching",
    1: "home",
    2: "no_network",
    3: "rejected",
    4: "unknown",
    5: "visited",
}
_NO_NETWORK = 2
_UNHEARD = {
    0: "the donor radio is searching for a network",
    _NO_NETWORK: "the donor radio has no network; check its antenna and its coverage",
    3: "the network has rejected the donor radio; check its subscription",
}
# Clause 6.17.4
_MODES = {
    0: "trunked",
    1: "direct",
    2: "trunked_dual_watch",
    3: "direct_dual_watch",
    5: "direct_gateway",
    6: "direct_repeater",
}
_DIRECT_MODES, _GATEWAY_MODE = (1, 3, 6), 5
_OUT_OF_SERVICE = 30
_MOST_SILENCES = 2
# TS 127 007 gives the signal in steps of 2 dB.
_WEAKEST_DBM, _MOST_RSSI = -113, 31

_REPORT = re.compile(r"\+(CREG|CTOM|CSQ): *([0-9]{1,2}) *(?:,.*)?")
_OWN_ADDRESS = re.compile(r"\+CNUMF?: *[06] *, *([0-9]{1,17}) *(?:,.*)?")


class NetworkState:
    """Every command here is optional: what a radio does not tell stays unknown."""

    def __init__(self, terminal: Terminal) -> None:
        self.address: str | None = None
        self.mode: int | None = None
        self.needs_poll = False
        self._registration: int | None = None
        self._signal_dbm: int | None = None
        self._terminal = terminal
        self._silences: Counter[str] = Counter()
        # The standard's form comes first. Motorola's radios take the other.
        self._signal_queries = ["AT+CSQ", "AT+CSQ?"]

    @property
    def is_direct(self) -> bool:
        return self.mode in _DIRECT_MODES

    @property
    def error(self) -> str | None:
        """Why the radio hears nothing. In direct mode it needs no network."""
        if self._registration is None or self.is_direct or self.mode == _GATEWAY_MODE:
            return None
        return _UNHEARD.get(self._registration)

    @property
    def details(self) -> dict[str, str | int]:
        found: dict[str, str | int] = {}
        if self.mode is not None:
            found["mode"] = _MODES.get(self.mode, "unknown")
        if self._registration is not None and not self.is_direct:
            found["registration"] = _REGISTRATIONS.get(self._registration, "unknown")
        if self._signal_dbm is not None:
            found["signal_dbm"] = self._signal_dbm
        return found

    def take(self, line: str) -> None:
        """Read an answer or an unsolicited line."""
        if own := _OWN_ADDRESS.fullmatch(line):
            self.address = PeiReader.address(own[1])
        elif report := _REPORT.fullmatch(line):
            before, value = (self._registration, self.mode), int(report[2])
            match report[1]:
                case "CREG":
                    self._registration = value
                case "CTOM":
                    self.mode = value
                case _:
                    self._signal_dbm = _WEAKEST_DBM + 2 * value if value <= _MOST_RSSI else None
            # A radio that leaves the network for direct mode may report only the leaving.
            self.needs_poll |= before != (self._registration, self.mode)

    def set_up(self) -> Dialogue[None]:
        # A radio has at least one of these two (clause 6.11.5.1.1).
        for query in ("AT+CNUMF?", "AT+CNUM?"):
            if self.address is None:
                yield from self._ask(query)
        yield from self._ask("AT+CREG=1")
        yield from self.poll()

    def poll(self) -> Dialogue[None]:
        self._signal_dbm = None
        for query in list(self._signal_queries):
            if (yield from self._ask(query)).ok:
                self._signal_queries = [query]
                break
        answer = yield from self._ask("AT+CREG?")
        if answer.refusal and answer.refusal.code == _OUT_OF_SERVICE:
            self._registration = _NO_NETWORK
        yield from self._ask("AT+CTOM?")
        self.needs_poll = False

    def _ask(self, command: str) -> Dialogue[Answer]:
        """Give up a command that the radio ignores, since waiting for it delays messages."""
        if self._silences[command] == _MOST_SILENCES:
            return Answer()
        answer = yield from self._terminal.ask(command)
        is_silent = not (answer.ok or answer.refusal)
        self._silences[command] = self._silences[command] + 1 if is_silent else 0
        if is_silent:
            yield from self._terminal.probe()
        return answer
