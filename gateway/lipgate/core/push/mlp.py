"""The MLP reports that follow the journal: `tlrep`, `emerep` and `slrep`."""

from collections.abc import Sequence
from datetime import datetime

from lipgate.core.access import Client
from lipgate.formats import feature
from lipgate.formats.mlp.messages import Message
from lipgate.formats.mlp.quality import judged
from lipgate.formats.mlp.results import MlpError, Result, without_fix
from lipgate.formats.mlp.terms import (
    Item,
    Msid,
    Quality,
    Style,
    TriggeredPush,
    Version,
)
from lipgate.model import Event, EventType, Notice, Position

HEADERS = {"Content-Type": "text/xml; charset=utf-8"}


def style_of(client: Client, version: Version | None = None, *, circles: bool = False) -> Style:
    settings = client.mlp
    return Style(
        version or settings.version,
        settings.coordinates == "decimal",
        settings.circles_only or circles,
    )


def _item(msid: Msid, subject: Position | Event, quality: Quality) -> Item:
    position: Position | None
    if isinstance(subject, Position):
        position = subject
    elif subject.type == EventType.NO_FIX or (subject.report and subject.report.has_fix):
        position = subject.report
    else:
        position = subject.last_position or subject.report
    item = judged(msid, feature(position), quality) if position else Item(msid, without_fix(None))
    return item._replace(time=subject.time)


def triggered_report(
    client: Client,
    push: TriggeredPush,
    notices: Sequence[Notice],
    stop: datetime | None,
    now: datetime,
) -> bytes:
    subjects = [notice.subject for notice in notices]
    items = [_item(push.msids.get(s.radio, Msid(s.radio)), s, push.quality) for s in subjects]
    if not push.with_position:
        items = [item._replace(outcome=None) for item in items]
    style = style_of(client, push.version, circles=push.circles_only)
    return (
        Message("tlrep", style, push.address)
        .with_req_id(push.req_id)
        .with_items(items, now, push.trigger)
        .with_time_remaining(stop - now if stop else None)
        .to_bytes()
    )


def cancellation(client: Client, push: TriggeredPush, msids: list[Msid], now: datetime) -> bytes:
    info = f"Client {client.id} may no longer locate it."
    error = MlpError(Result.CANCELLATION_OF_TRIGGERED_LOCATION_REQUEST, info)
    message = Message("tlrep", style_of(client, push.version), push.address)
    items = [Item(msid, error) for msid in msids]
    return message.with_req_id(push.req_id).with_items(items, now, push.trigger).to_bytes()


def emergency_report(client: Client, event: Event) -> bytes:
    trigger = "EME_ORG" if event.type == EventType.EMERGENCY else "EME_REL"
    item = _item(Msid(event.radio), event, Quality())
    return Message("emerep", style_of(client)).with_items([item], event.time, trigger).to_bytes()


def standard_report(client: Client, positions: Sequence[Position]) -> bytes:
    items = [_item(Msid(position.radio), position, Quality()) for position in positions]
    return Message("slrep", style_of(client)).with_items(items, positions[-1].time).to_bytes()
