"""What requests say about reports: their contents, their destination and their lifetime."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple, TypeVar

from lipgate import lip
from lipgate.model.times import upcoming

E = TypeVar("E", bound=lip.Element)

_ALWAYS_SUPPORTED = (
    lip.PositionAccuracy,
    lip.AltitudeAccuracy,
    lip.SpeedAccuracy,
    lip.VerticalSpeedAccuracy,
    lip.HeadingAccuracy,
    lip.MaxAge,
    lip.MaxResponseTime,
    lip.MessageReference,
    lip.RequestPriority,
)


def find(elements: Iterable[lip.Element], kind: type[E]) -> E | None:
    return next((element for element in elements if isinstance(element, kind)), None)


@dataclass(frozen=True)
class Parameters:
    """Of two elements of one kind, the first counts."""

    report_type: lip.ReportType = lip.ReportType.SHORT
    elements: tuple[lip.Element, ...] = ()

    def find(self, kind: type[E]) -> E | None:
        return find(self.elements, kind)


class Window(NamedTuple):
    """Start and stop in Unix time, each `None` if it was not given."""

    start: float | None = None
    stop: float | None = None


_ALWAYS = Window()


@dataclass(frozen=True)
class Basic:
    """The basic parameters (5.1.3). `destination` is `None` unless programmed or requested."""

    min_interval_s: float
    report_type: lip.ReportType = lip.ReportType.SHORT
    elements: tuple[lip.Element, ...] = ()
    destination: int | None = None
    window: Window = _ALWAYS

    def under(
        self, report_type: lip.ReportType | None, elements: tuple[lip.Element, ...]
    ) -> Parameters:
        """Add the inherited parameters (5.3.2). Call it for each report, since they may change."""
        own_type = self.report_type if report_type is None else report_type
        return Parameters(own_type, elements + self.elements)


def _moment(element: lip.StartTime | lip.StopTime | None, now: float) -> float | None:
    moment = upcoming(element.time, datetime.fromtimestamp(now, UTC)) if element else None
    return moment.timestamp() if moment else None


def window(elements: tuple[lip.Element, ...], now: float) -> Window:
    start = _moment(find(elements, lip.StartTime), now)
    stop = _moment(find(elements, lip.StopTime), now)
    # 5.1.21: a start that has just passed reads as next month's.
    return Window(now if start is not None and stop is not None and stop < start else start, stop)


def destination(elements: tuple[lip.Element, ...], default: int) -> int:
    element = find(elements, lip.Destination)
    return default if element is None or element.address.ssi is None else element.address.ssi


def asked(elements: Iterable[lip.Element]) -> tuple[lip.Element, ...]:
    """The parameters among a request's elements, one of each kind."""
    first: dict[type, lip.Element] = {}
    for element in elements:
        if not isinstance(element, lip.Trigger | lip.Terminal):
            first.setdefault(type(element), element)
    return tuple(first.values())


def supported(elements: tuple[lip.Element, ...], now: float) -> tuple[lip.Element, ...]:
    return tuple(element for element in elements if _is_supported(element, now))


def _is_supported(element: lip.Element, now: float) -> bool:
    if isinstance(element, lip.Destination):
        return element.address.ssi is not None
    if isinstance(element, lip.StartTime | lip.StopTime):
        return _moment(element, now) is not None
    return isinstance(element, _ALWAYS_SUPPORTED)
