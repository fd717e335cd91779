"""A simulated radio's texts and statuses. The octets are worked from the SDS-TL layouts."""

import pytest

from lipgate.sds import ReportWanted
from lipgate.simulator.habits import manners_of
from lipgate.simulator.network import Network
from lipgate.simulator.radio import SimulatedRadio
from tests.support.virtual import parked


class Air:
    def __init__(self, *habits):
        self.radio = SimulatedRadio(1001, parked, now=0, manners=manners_of(*habits))
        self.mailbox = self.radio.mailbox
        self.network = Network([self.radio])
        self.network.groups[91] = {1001}

    def tell(self, content, to=1001):
        data = bytes.fromhex(content) if isinstance(content, str) else content
        self.network.send_down(9001, to, data, 0)
        return self.at(0)

    def at(self, now):
        sent = [uplink.data for uplink in self.network.advance(now)]
        return [each if isinstance(each, int) else each.hex(" ").upper() for each in sent]


@pytest.mark.parametrize(
    ("habits", "flags", "at_once", "later"),
    [
        ([], "02", [], []),
        ([], "04", ["82 10 00 08"], []),
        ([], "0C", ["82 10 00 08"], []),
        (["reads_texts"], "04", ["82 10 00 08"], []),
        (["reads_texts"], "08", [], ["82 10 02 08"]),
        (["reads_texts"], "0C", ["82 10 00 08"], ["82 10 02 08"]),
        (["reads_texts", "short_receipts"], "0C", [0x7E08], [0x7F08]),
        (["short_receipts"], "06", ["82 10 00 08"], []),
    ],
)
def test_a_text_gets_the_reports_that_it_asks_for(habits, flags, at_once, later):
    air = Air(*habits)
    assert air.tell(f"82 {flags} 08 01 4869") == at_once
    assert (air.at(4.9), air.at(5), air.at(99)) == ([], later, [])
    assert air.mailbox.texts == [(9001, "Hi", False)]


@pytest.mark.parametrize(("habits", "report"), [([], "82 10 52 08"), (["short_receipts"], 0x7D08)])
def test_a_full_memory_keeps_nothing(habits, report):
    air = Air("memory_full", "reads_texts", *habits)
    assert air.tell("82 0C 08 01 4869") == [report]
    assert air.tell("82 02 09 01 4869") + air.tell("02 01 4869") + air.at(9) == []
    assert air.mailbox.texts == []


def test_parts_are_joined_in_any_order_and_read_only_when_whole():
    air = Air("reads_texts")
    assert air.tell("8A 0C 0B 01 050003 C9 02 02 6F") == ["8A 10 00 0B"]
    assert air.mailbox.texts == []
    assert air.tell("8A 0C 0A 01 050003 C9 02 01 486F") == ["8A 10 00 0A"]
    assert air.mailbox.texts == [(9001, "Hoo", False)]
    assert sorted(air.at(5)) == ["8A 10 02 0A", "8A 10 02 0B"]


def test_a_text_to_a_group_is_kept_and_not_answered():
    air = Air("reads_texts")
    assert air.tell("89 0C 08 01 4869", to=91) + air.at(9) == []
    assert air.mailbox.texts == [(9001, "Hi", True)]


def test_statuses_reports_and_other_protocols_are_kept_apart(caplog):
    air = Air()
    assert air.tell(0x80F7) + air.tell(0x7E08) + air.tell("C3 0102") + air.tell("82100209") == []
    assert air.tell("82 18 00 CA") == ["82 20 01 CA"]
    assert air.tell("82 04 08 7F 4869") == []
    assert air.mailbox.statuses == [(9001, 0x80F7)]
    reports = [(report.reference, report.outcome) for _, report in air.mailbox.reports]
    assert reports == [(8, "received"), (9, "read"), (0xCA, "received")]
    assert [data.hex() for _, data in air.mailbox.other] == ["c30102", "8204087f4869"]
    assert "coding 127" in caplog.text and "4869" not in caplog.text


def test_a_radio_sends_texts_and_statuses_whatever_its_lip_coding_is():
    air = Air("doubled_id")
    radio = air.radio
    outgoing = radio.send_text("Hi", 0, report_wanted=ReportWanted.RECEIVED)
    outgoing += radio.send_text("abcdefghi", 0, most_octets=12)[-1:] + radio.send_status(0x8004, 0)
    air.network.send_up(1001, outgoing, 0)
    assert air.at(0) == ["82 04 01 01 48 69", "8A 02 06 01 05 00 03 02 05 05 69", 0x8004]


def test_a_radio_that_is_off_neither_takes_nor_sends():
    air = Air()
    air.radio.power_off(0)
    assert air.tell("82 0C 08 01 4869") + air.radio.send_text("Hi", 0) == []
    assert air.mailbox.texts == []
