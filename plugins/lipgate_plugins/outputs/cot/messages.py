"""Cursor on Target events, each an XML document of its own. No I/O and no clock."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from lxml import etree

from lipgate.model import Position

_UNKNOWN = "9999999"
# TAK's streaming protocol has a newline after the declaration, and none after the event.
_DECLARATION = b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
# LIP's tightest bound on a fix's age. A wider one is put into words.
_CURRENT_S = 5
# XML cannot hold these even as references, and a server hangs up on the first.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Emergency:
    radio: str
    name: str | None
    since: datetime
    fix: Position | None


@dataclass(frozen=True, slots=True)
class Messages:
    cot_type: str
    uid_prefix: str
    lifetime: timedelta

    def marker(self, fix: Position) -> bytes:
        """A marker carries the time of its fix, so one from a backlog does not look fresh."""
        event, detail = self._event(self._uid(fix.radio), self.cot_type, fix.latest_time, fix)
        etree.SubElement(detail, "contact", callsign=_callsign(fix.radio, fix.name))
        # The schema requires both course and speed, and has no value for an unknown course.
        if fix.heading_deg is not None and fix.speed_kmh is not None:
            course, speed = _decimal(round(fix.heading_deg, 2) % 360), _decimal(fix.speed_kmh / 3.6)
            etree.SubElement(detail, "track", course=course, speed=speed)
        if fix.last_known or _earliest_time(fix):
            etree.SubElement(detail, "remarks").text = _last_known(fix)
        return _document(event)

    def removal(self, radio: str, time: datetime) -> bytes:
        """Without `__forcedelete`, TAK would only show the marker as stale."""
        uid = self._uid(radio)
        event, detail = self._event(f"{uid}-delete", "t-x-d-d", time, None)
        etree.SubElement(detail, "link", uid=uid, type=self.cot_type, relation="none")
        etree.SubElement(detail, "__forcedelete")
        return _document(event)

    def alert(self, emergency: Emergency, time: datetime) -> bytes:
        radio, fix = emergency.radio, emergency.fix
        callsign = _callsign(radio, emergency.name)
        event, detail = self._event(self._alert_uid(radio), "b-a-o-tbl", time, fix)
        etree.SubElement(detail, "link", uid=self._uid(radio), type=self.cot_type, relation="p-p")
        etree.SubElement(detail, "contact", callsign=f"{callsign}-Alert")
        etree.SubElement(detail, "emergency", type="911 Alert").text = callsign
        where = _last_known(fix) if fix else "Position unknown."
        remarks = f"Radio {radio} is in emergency since {_time(emergency.since)}. {where}"
        etree.SubElement(detail, "remarks").text = remarks
        return _document(event)

    def cancellation(self, emergency: Emergency, time: datetime) -> bytes:
        radio = emergency.radio
        event, detail = self._event(self._alert_uid(radio), "b-a-o-can", time, emergency.fix)
        etree.SubElement(detail, "emergency", cancel="true").text = _callsign(radio, emergency.name)
        return _document(event)

    def _uid(self, radio: str) -> str:
        return self.uid_prefix + radio

    def _alert_uid(self, radio: str) -> str:
        return f"{self._uid(radio)}-9-1-1"

    def _event(
        self, uid: str, kind: str, time: datetime, fix: Position | None
    ) -> tuple[etree._Element, etree._Element]:
        start, stale = _time(time), _time(time + self.lifetime)
        times = {"time": start, "start": start, "stale": stale}
        event = etree.Element("event", times, version="2.0", uid=uid, type=kind, how="m-g")
        etree.SubElement(event, "point", _point(fix))
        return event, etree.SubElement(event, "detail")


def _last_known(fix: Position) -> str:
    latest = _time(fix.latest_time)
    if earliest := _earliest_time(fix):
        return f"Last known position, from between {_time(earliest)} and {latest}."
    if fix.age_s(fix.time) is not None:
        return f"Last known position, from {latest}."
    if fix.last_known:
        return "Last known position, of unknown age."
    return f"Last known position, from {latest} or earlier."


def _earliest_time(fix: Position) -> datetime | None:
    """The start of the period in which the fix was taken, if the report gave a wide one."""
    age_s = fix.age_s(fix.time)
    return fix.time - timedelta(seconds=age_s) if age_s and age_s > _CURRENT_S else None


def _point(fix: Position | None) -> dict[str, str]:
    # CoT requires a point in every event, even in an alert without a position.
    point = {"lat": "0", "lon": "0", "hae": _UNKNOWN, "ce": _UNKNOWN, "le": _UNKNOWN}
    if fix:
        point["lat"], point["lon"] = _decimal(fix.latitude, 7), _decimal(fix.longitude, 7)
        point["ce"] = _decimal(fix.accuracy_m)
        # CoT's height is above the ellipsoid, so leave out one with a user-defined reference.
        if fix.altitude_m is not None and "altitude_reference" not in fix.detail:
            point["hae"] = _decimal(fix.altitude_m)
            point["le"] = _decimal(fix.detail.get("altitude_uncertainty_m"))
    return point


def _decimal(value: float | None, places: int = 2) -> str:
    return _UNKNOWN if value is None else f"{value:z.{places}f}".rstrip("0").rstrip(".")


def _time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _callsign(radio: str, name: str | None) -> str:
    return _NOT_IN_XML.sub("\ufffd", name or radio)


def _document(event: etree._Element) -> bytes:
    return _DECLARATION + etree.tostring(event, encoding="utf-8")
