"""Where a delivery goes, and the two parts of an update, which can travel separately."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace

from lipgate.core.fleet.fleet import Fleet
from lipgate.model import Event, EventType, Update

PAGE = 100

Select = Callable[[Update, bool], Update | None]

_MISLEADING_WHEN_LATE = (EventType.EMERGENCY_ACKNOWLEDGED, EventType.RETIRED)


@dataclass(frozen=True)
class Target:
    """An output, or the address of pushes. An emergency waits for at most one batch."""

    deliver: Callable[[Sequence[Update]], Awaitable[None]]
    dead_letter: Callable[[Update, str], None]
    select: Select
    """Returns the wanted part of an update, given whether it has waited through an outage."""
    is_in_emergency: Callable[[str], bool]
    has_lease: Callable[[], bool]
    """Returns false once another node may have taken over."""
    batch_size: int = PAGE
    is_surely_sent: Callable[[Update], bool] = lambda _: True
    """An output may send nothing for some updates. Their delivery says nothing of the receiver."""


def emergency_check(fleet: Fleet) -> Callable[[str], bool]:
    return lambda radio: bool((state := fleet.get(radio)) and state.emergency)


def part_of(update: Update, *, urgent: bool) -> Update:
    return replace(
        update,
        position=None if urgent else update.position,
        events=tuple(each for each in update.events if each.type.urgent == urgent),
        notices=tuple(each for each in update.notices if each.urgent == urgent),
    )


def urgent_event(update: Update) -> Event | None:
    """The emergency or the clearing in an update, which may be only in a notice."""
    subjects = (*update.events, *(notice.subject for notice in update.notices))
    return next((each for each in subjects if isinstance(each, Event) and each.type.urgent), None)


def without_overtaken(fleet: Fleet, select: Select) -> Select:
    """Leave out the events that would mislead after a newer emergency has gone ahead of them."""

    def is_overtaken(subject: object) -> bool:
        if not (isinstance(subject, Event) and subject.type in _MISLEADING_WHEN_LATE):
            return False
        state = fleet.get(subject.radio)
        return bool(state and state.emergency and state.emergency_since != subject.emergency_since)

    def select_current(update: Update, has_waited: bool) -> Update | None:
        selected = select(update, has_waited)
        if selected is None or not any(map(is_overtaken, update.events)):
            return selected
        events = tuple(each for each in selected.events if not is_overtaken(each))
        notices = tuple(each for each in selected.notices if not is_overtaken(each.subject))
        kept = replace(selected, events=events, notices=notices)
        return kept if events or notices or kept.state_changed else None

    return select_current
