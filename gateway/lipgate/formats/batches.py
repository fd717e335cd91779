"""Positions and events as the signed bodies of a webhook."""

import hmac
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import Literal, NamedTuple

from lipgate.model import Event, EventType, Notice, Position

from .documents import event_document, notice_document, to_json
from .geojson import feature
from .mlp.reports import emergency_report, standard_report
from .mlp.terms import Style

BatchFormat = Literal["geojson", "mlp"]

_GEOJSON, _MLP = "application/geo+json", "text/xml; charset=utf-8"


class Batch(NamedTuple):
    """One request's body, and what is in it."""

    body: bytes
    media_type: str
    subjects: Sequence[Position | Event]

    def headers(self, secret: str | None, now: datetime) -> dict[str, str]:
        """The signature covers the time too, so that a receiver can detect a replay."""
        headers = {"Content-Type": self.media_type}
        if secret is not None:
            moment = str(int(now.timestamp()))
            digest = hmac.digest(secret.encode(), f"{moment}.".encode() + self.body, "sha256")
            headers |= {"Lipgate-Timestamp": moment, "Lipgate-Signature": f"sha256={digest.hex()}"}
        return headers


def write_batches(subjects: Sequence[Position | Event], form: BatchFormat) -> list[Batch]:
    """GeoJSON is always one batch. MLP is one for each message, and lacks most types of event."""
    if form == "mlp":
        return list(_mlp_batches(subjects))
    features = [feature(each) for each in subjects if isinstance(each, Position)]
    events = [event_document(each) for each in subjects if isinstance(each, Event)]
    return [Batch(_collection(features, events), _GEOJSON, subjects)]


def notice_batch(notices: Sequence[Notice]) -> Batch:
    features = [notice_document(each) for each in notices if isinstance(each.subject, Position)]
    events = [notice_document(each) for each in notices if isinstance(each.subject, Event)]
    return Batch(_collection(features, events), _GEOJSON, [each.subject for each in notices])


def _collection(features: Sequence[object], events: Sequence[object]) -> bytes:
    return to_json({"type": "FeatureCollection", "features": features, "events": events})


def _is_urgent(subject: Position | Event) -> bool:
    return isinstance(subject, Event) and subject.type.urgent


def _mlp_batches(subjects: Sequence[Position | Event]) -> Iterator[Batch]:
    known = (s for s in subjects if _is_urgent(s) or _is_report(s))
    for is_urgent, group in groupby(known, _is_urgent):
        run = list(group)
        if is_urgent:
            events = (each for each in run if isinstance(each, Event))
            yield from (Batch(emergency_report(each, Style()), _MLP, [each]) for each in events)
        else:
            yield Batch(standard_report(run, Style()), _MLP, run)


def _is_report(subject: Position | Event) -> bool:
    return isinstance(subject, Position) or subject.type == EventType.NO_FIX
