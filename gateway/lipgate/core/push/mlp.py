"""How MLP is written for a client, and the `tlrep`s of its subscriptions."""

from collections.abc import Sequence
from datetime import datetime

from lipgate.core.access import Client
from lipgate.formats.mlp.messages import Message
from lipgate.formats.mlp.reports import item_of
from lipgate.formats.mlp.results import MlpError, Result
from lipgate.formats.mlp.terms import Item, Msid, Style, TriggeredPush, Version
from lipgate.model import Notice

HEADERS = {"Content-Type": "text/xml; charset=utf-8"}


def style_of(client: Client, version: Version | None = None, *, circles: bool = False) -> Style:
    settings = client.mlp
    return Style(
        version or settings.version,
        settings.coordinates == "decimal",
        settings.circles_only or circles,
    )


def triggered_report(
    client: Client,
    push: TriggeredPush,
    notices: Sequence[Notice],
    stop: datetime | None,
    now: datetime,
) -> bytes:
    subjects = [notice.subject for notice in notices]
    items = [item_of(push.msids.get(s.radio, Msid(s.radio)), s, push.quality) for s in subjects]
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
