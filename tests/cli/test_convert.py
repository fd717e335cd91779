import json
import os
import re
import subprocess
import threading

import pytest
from typer.testing import CliRunner

from lipgate import lip
from lipgate.cli.main import app
from tests.support.gateways import LIPGATE, lipgate
from tests.support.radios import HERE, THERE, long, result, short

CAPTURE = "\n".join(
    [short(), json.dumps({"from": 7, "data": long(THERE)}), long(None, elements=result(200))]
)


@pytest.fixture
def convert(tmp_path):
    def convert(content, to, *options):
        (tmp_path / "in").write_bytes(content if isinstance(content, bytes) else content.encode())
        arguments = ["convert", str(tmp_path / "in"), "--to", to, *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return convert


def places(text):
    features = json.loads(text)["features"]
    return [(each["id"], each["geometry"] and each["geometry"]["coordinates"]) for each in features]


def drone(at=HERE):
    return {"type": "Feature", "id": "a", "geometry": {"type": "Point", "coordinates": at}}


@pytest.mark.parametrize("first", ["hex", "geojson", "mlp", "gml"])
@pytest.mark.parametrize("second", ["hex", "geojson", "mlp", "gml"])
def test_each_format_converts_to_each(convert, first, second):
    text = CAPTURE
    for to in (first, second, "geojson"):
        done = convert(text, to, "--radio", "1001")
        assert (done.exit_code, done.stderr) == (0, "")
        text = done.stdout
    assert places(text) == [("1001", HERE), ("7", THERE), ("1001", None)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        json.dumps(drone()),
        json.dumps(drone(), indent=2),
        json.dumps([drone()]),
        json.dumps({"features": [drone()], "type": "FeatureCollection"}),
        json.dumps({"type": "FeatureCollection", "features": [drone()]}, indent=1).replace(
            "\n", "\r\n"
        ),
        '<Point gid="a"><pos>45 11.25</pos></Point>',
    ],
)
def test_files_as_they_are_saved(convert, text, encoding):
    assert places(convert(text.encode(encoding), "geojson").stdout) == [("a", HERE)]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"{short()}\nzz\n0A4580\n{short()}", ["line 2", "line 3"]),
        ("\n".join([json.dumps(drone()), '{"type": "Feature"', json.dumps(drone())]), ["line 2"]),
        (json.dumps([drone(), drone([0, 91]), drone()]), ["feature 2"]),
        (json.dumps([drone(), drone(), drone()])[:-9], ["the rest"]),
        (
            "<FeatureCollection>\n"
            + "\n".join(
                f"<member><Point><pos>{p}</pos></Point></member>" for p in ("1 2", "x", "3 4")
            )
            + "</FeatureCollection>",
            ["line 3"],
        ),
    ],
)
def test_bad_items_are_named_and_the_rest_converted(convert, text, named):
    done = convert(text, "geojson")
    assert re.findall(r"^lipgate: (line \d+|feature \d+|the rest)", done.stderr, re.M) == named
    assert (done.exit_code, len(places(done.stdout))) == (1, 2)


def test_an_empty_file_is_an_error_and_the_input_is_never_overwritten(convert, tmp_path):
    assert "no position" in convert("", "mlp").stderr
    assert convert(CAPTURE, "gml", "--output", str(tmp_path / "in")).exit_code == 1
    assert (tmp_path / "in").read_text() == CAPTURE


def test_a_long_file_shows_a_progress_bar_on_a_terminal(tmp_path):
    (tmp_path / "in").write_text(f"{short()}{' ' * 1000}\n" * 1100)
    ours, theirs = os.openpty()
    shown = []

    def watch():
        while b"100%" not in b"".join(shown):
            shown.append(os.read(ours, 4096))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    command = [LIPGATE, "convert", tmp_path / "in", "--to", "hex"]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    )
    watcher.join(10)
    assert (len(done.stdout.split()), b"100%" in b"".join(shown)) == (1100, True)


def test_xml_is_read_as_over_http():
    pd = "<time utc_off='&o;'>20260101000000</time><shape><Point><coord><X>1</X><Y>2</Y></coord>"
    body = f"<svc_result><pos><msid>7</msid><pd>{pd}</Point></shape></pd></pos></svc_result>"
    subset = '<!DOCTYPE svc_result [<!ENTITY o "+0500">]>'
    refused = lipgate("convert", "-", "--to", "geojson", input=subset + body)
    assert "entities are not expanded" in refused.stderr
    plain = '\r\n<?xml version="1.0"?>' + body.replace("&o;", "+0500")
    assert "2025-12-31T19:00" in lipgate("convert", "-", "--to", "geojson", input=plain).stdout
    as_hex = lipgate("convert", "-", "--to", "hex", "--received-at", "2026-03-01", input=plain)
    assert "2025-12-31 is too long ago" in as_hex.stderr


def test_terminals_whose_names_differ_only_in_a_space_stay_apart(convert):
    def report(name):
        address = lip.Address(type=lip.AddressType.NAME, text_coding=lip.TextCoding(1), name=name)
        pdu = lip.LongReport(reason=lip.Reason(0), elements=(lip.Terminal(address=address),))
        return lip.encode_sds(pdu).hex()

    capture = f"{report('Van 1')}\n{report('Van_1')}"
    first, second = (radio for radio, _ in places(convert(capture, "geojson").stdout))
    assert first.startswith("ext-Van_1-") and second == "ext-Van_1"


@pytest.mark.parametrize(
    "text",
    [
        f"{short()}00",
        json.dumps({"from": 7, "data": f"{short()}00"}),
        f"+CTSDSR: 12,7,0,9001,0,112\n0A620100CC010885100E39340E3C\n"
        f"+CTSDSR: 12,7,0,9001,0,96\n{short()}00",
    ],
    ids=["hex", "json", "pei"],
)
def test_a_flawed_report_is_converted_with_its_fault(convert, text):
    result = convert(text, "geojson", "--radio", "7")
    assert (result.exit_code, places(result.stdout)) == (0, [("7", HERE)])
    fault = json.loads(result.stdout)["features"][0]["properties"]["detail"]["fault"]
    assert result.stderr.count(fault) == 1
