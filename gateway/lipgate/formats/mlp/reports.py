"""Positions and events as MLP's unsolicited reports: `slrep` and `emerep`."""

from collections.abc import Sequence

from lipgate.formats.geojson import feature
from lipgate.model import Event, EventType, Position

from .messages import Message
from .quality import check_quality
from .results import without_fix
from .terms import Item, Msid, Quality, Style


def item_of(msid: Msid, subject: Position | Event, quality: Quality) -> Item:
    position: Position | None
    if isinstance(subject, Position):
        position = subject
    elif subject.type == EventType.NO_FIX or (subject.report and subject.report.has_fix):
        position = subject.report
    else:
        position = subject.last_position or subject.report
    item = (
        check_quality(msid, feature(position), quality)
        if position
        else Item(msid, without_fix(None))
    )
    return item._replace(time=subject.time)


def emergency_report(event: Event, style: Style) -> bytes:
    trigger = "EME_ORG" if event.type == EventType.EMERGENCY else "EME_REL"
    item = item_of(Msid(event.radio), event, Quality())
    return Message("emerep", style).with_items([item], event.time, trigger).to_bytes()


def standard_report(subjects: Sequence[Position | Event], style: Style) -> bytes:
    items = [item_of(Msid(each.radio), each, Quality()) for each in subjects]
    return Message("slrep", style).with_items(items, subjects[-1].time).to_bytes()
