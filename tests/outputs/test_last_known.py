"""No format shows a last known fix as a current one."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from lipgate.formats import feature, write_position
from lipgate.formats.readers import features_in_xml
from lipgate.formats.records import Record, RecordReader
from lipgate.formats.table import COLUMNS, cells
from lipgate.formats.tracks import KML_HEAD, KML_TAIL, kml_placemark
from lipgate.model import Event, EventType, Position
from lipgate.model.features import position_from_feature
from lipgate_plugins.outputs.cot.messages import Messages
from lipgate_plugins.outputs.osmand.queries import event_query, position_query
from tests.support.xml import parse, valid_mlp

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
KEPT = Position(
    radio="1001",
    time=NOON,
    max_age_s=5.0,
    received_at=NOON + timedelta(seconds=30),
    longitude=11.25,
    latitude=45.0,
    last_known=True,
)
UNDATED = replace(KEPT, max_age_s=None)


@pytest.mark.parametrize("last_known", [True, False])
@pytest.mark.parametrize(
    "written_and_read",
    [
        feature,
        lambda fix: RecordReader().feature(
            Record([*zip(COLUMNS, cells(feature(fix)), strict=True)])
        ),
        lambda fix: features_in_xml(write_position(fix, "gml"))[0],
        lambda fix: features_in_xml(KML_HEAD + kml_placemark(feature(fix)) + KML_TAIL)[0],
    ],
    ids=["geojson", "csv", "gml", "kml"],
)
def test_the_mark_is_written_and_read(written_and_read, last_known):
    fix = replace(KEPT, last_known=last_known)
    assert position_from_feature(written_and_read(fix), "1001", NOON) == fix


def test_traccar_is_told_that_it_is_not_valid():
    alarm = Event(type=EventType.EMERGENCY, radio="1001", seq=1, time=NOON, report=KEPT)
    assert position_query(KEPT)["valid"] == event_query(alarm, NOON)["valid"] == "false"


def test_a_cot_marker_keeps_its_time_and_says_what_it_is():
    kept, undated = map(parse, map(Messages("a-f-G", "x-", timedelta(1)).marker, (KEPT, UNDATED)))
    assert kept.get("time") == "2026-03-01T12:00:00.000Z"
    assert kept.findtext(".//remarks") == "Last known position, from 2026-03-01T12:00:00.000Z."
    assert undated.findtext(".//remarks") == "Last known position, of unknown age."


def test_mlp_keeps_its_time_and_marks_an_unknown_age():
    kept, undated = (valid_mlp(write_position(fix, "mlp")) for fix in (KEPT, UNDATED))
    assert (kept.findtext(".//time"), kept.find(".//qos_not_met")) == ("20260301120000", None)
    assert undated.find(".//qos_not_met") is not None
