"""The messages that we write: compact, with a DOCTYPE and units, since clients are fragile."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

from lxml import etree

from lipgate.formats.geojson import Feature
from lipgate.formats.shapes import Circle, shape_of
from lipgate.formats.xml import Element, add, to_bytes
from lipgate.model.position import latest_time

from .geometry import write_shape
from .quality import check_quality
from .results import MlpError
from .terms import Item, Msid, PushAddress, Quality, Style, Version
from .values import write_span, write_time

MEDIA_TYPE = "text/xml"

_DTDS = {"3.4": "MLP_v3_4_1.dtd", "3.5": "MLP_v3_5.dtd"}
_ITEM_TAGS = {"eme_lia": "eme_pos", "eme_lirep": "eme_pos", "emerep": "eme_pos", "tlrep": "trl_pos"}


def _ver(tag: str, version: Version) -> str:
    """The element's fixed `ver`. Early versions raised it only if the element had changed."""
    is_unchanged = version <= "3.1" or (version == "3.2" and tag == "slia")
    return "3.0.0" if is_unchanged and tag != "svc_result" else f"{version}.0"


def _prologue(root: str, version: Version) -> bytes:
    dtd = _DTDS.get(version, f"MLP_{root.upper()}_{version.replace('.', '')}0.DTD")
    return f'<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE {root} SYSTEM "{dtd}">'.encode()


def _add_result(parent: Element, error: MlpError) -> None:
    add(parent, "result", error.result.slogan, resid=f"{error.result:d}")
    add(parent, "add_info", error)


def _add_time(parent: Element, moment: datetime) -> None:
    add(parent, "time", write_time(moment), utc_off="+0000")


def _add_pd(parent: Element, feature: Feature, item: Item, style: Style) -> None:
    assert feature["geometry"]
    properties, pd = feature["properties"], add(parent, "pd")
    detail, shape = properties["detail"], shape_of(feature)
    _add_time(pd, latest_time(datetime.fromisoformat(properties["time"]), properties["max_age_s"]))
    if style.circles_only:
        shape = Circle(properties["accuracy_m"] or detail.get("accuracy_above_m", 0))
    write_shape(pd, feature["geometry"]["coordinates"], shape, decimal=style.decimal)
    # MLP's altitude is above the ellipsoid, and has no way to name another reference.
    if properties["altitude_m"] is not None and "altitude_reference" not in detail:
        add(pd, "alt", round(properties["altitude_m"]))
        if "altitude_uncertainty_m" in detail:
            tag = "alt_acc" if style.version <= "3.1" else "alt_unc"
            add(pd, tag, math.ceil(detail["altitude_uncertainty_m"]))
    if properties["speed_kmh"] is not None:
        add(pd, "speed", round(properties["speed_kmh"] / 3.6))
    if properties["heading_deg"] is not None:
        add(pd, "direction", round(properties["heading_deg"]) % 360)
    if "confidence_percent" in detail:
        add(pd, "lev_conf", math.floor(detail["confidence_percent"]))
    # MLP has no other way to say that `time` may be long after the fix.
    is_undated = properties["time_source"] == "received" and properties["max_age_s"] is None
    is_doubtful = properties["last_known"] and is_undated
    if (item.is_short_of_quality or is_doubtful) and style.version > "3.1":
        add(pd, "qos_not_met")


def _item(tag: str, item: Item, style: Style, now: datetime) -> Element:
    element, msid = etree.Element(tag), item.msid
    add(element, "msid", msid.text, **({"type": msid.type} if msid.type else {}))
    if item.outcome is None:
        _add_time(element, item.time or now)
    elif isinstance(item.outcome, MlpError):
        poserr = add(element, "poserr")
        _add_result(poserr, item.outcome)
        _add_time(poserr, item.time or now)
    else:
        _add_pd(element, item.outcome, item, style)
    if msid.trans_id and tag != "trl_pos" and style.version > "3.1":
        add(element, "trans_id", msid.trans_id)
    return element


class Message:
    """A `svc_result`, built in the order of its content model."""

    def __init__(self, tag: str, style: Style, address: PushAddress | None = None) -> None:
        self._tag, self._style = tag, style
        self._root = etree.Element("svc_result", ver=_ver("svc_result", style.version))
        if address and address.id:
            client = add(add(self._root, "hdr", ver=_ver("hdr", style.version)), "client")
            add(client, "id", address.id)
            if address.pwd:
                add(client, "pwd", address.pwd)
        self._body = add(self._root, tag, ver=_ver(tag, style.version))

    def with_error(self, error: MlpError) -> "Message":
        _add_result(self._body, error)
        return self

    def with_req_id(self, req_id: str) -> "Message":
        add(self._body, "req_id", req_id)
        return self

    def with_items(self, items: Iterable[Item], now: datetime, trigger: str = "") -> "Message":
        """`trigger` is a `trl_trigger` or an `eme_trigger`."""
        parent = self._body
        if self._tag == "emerep":
            parent = add(parent, "eme_event", eme_trigger=trigger)
        for item in items:
            element = _item(_ITEM_TAGS.get(self._tag, "pos"), item, self._style, now)
            if self._tag == "tlrep":
                element.set("trl_trigger", trigger)
            parent.append(element)
        return self

    def with_time_remaining(self, span: timedelta | None) -> "Message":
        if span is not None:
            add(self._body, "time_remaining", write_span(span))
        return self

    def to_bytes(self) -> bytes:
        return _prologue("svc_result", self._style.version) + to_bytes(self._root)


def general_error(error: MlpError, version: Version) -> bytes:
    root = etree.Element("gem", ver=_ver("gem", version))
    _add_result(root, error)
    return _prologue("gem", version) + to_bytes(root)


def report_frame(style: Style) -> tuple[bytes, bytes]:
    """What goes before and after the `pos` elements of an `slrep` that is written as a stream."""
    vers = _ver("svc_result", style.version), _ver("slrep", style.version)
    head = '<svc_result ver="{}"><slrep ver="{}">'.format(*vers).encode()
    return _prologue("svc_result", style.version) + head, b"</slrep></svc_result>"


def report_pos(feature: Feature, style: Style) -> bytes:
    time = datetime.fromisoformat(feature["properties"]["time"])
    return to_bytes(
        _item("pos", check_quality(Msid(feature["id"]), feature, Quality()), style, time)
    )
