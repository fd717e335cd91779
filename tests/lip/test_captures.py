"""Reports from real radios, and a real request. The `expect` values are model-labelled."""

import json
import re

import pytest

from lipgate import lip


@pytest.fixture(scope="module")
def reports(shared):
    lines = (shared / "samples/lip-reports.jsonl").read_text().splitlines()
    assert len(lines) == 95
    return [json.loads(line) for line in lines]


def octets(digits):
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def observed(pdu):
    """The report in the terms of `expect`, where a fix at 0,0 counts as none."""
    is_short = isinstance(pdu, lip.ShortReport)
    place, motion = (pdu, pdu) if is_short else (pdu.location, pdu.velocity)
    coordinates = [place.longitude, place.latitude]
    seen = {
        "pdu": lip.to_dict(pdu)["pdu"],
        "coordinates": coordinates if any(coordinates) else None,
        "speed_kmh": motion.speed_kmh,
        "altitude_m": None if is_short else place.altitude_m,
        "reason_code": pdu.reason,
    }
    if is_short:
        return seen
    if time := pdu.time_of_position:
        seen["time_of_position"] = (
            f"day {time.day} {time.hour:02}:{time.minute:02}:{time.second:02}"
        )
    if result := pdu.find(lip.Result):
        seen["result_code"] = result.code
    if status := pdu.find(lip.StatusValue):
        seen["status"] = status.value
    return seen


def test_reports_read_as_labelled(reports):
    for report in reports:
        for length in (report["bits"], None):
            pdu = lip.decode_sds(octets(report["sds"]), length)
            assert observed(pdu) == report["expect"], report["sds"]


def test_reports_are_written_back_apart_from_fill(reports):
    for report in reports:
        sent = octets(report["sds"])
        again = lip.encode_sds(lip.decode_sds(sent, report["bits"]))
        assert len(again) == len(sent), report["sds"]
        fill = int.from_bytes(again) ^ int.from_bytes(sent)
        assert re.fullmatch("0|1{1,7}0*", f"{fill:b}") and fill < 128, report["sds"]


def test_real_immediate_request(shared):
    notes = (shared / "notes/lip.md").read_text()
    ssi, digits = re.search(r"real immediate request.*SSI (\d+): `(\w+)`", notes).groups()
    destination = lip.Destination(lip.Address(type=lip.AddressType.SSI, ssi=int(ssi)))
    request = lip.ImmediateRequest(report_type=lip.ReportType.SHORT, elements=(destination,))
    assert lip.decode_sds(bytes.fromhex(digits)) == request
    assert lip.encode_sds(request) == bytes.fromhex(digits)
