"""PDUs from XPro's generator, against each field value that it prints. It uses length base 8."""

import json
import re
from dataclasses import fields, is_dataclass

import pytest

from lipgate import lip
from tests.lip.wire import unpack

PDU_WORDS = {
    lip.ShortReport: "SHORT",
    lip.LongReport: "LONG",
    lip.ImmediateRequest: "IMMEDIATE",
    lip.BasicParametersRequest: "-BASIC.* REQ",
    lip.BasicParametersResponse: "-BASIC.* RSP",
    lip.ReportParametersRequest: "REPORT BASIC.* REQ",
    lip.EnableReportingRequest: "ENABLE.* REQ",
    lip.EnableReportingResponse: "ENABLE.* RSP",
    lip.TemporaryControlRequest: "TEMP.* REQ",
    lip.AddTriggerRequest: "ADD.* REQ",
    lip.RemoveTriggerRequest: "REMOVE.* REQ",
    lip.RemoveTriggerResponse: "REMOVE.* RSP",
    lip.ReportTriggersRequest: "REPORT TRIGGER REQ",
}

# For each of our fields, a pattern for the tool's name. Both list them in the order on the air.
NAMES = {
    "max_age_s": "Time_Elapsed",
    "uncertainty_m": "Position_Uncertainty",
    "radius_m": "Position_Uncertainty",
    "speed_kmh": "Horizontal_Velocity$",
    "speed_uncertainty_kmh": "Horizontal_Velocity_Uncertainty",
    "descending": "Sign",
    "vertical_speed_kmh": "Vertical_Velocity$",
    "vertical_speed_uncertainty_kmh": "Vertical_Velocity_Uncertainty",
    "heading_deg": "Travel(_Extended)?$",
    "heading_uncertainty_deg": "Travel_Uncertainty",
    "semi_major_m": "Major",
    "semi_minor_m": "Minor",
    "altitude_reference": "Altitude_Type",
    "reference": "Altitude_Type",
    "altitude_uncertainty_m": "Altitude_Accuracy",
    "acknowledge": "Ack",
    "min_interval_s": "Minimum_Reporting",
    "with_uncertainty": "Return_Value",
    "any_shape": "Preferred_Shape",
    "number": "Digits|Message_Reference",
    "time_s": "Response_Time",
    "recurring": "Recurring",
    "all_triggers": "Removal_Type",
    "factor": "Relative",
    "records": "Backlog_Information",
}
UNITS = {"km/h": 1, "km": 1000, "m": 1, "min": 60, "s": 1, "sec": 1, "deg": 1, "degrees": 1, "%": 1}
ACCURACY_WORDS = {
    lip.HeadingAccuracy: "Direction",
    lip.PositionAccuracy: "Horizontal position",
    lip.SpeedAccuracy: "Horizontal velocity",
    lip.AltitudeAccuracy: "Altitude",
    lip.VerticalSpeedAccuracy: "Vertical velocity",
}


@pytest.fixture(scope="module")
def vectors(shared):
    lines = (shared / "samples/lip-vectors.jsonl").read_text().splitlines()
    assert len(lines) == 44
    return [json.loads(line) for line in lines]


def flatten(value):
    """Each (owner, field, value) on the air, with the codes that our classes only imply."""
    if type(value).__name__.endswith(("Request", "Response")):
        yield value, "request_or", int(type(value).__name__.endswith("Response"))
    if isinstance(value, lip.LongReport):
        yield value, "time_type", 2 if value.time_of_position else 1 if value.time_elapsed else 0
    names = sorted((field.name for field in fields(value)), key="elements".__eq__)
    for name in names:
        item = getattr(value, name)
        if name.startswith("requested_"):
            required = getattr(value, name.replace("requested", "required"))
            yield value, "requested_or_required", (item is not None) + 2 * (required is not None)
        if is_dataclass(item):
            yield from flatten(item)
        elif isinstance(item, tuple):
            for member in item:
                yield from flatten(member)
        elif item is not None and name not in ("reserved", "ip"):  # the tool prints neither
            yield value, name, item


def printed_measure(text):
    number, unit = re.search(r"([\d.,]+) ?(km/h|[a-z]+|%)", text.split("than")[-1]).groups()
    decimals = len(re.split("[.,]", f"{number}.")[1])
    value = float(number.replace(",", ".")) * UNITS[unit]
    return pytest.approx(value, abs=UNITS[unit] / 10**decimals / 2 + 0.05 * (decimals == 0))


def printed_code(text):
    return int((re.search(r"\((\d+)\)$", text) or re.search(r"(\d+)( days)?$", text))[1])


def agrees(name, value, label, text):
    if isinstance(value, str):
        return value == text
    if name in ("longitude", "latitude"):
        code = int(re.search(r"\((\w+)\)", text)[1], 16)
        # The degrees beside the code are the tool's input, up to one step away.
        step = 360 / 2**25
        return abs(value - code * step) < 1e-7 and abs(value - float(text.split()[0])) < step
    if re.match("Horizontal_Position|Half_of", label):
        # The tool's metres stray from the formula of 6.3.14 by a tenth, so its code decides.
        exact = 2 * 1.2 ** (printed_code(text) + 5) - 4
        return value == pytest.approx(exact, abs=0.05)
    if isinstance(value, float):
        return value == printed_measure(text)
    return printed_code(text) == (not value if name == "all_triggers" else value)


def test_every_printed_field(vectors):
    for vector in vectors:
        pdu = lip.decode(bytes.fromhex(vector["hex"]), length_base=8)
        assert re.search(PDU_WORDS[type(pdu)], vector["pdu"])
        for (owner, name, value), (label, text) in zip(flatten(pdu), vector["fields"], strict=True):
            where = f"{vector['hex']}: {name} is {value!r}; {label} is {text}"
            pattern = NAMES.get(name, re.sub("_(m|s|deg|kmh|percent)$", "", name))
            assert re.search(pattern, label, re.IGNORECASE), where
            assert agrees(name, value, label, text), where
            if name == "with_uncertainty":
                assert text.startswith(ACCURACY_WORDS[type(owner)]), where


def test_written_back_apart_from_fill(vectors):
    for vector in vectors:
        sent = bytes.fromhex(vector["hex"])
        again = lip.encode(lip.decode(sent, length_base=8), length_base=8)
        expected = unpack(sent).rstrip("0")
        if "Name_Text" in dict(vector["fields"]):
            # The tool fills the element with zeros, where table 6.98 asks for ones.
            last = dict(vector["fields"])["Name_Text"][-1]
            expected = expected.removesuffix(f"{ord(last):08b}".rstrip("0"))
            expected += f"{ord(last):08b}11111"
        assert unpack(again).rstrip("0") == expected, vector["hex"]
        assert len(again) <= len(sent)
