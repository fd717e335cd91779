import io
import json
from datetime import UTC, datetime

import pytest

from lipgate.cli.pasted import ProtocolId
from lipgate.cli.sources import Source
from tests.pei.bench import REPORT, expected_in
from tests.support.gateways import lipgate
from tests.support.radios import HERE

NOW = datetime(2026, 3, 1, tzinfo=UTC)
LOG = [
    "=~=~=~= PuTTY log 2026.03.01 12:00:00 =~=~=~=",
    "AT+CMGS=1001,16",
    "0A45\x1a",
    "+CMGS: 1",
    "OK",
    "+CTSDSR: 13,1002,0,9001,0,16",
    "",
    "0000",
    "+CTSDSR: 12,1003,0,9001,0,32",
    "82040141",
    f"+CTSDSR: 12,1001,0,9001,0,{len(REPORT) * 4}",
    REPORT,
]


def positions(data):
    source = Source("ext-unknown", NOW, ProtocolId.AUTO, 7)
    return [read() for _, read in source.read(io.BufferedReader(io.BytesIO(data)))]


@pytest.mark.parametrize(
    "stamp",
    [
        "",
        "[2026-03-01 12:00:00.123] ",
        "[Sun Mar 01 12:00:00.123 2026] ",
        "Sun Mar  1 12:00:00 2026 ",
        "Mar 01 12:00:00 ",
        "12:00:00.123 -> ",
        "<12:00:00> ",
        "2026-03-01T12:00:00+01:00\t",
        "2026-03-01 12:00:00,123 RX: ",
        "01.03.2026 12:00:00: ",
        "3/1/2026 1:00:00 PM ",
        "[12:00:00] [RX] - ",
        "1772366400.123 ",
    ],
)
@pytest.mark.parametrize(
    ("end", "encoding"), [("\r\n", "utf-16"), ("\r", "cp1252"), ("\r\r\n", "utf-8-sig")]
)
def test_a_log_is_read_however_it_was_saved(stamp, end, encoding):
    data = "".join(stamp + line + end for line in LOG).encode(encoding)
    assert [position.radio for position in positions(data)] == ["1001"]


@pytest.mark.parametrize("make", ["motorola", "sepura"])
def test_convert_reads_the_sample_logs(shared, make):
    path = shared / f"samples/pei-{make}.log"
    done = lipgate("convert", path, "--to", "geojson")
    assert (done.returncode, done.stderr) == (0, "")
    expected = expected_in(shared, path.read_bytes())
    for feature, (radio, expect) in zip(json.loads(done.stdout)["features"], expected, strict=True):
        place = feature["geometry"] and feature["geometry"]["coordinates"][:2]
        assert feature["properties"]["radio"] == radio
        assert place == (expect["coordinates"] and pytest.approx(expect["coordinates"], abs=1e-6))


def test_replay_keeps_statuses_skips_other_traffic_and_names_damage(gateway):
    text = "\n".join([*LOG, LOG[-2], REPORT[:-4], LOG[-2]])
    done = lipgate("replay", "-", "--to", "{}:{}".format(*gateway.udp), input=text)
    assert "Sent 2 messages" in done.stdout and "Bad lines: 2." in done.stdout
    assert "line 13: +CTSDSR declares" in done.stderr and "line 15: " in done.stderr
    gateway.settle(2)
    assert gateway.get("/v1/radios/1002")["emergency"]
    assert gateway.get("/v1/radios/1001/position")["geometry"]["coordinates"] == HERE


@pytest.mark.parametrize("time", ["2025-05-01T10:00:00Z", "2025-05-01T12:00+02:00", "20250501T10"])
def test_a_json_lines_own_time_dates_its_report(time):
    (position,) = positions(json.dumps({"data": REPORT, "received_at": time}).encode())
    assert position.received_at == datetime(2025, 5, 1, 10, tzinfo=UTC)


@pytest.mark.parametrize("time", ["yesterday", 5, "0001-01-01T00:00:00+05:00"])
def test_a_time_that_is_none_is_named(time):
    with pytest.raises(ValueError, match="must be an ISO time"):
        positions(json.dumps({"data": REPORT, "received_at": time}).encode())
