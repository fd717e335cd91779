import json

import pytest
from typer.testing import CliRunner

from lipgate.cli.main import app
from tests.support.gateways import lipgate
from tests.support.radios import HERE, bits, element, long, sds, short

SDS = short()
OCTETS = [SDS[i : i + 2] for i in range(0, len(SDS), 2)]


def run(*arguments, **options):
    return CliRunner().invoke(app, arguments, catch_exceptions=False, **options)


def place(line):
    pdu = json.loads(line)
    return [pdu["longitude"], pdu["latitude"]]


@pytest.mark.parametrize(
    "arguments",
    [
        [SDS],
        [SDS[2:]],
        [SDS[:21]],
        [SDS[2:21]],
        ["0x" + SDS.lower()],
        [" ".join(OCTETS)],
        [":".join(OCTETS)],
        [", ".join(f"0x{octet}" for octet in OCTETS)],
        OCTETS,
        [f"0x{octet}," for octet in OCTETS],
        [SDS[i : i + 4] for i in range(0, len(SDS), 4)],
        ["--protocol-id", "yes", SDS],
    ],
)
def test_hex_as_people_paste_it(arguments):
    result = run("decode", *arguments)
    assert (result.exit_code, result.stderr, place(result.stdout)) == (0, "", HERE)


def test_each_argument_is_a_line_and_a_bad_one_stops_no_other():
    result = run("decode", SDS, "038013022301", "0AXY", "4400")
    kinds = [json.loads(line)["pdu"] for line in result.stdout.splitlines()]
    assert (result.exit_code, kinds) == (1, ["short_report", "immediate_request"])
    assert "LRRP" in result.stderr
    assert "'X' is not a hex digit" in result.stderr


def test_both_readings_are_mentioned_and_can_be_chosen():
    both = sds("01 0001 0 11" + element(1, "1" * 50))
    assert len(both) == 20
    result = run("decode", both)
    assert json.loads(result.stdout)["pdu"] == "immediate_request"
    assert "both readings" in result.stderr
    result = run("decode", "--protocol-id", "no", both)
    assert (json.loads(result.stdout)["pdu"], result.stderr) == ("short_report", "")


def test_a_short_report_that_starts_with_0a_is_read_with_a_warning():
    vancouver = short([-123.75, 45])[2:]
    assert vancouver.startswith("0A")
    result = run("decode", vancouver)
    assert place(result.stdout) == [-123.75, 45]
    assert "If it is the protocol id" in result.stderr


def test_the_length_base_is_an_option_and_a_hint():
    data = long(elements=bits((1, 5), (0, 6), (0, 7), (0x0123456789ABCDEF, 64)))
    assert "length base 8" in run("decode", data).stderr
    decoded = run("decode", "--length-base", "8", data).stdout
    assert run("encode", "--length-base", "8", input=decoded).stdout == data[2:] + "\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_decode_and_encode_work_in_a_pipe(encoding):
    lines = f"# a capture\r\n{SDS}\r\n\r\n {long()} \r\n".encode(encoding)
    decoded = lipgate("decode", input=lines, text=False).stdout.decode()
    encoded = lipgate("encode", input=decoded.encode(encoding), text=False).stdout.decode()
    assert encoded.split() == [SDS[2:], long()[2:]]


def test_encode_takes_indented_json_and_names_bad_lines():
    good = {"pdu": "immediate_request", "report_type": "short"}
    lines = [json.dumps(good, indent=2), "oops", '{"pdu": "immediate"}', json.dumps([good]), "{"]
    result = run("encode", input="\n".join(lines))
    assert (result.exit_code, result.stdout.split()) == (1, ["4580", "4580"])
    assert [line.split(":")[1] for line in result.stderr.splitlines()] == [
        " line 5",
        " line 6",
        " line 8",
    ]


@pytest.mark.parametrize("text", [SDS + "00", SDS[2:] + "00"])
def test_a_flawed_report_is_shown_with_its_fault_and_counts_as_a_failure(text):
    result = run("decode", text)
    assert (result.exit_code, place(result.stdout)) == (1, HERE)
    assert "12 bits follow a short report" in json.loads(result.stdout)["warning"]


def test_a_repeated_protocol_id_shows_no_position():
    result = run("decode", "0A0A0093E9424FA4F9280000")
    assert (result.exit_code, result.stdout) == (1, "")
