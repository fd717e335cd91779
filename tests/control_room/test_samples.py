"""Each sample of a text and of a status, through a running gateway."""

import json

from tests.control_room.helpers import FMS, ON_SCENE, TEXTS, events, fields
from tests.support.radios import short


def samples(shared, name):
    return [json.loads(line) for line in (shared / "samples" / name).read_text().splitlines()]


def open_message(gateway, air, radio, reference):
    """Sends texts until one has this reference, and returns that one's id."""
    for _ in range(256):
        body = {"text": "x", "report": "read", "timeout_s": 0.02}
        answer = gateway.call("POST", f"/v1/radios/{radio}/messages", body)
        if answer.status == 200 and bytes.fromhex(air.receive()["data"])[2] == reference:
            return answer.body["message"]
    raise AssertionError("no text had the reference")


def outcomes(gateway, radio, message):
    found = events(gateway, f"radio={radio}&type=message")
    return [each["outcome"] for each in found if each["message"] == message]


def test_each_text_gives_its_event_and_its_answer(shared, start, connect):
    gateway = start(air=TEXTS)
    air, radio, all_samples = connect(gateway), 1000, samples(shared, "sds-text.jsonl")
    for count, sample in enumerate(all_samples, 1):
        expect = sample["expect"]
        number, of = (expect.get("part", {}).get(key, 1) for key in ("number", "of"))
        radio += number == 1
        air.send(radio, sample["sds"], bits=sample["bits"], to=9001)
        gateway.settle(count)
        is_whole = "text" in expect and number == of
        found = fields(events(gateway, f"radio={radio}"), "type", "text", "incomplete")
        assert found == ([("text", expect["text"] * of, False)] if is_whole else []), sample
        if "answer" in expect:
            assert fields([air.receive()], "to", "data") == [(radio, expect["answer"])]
    assert air.is_quiet()
    assert gateway.get("/v1/rejects")["rejects"] == []
    assert len(all_samples) >= 18


def test_each_report_gives_its_outcome(shared, gateway, air):
    reports = [
        ({"data": each["sds"]}, expect["reference"], expect["delivery_status"] == 2)
        for each in samples(shared, "sds-text.jsonl")
        if (expect := each["expect"])["type"] == "report"
    ]
    reports += [
        ({"status": each["status"]}, expect["reference"], expect["short_report"] == "consumed")
        for each in samples(shared, "statuses.jsonl")
        if "short_report" in (expect := each["expect"])
    ]
    assert len(reports) == 5
    received = 0
    for radio, (report, reference, is_read) in enumerate(reports, 1001):
        air.send(radio, short())
        gateway.settle(received := received + 1)
        message = open_message(gateway, air, radio, reference)
        air.send(radio, **report)
        gateway.settle(received := received + 1)
        expected = ["queued", "sent", "received", "read"][: 4 if is_read else 3]
        assert outcomes(gateway, radio, message) == expected
        assert events(gateway, f"radio={radio}&type=status") == []
        if not air.is_quiet(0.1):
            assert air.receive()["data"].startswith("8220")


def test_each_status_is_an_event_and_only_some_replace_the_state(shared, start, connect):
    gateway = start(air=FMS)
    air = connect(gateway)
    keys = [each for each in samples(shared, "statuses.jsonl") if "fms" in each["expect"]]
    assert len(keys) == 10
    for radio, sample in enumerate(keys, 1):
        air.send(radio, status=ON_SCENE)
        air.send(radio, status=sample["status"])
        gateway.settle(2 * radio)
        state, event = gateway.get(f"/v1/radios/{radio}"), events(gateway, f"radio={radio}")[-1]
        kept = sample["status"] if sample["expect"]["replaces_unit_state"] else ON_SCENE
        assert (state["unit_status"], state["emergency"]) == (kept, sample["expect"]["emergency"])
        assert (event["type"], event["status"]) == ("status", sample["status"])
        assert event["status_name"]
