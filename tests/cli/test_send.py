"""`send`."""

import json
import re

import pytest

from lipgate.simulator.mailbox import Text
from lipgate.simulator.manners import Manners
from tests.cli.running import documents, on_a_terminal, running
from tests.support.basics import TIMEOUT_S, eventually
from tests.support.gateways import lipgate
from tests.support.radios import short


@pytest.fixture
def gateway(brigade):
    return brigade()


@pytest.fixture
def radio(gateway, simulate):
    return simulate(gateway).radio(1001)


def test_a_text_is_received(gateway, radio):
    shown = on_a_terminal("send", 1001, "Zurück zur Wache", "--flash", "--url", gateway.url)
    assert re.fullmatch(r"Message \d+ to 1001: received\n", shown)
    assert radio.mailbox.texts == [Text(9001, "Zurück zur Wache", is_flash=True)]


def test_a_long_text_goes_in_parts(gateway, radio):
    shown = on_a_terminal("send", 1001, "x" * 1900, "--url", gateway.url)
    assert shown.endswith("received, in 16 parts\n")
    assert radio.mailbox.texts == [Text(9001, "x" * 1900)]


def test_what_needs_no_receipt_is_sent(gateway, radio):
    for options in ["--status 0x80F2", "--status 32772", "--data c001", "Hello --report none"]:
        finished = lipgate("send", 1001, *options.split(), "--url", gateway.url)
        assert (finished.returncode, finished.stderr) == (0, "")
        assert json.loads(finished.stdout)["outcome"] == "sent"
    eventually(lambda: radio.mailbox.texts)
    assert radio.mailbox.statuses == [(9001, 0x80F2), (9001, 0x8004)]
    assert radio.mailbox.other == [(9001, b"\xc0\x01")]


def test_a_text_is_read(gateway, air):
    air.send(1001, short())
    gateway.settle(1)
    with running("send", 1001, "Hello", "--report", "read", "--url", gateway.url) as send:
        reference = air.receive()["data"][4:6]
        air.send(1001, f"821002{reference}")  # SDS-REPORT: consumed by destination
        out, errors = send.communicate(timeout=TIMEOUT_S)
    assert (send.returncode, json.loads(out)["outcome"], errors) == (0, "read", "")


def test_a_missing_receipt_is_told_and_is_no_failure(gateway, air):
    air.send(1001, short())
    gateway.settle(1)
    finished = lipgate("send", 1001, "Hello", "--timeout", 0.5, "--url", gateway.url)
    assert (finished.returncode, json.loads(finished.stdout)["outcome"]) == (0, "sent")
    assert "not reported it as received" in finished.stderr
    later = finished.stderr.partition("run: lipgate ")[2].split()
    assert [event["outcome"] for event in documents(gateway, *later)] == ["sent", "queued"]


def test_a_refused_text_is_a_failure(gateway, simulate):
    simulate(gateway).radio(1001, manners=Manners(memory_full=True))
    finished = lipgate("send", 1001, "Hello", "--url", gateway.url)
    assert (finished.returncode, finished.stdout) == (1, "")
    assert "did not reach radio 1001" in finished.stderr


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("", 2, "exactly one"),
        ("Hello --status 32772", 2, "exactly one"),
        ("--status 80F2", 2, "0x8004"),
        ("--status 0", 1, "32768"),
        ("--data 0A00", 1, "pass_protocols"),
        ("Hello --timeout nan", 1, "lipgate: "),
        ("Hello --timeout inf", 1, "lipgate: "),
    ],
)
def test_a_wrong_message_is_not_sent(gateway, radio, options, status, cause):
    finished = lipgate("send", 1001, *options.split(), "--url", gateway.url)
    assert (finished.returncode, gateway.get("/v1/events?type=message")["events"]) == (status, [])
    assert cause in finished.stderr
    assert "Traceback" not in finished.stderr
