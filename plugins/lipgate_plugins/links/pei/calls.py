"""Finding emergency calls among the radio's lines. It only listens. No I/O and no clock."""

import math
import re
from dataclasses import dataclass

from lipgate.formats import PeiReader

# The highest priority of a trunked call (clause 6.17.42), and of a direct one (clause 6.17.43).
_EMERGENCY, _DIRECT_EMERGENCY = "15", "3"
_REPEAT_S = 60.0
_PRIORITY_FIELD = 12
_ADDRESS_TYPES = ("", "0", "1", "5")

# An instance has three digits (clause 6.17.13), which bounds the calls that are remembered.
_INCOMING = re.compile(r"\+CTICN: *([0-9]{1,3}) *,.*")
_RELEASED = re.compile(r"\+CTCR: *([0-9]{1,3})\b")


@dataclass(frozen=True, slots=True)
class EmergencyCall:
    """`caller` is `None` if the call names no SSI or TSI."""

    caller: str | None


@dataclass(slots=True)
class _Call:
    caller: str | None
    raised_at: float = -math.inf


class Calls:
    def __init__(self) -> None:
        self._calls: dict[int, _Call] = {}

    def take(self, line: str, now: float, is_direct: bool) -> EmergencyCall | None:
        """A radio indicates one call many times. It is returned at most once a minute."""
        if released := _RELEASED.search(line):
            self._calls.pop(int(released[1]), None)
        if not (incoming := _INCOMING.search(line)):
            return None
        instance, fields = int(incoming[1]), _fields(incoming[0])
        call, caller = self._calls.get(instance), _caller(kind=fields[3], digits=fields[4])
        # Only the first indication of a call must name its caller. A release may have been lost.
        if call is None or (fields[4] and caller != call.caller):
            call = self._calls[instance] = _Call(caller)
        priority = fields[_PRIORITY_FIELD]
        is_emergency = priority == _EMERGENCY or (is_direct and priority == _DIRECT_EMERGENCY)
        if not is_emergency or now - call.raised_at < _REPEAT_S:
            return None
        call.raised_at = now
        return EmergencyCall(call.caller)


def _fields(line: str) -> list[str]:
    """The parameters of clause 6.15.4.3. Those that the radio left out are empty."""
    fields = line.replace(" ", "").split(",") + [""] * (_PRIORITY_FIELD + 1)
    # Radios of the first two editions may have one more comma before the caller's type (note 3).
    if not fields[3] and len(fields[4]) == 1 and len(fields[5]) > 1:
        del fields[3]
    return fields


def _caller(kind: str, digits: str) -> str | None:
    # A bare SSI has been reported under a TSI's type, and an emergency must not be lost for that.
    if kind not in _ADDRESS_TYPES:
        return None
    return PeiReader.address(digits, kind) or PeiReader.address(digits)
