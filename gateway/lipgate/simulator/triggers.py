"""A trigger as a radio holds it: its identity, its priority and what it has seen."""

from dataclasses import dataclass
from enum import IntEnum

from lipgate import lip

from .movement import Fix, is_within
from .parameters import Basic, Window, find

Type = lip.TriggerType
Key = tuple[int | None, ...]

PERIODIC = frozenset({Type.MAX_INTERVAL, Type.MAX_DISTANCE})
_ABOUT_A_POINT = frozenset({Type.ARRIVAL_AT_POINT, Type.APPROACHING_POINT, Type.LEAVING_POINT})
_ABOUT_THE_FIX = frozenset({Type.LOST_FIX, Type.REGAINED_FIX})
WATCHING = _ABOUT_A_POINT | _ABOUT_THE_FIX

# Table 6.84, note 2, leaves this to the application. A car cannot cross it between two fixes.
_ARRIVAL_M = 25.0


class Rank(IntEnum):
    """Table A.1. The first two override the minimum interval."""

    FOREGROUND_1 = 1
    FOREGROUND_2 = 2
    FOREGROUND_3 = 3
    BACKGROUND = 4


_RANKS = {
    Type.EMERGENCY: Rank.FOREGROUND_1,
    Type.TRANSMIT_INHIBIT_ON: Rank.FOREGROUND_2,
    Type.TRANSMIT_INHIBIT_OFF: Rank.FOREGROUND_2,
    Type.DMO_ON: Rank.FOREGROUND_2,
    Type.ARRIVAL_AT_DESTINATION: Rank.FOREGROUND_2,
    Type.ARRIVAL_AT_POINT: Rank.FOREGROUND_2,
    Type.POWER_ON: Rank.FOREGROUND_3,
    Type.STATUS: Rank.FOREGROUND_3,
    Type.SERVICE_LOSS: Rank.FOREGROUND_3,
    Type.APPROACHING_POINT: Rank.FOREGROUND_3,
    Type.LEAVING_POINT: Rank.FOREGROUND_3,
    Type.SDS_TYPE_1: Rank.FOREGROUND_3,
}


def key(trigger: lip.Trigger | lip.TriggerKey) -> Key:
    """Table 6.85. A point is rounded to LIP's steps, so that a removal request can match it."""
    longitude, latitude = trigger.longitude, trigger.latitude
    return (
        trigger.type,
        trigger.status,
        trigger.sds_value,
        None if longitude is None else round(longitude * 2**25 / 360),
        None if latitude is None else round(latitude * 2**24 / 180),
    )


@dataclass
class Held:
    """`report_type` is `None` for a programmed trigger, which takes the basic one."""

    trigger: lip.Trigger
    report_type: lip.ReportType | None
    requester: int
    window: Window
    due: bool = False
    reports: int = 0
    _state: bool | None = None
    _differs_since: float | None = None

    def __post_init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        # 5.3.11: intervals and distances count from a first report.
        self.due = self.trigger.type in PERIODIC
        self._state = self._differs_since = None

    def has_started(self, basic: Basic, now: float) -> bool:
        start = basic.window.start if self.window.start is None else self.window.start
        return start is None or now >= start

    def has_stopped(self, basic: Basic, now: float) -> bool:
        stop = basic.window.stop if self.window.stop is None else self.window.stop
        return stop is not None and now >= stop

    def rank(self, basic: Basic) -> Rank:
        """A request's priority replaces the table's (table 6.8, note 6), but not an emergency's."""
        asked = find(self.trigger.elements + basic.elements, lip.RequestPriority)
        if asked and self.trigger.type != Type.EMERGENCY:
            return Rank(Rank.BACKGROUND - asked.priority)
        return _RANKS.get(self.trigger.type, Rank.BACKGROUND)

    def watch(self, fix: Fix | None, now: float) -> None:
        """Becomes due on a change of state, so once for each visit or outage."""
        trigger = self.trigger
        if trigger.type in _ABOUT_THE_FIX:
            state = fix is not None
        elif fix is None or trigger.longitude is None or trigger.latitude is None:
            return
        else:
            radius_m = trigger.radius_m or max(fix.accuracy_m, _ARRIVAL_M)
            state = is_within(fix, trigger.longitude, trigger.latitude, radius_m)
        if self._state is None:
            # A radio that starts at the point reports its arrival.
            self._state = state and trigger.type in _ABOUT_THE_FIX
        if state == self._state:
            self._differs_since = None
            return
        if self._differs_since is None:
            self._differs_since = now
        if now >= self._differs_since + (trigger.detection_interval_s or 0):
            self._state, self._differs_since = state, None
            self.due |= state != (trigger.type in (Type.LEAVING_POINT, Type.LOST_FIX))
