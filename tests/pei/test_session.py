import random
import tracemalloc

import pytest

from lipgate.formats import PeiReader
from lipgate.plugin import Health
from lipgate_plugins.links.pei.terminal import LostError
from tests.pei.bench import REPORT, Bench, framed
from tests.support.radios import short

Message, Damage = PeiReader.Message, PeiReader.Damage
POLL = b"AT+CSQ\rAT+CREG?\rAT+CTOM?\r"
STARTUP = (
    b"AT+CMEE=1\rATE0\rAT+GMI?\rAT+CNUMF?\rAT+CTSP=1,3,10\rAT+CTSP=2,2,20\r"
    b"AT+CNUMF?\rAT+CNUM?\rAT+CREG=1\r" + POLL
)
SERVICE, MESSAGE = b"AT+CTSDS=12,0,0,0,0\r", b"AT+CMGS=1001,16\r\n0A45\x1a"


@pytest.fixture
def bench():
    return Bench().up()


def hand_over(bench, number=7):
    assert (bench.submit(), bench.say("OK")) == (SERVICE, MESSAGE)
    assert bench.say("> ", f"+CMGS: {number}", "OK") == b""


def test_start_up_bears_error_35_failed_queries_and_error_38():
    bench = Bench()
    assert bench.wait(0) == b"AT\r"
    assert bench.say("AT", "+CME ERROR: 35") + bench.wait(0.2) == b"AT\r"
    assert bench.say("AT", "OK") + bench.wait(0.2) == b"AT+CMEE=1\r"
    assert bench.say("AT+CMEE=1", "ERROR") + bench.wait(0.2) == b"ATE0\r"
    assert bench.say("ATE0", "OK") == b"AT+GMI?\r"
    assert bench.say("ERROR") + bench.wait(0.2) == b"AT+CNUMF?\r"
    assert bench.wait(2) == b"AT+CTSP=1,3,10\r"
    assert bench.say("+CME ERROR: 38") == b"AT+CTSP=2,2,20\r"
    assert not bench.events(Health)
    bench.agree()
    assert bench.events(Health) == [Health(True)]


def test_refused_routing_is_named_with_its_code_and_tried_again():
    bench = Bench(startup=["AT+CTSP=1,3,10"])
    bench.play({"AT+CTSP=1,3,10": ["+CME ERROR: 39"]})
    (down,) = bench.events(Health)
    assert down.error.startswith("routing refused: AT+CTSP=1,3,10 gave error 39, routing table")
    assert "AT+CTSP=1,3,10" in bench.play({}, 3)
    assert bench.events(Health)[-1].up


def test_an_idle_line_is_probed_and_a_silent_radio_is_lost(bench):
    assert bench.wait(9) + bench.feed(framed()) + bench.wait(9) == b""
    assert bench.wait(1) + bench.agree() == b"AT\r" + POLL
    with pytest.raises(LostError, match="no answer at 38400 baud"):
        bench.wait(14)


def test_routing_is_renewed_on_time():
    bench = Bench(renew_interval_s=5).up()
    assert bench.wait(5) + bench.agree() == b"AT\r" + STARTUP


@pytest.mark.parametrize("sign", [["AT", "OK"], ["+CME ERROR: 35"]])
def test_a_sign_of_a_restart_renews_routing_at_once(bench, sign):
    assert bench.wait(10) == b"AT\r"
    assert (bench.say(*sign) + bench.wait(0.2) + bench.agree()).endswith(STARTUP)


@pytest.mark.parametrize(
    ("header", "digits", "sender", "to"),
    [
        ("12,1001,0,9001,0,12", "0A4", "1001", "9001"),
        ("12,1001,0,9001,0,12,1", "0a40", "1001", "9001"),
        ("12, 1001, , 9001, 0, 12", "0A4", "1001", "9001"),
        ("12,,,9001,0,12", "0A4", None, "9001"),
        ("12,9001,0,12", "0A4", None, "9001"),
        ("12,9001,12", "0A4", None, "9001"),
        ("12,262100100001001,1,5,3,12", "0A4", "262100100001001", None),
        ("12,2620100100001001,5,9001,0,12", "0A4", "2620100100001001", "9001"),
        ("12,02620100100001001,1,9001,0,12", "0A4", "02620100100001001", "9001"),
    ],
)
def test_every_form_is_read_octet_by_octet_inside_an_answer(bench, header, digits, sender, to):
    bench.submit()
    stream = f"AT+CTSDS=12,0,0,0,0\r\r\n+CTSDSR: {header}\r\n{digits}\r\n\r\nOK\r\n".encode()
    assert b"".join(bench.feed(bytes([octet])) for octet in stream) == MESSAGE
    assert list(bench.session.events) == [Message(12, sender, to, 12, b"\x0a\x40")]


@pytest.mark.parametrize(
    "stream",
    [
        b"+CTSDSR: 12,1001,0,9001,0,24\r\n0A45\r\n",
        b"+CTSDSR: 12,1001,0,9001,0,8\r\n0A45\r\n",
        b"+CTSDSR: 12,1001,3,9001,0,16\r\n0A45\r\n",
        b"+CTSDSR: 12,16777216,0,9001,0,16\r\n0A45\r\n",
        b"+CTSDSR: 12,00001001,1,9001,0,16\r\n0A45\r\n",
        b"+CTSDSR: 12,10010,9001,0,16\r\n0A45\r\n",
        b"+CTSDSR: 13,1001,0,9001,0,8\r\n00\r\n",
        b"+CTSDSR: 12,1001,0,9001,0,16\r\n\xfeSR: 12,1002,0,9001,0,16\r\n0A45\r\n",
        b"+CTSDSR: 12,1001,0,9001,0,16\r\n" + MESSAGE,
        b"+CTSDSR: 12,1001,0,9001,0,16\r\n",
        b"0A45\r\n",
    ],
)
def test_a_damaged_message_is_rejected_once_and_alone(bench, stream):
    bench.feed(stream + framed(1003))
    assert (len(bench.events(Damage)), [m.sender for m in bench.events(Message)]) == (1, ["1003"])


@pytest.mark.parametrize("seed", range(20))
def test_noise_costs_only_the_messages_that_it_hits(bench, seed):
    """The noise has no digit: without a checksum, one digit for another cannot be noticed."""
    rng = random.Random(seed)
    noise = bytes(set(range(256)) - set(b"0123456789ABCDEFabcdef"))
    sent, spared, stream = set(), set(), b""
    for ssi in range(1000, 1200):
        digits = "0A" + rng.randbytes(10).hex().upper()
        frame, message = framed(ssi, digits), (str(ssi), bytes.fromhex(digits))
        sent.add(message)
        if rng.random() < 0.3:
            at, burst = rng.randrange(len(frame)), bytes(rng.choices(noise, k=rng.randint(1, 40)))
            frame = frame[:at] + burst + frame[at + rng.choice([0, len(burst)]) :]
        else:
            spared.add(message)
        stream += frame
    while stream:
        size = rng.randint(1, 90)
        bench.feed(stream[:size])
        stream = stream[size:]
    assert spared <= {(m.sender, m.data) for m in bench.events(Message)} <= sent


def test_an_endless_line_takes_no_memory_and_hides_no_message(bench):
    tracemalloc.start()
    for _ in range(200):
        bench.feed(b"A" * 4096)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    bench.feed(framed().lstrip())
    assert peak < 100_000
    assert [m.data.hex().upper() for m in bench.events(Message)] == [REPORT]


def test_one_message_is_in_flight_and_another_ones_result_is_not_its_own(bench):
    hand_over(bench)
    assert bench.submit() + bench.say("+CMGS: 6,5") + bench.wait(3.9) == b""
    assert (bench.wait(0.2), bench.outcomes()) == (SERVICE, [None])
    # The first message's error comes late, into the second one's command.
    assert bench.say("+CME ERROR: 3", "OK") == MESSAGE
    bench.say("+CMGS: 8,5", "+CMGS: 8", "OK", "+CMGS: 7,5", "+CMGS: 8,4,1")
    assert bench.outcomes() == [None, None]


@pytest.mark.parametrize(
    ("line", "cause"),
    [("+CMGS: 7,5", "could not send"), ("+CME ERROR: 40", "direct mode"), ("ERROR", "ERROR")],
)
def test_a_late_failure_fails_the_message(bench, line, cause):
    hand_over(bench)
    bench.wait(3)
    bench.say(line)
    assert cause in bench.outcomes()[0]


@pytest.mark.parametrize("code", [0, 30, 31, 42])
def test_a_passing_error_is_tried_three_times(bench, code):
    written = bench.submit()
    for _ in range(3):
        assert not bench.outcomes()
        written += bench.say("OK") + bench.say("+CMGS: 1", "OK", f"+CME ERROR: {code}")
        written += bench.wait(0.5)
    assert written.count(MESSAGE) == 3
    assert f"error {code}" in bench.outcomes()[0]


def test_a_slow_error_is_not_retried_too_late(bench):
    hand_over(bench)
    for _ in range(2):
        bench.wait(3)
        bench.say("+CME ERROR: 31")
        bench.wait(0.5)
        bench.say("OK", "+CMGS: 8", "OK")
    assert "error 31" in bench.outcomes()[0]


def test_transmit_inhibit_pauses_sending(bench):
    hand_over(bench)
    bench.say("+CME ERROR: 41")
    bench.agree()
    assert SERVICE not in bench.submit() + bench.agree()
    assert ["transmit inhibit" in outcome for outcome in bench.outcomes()] == [True, True]
    bench.wait(10)
    bench.agree()
    assert bench.submit() == SERVICE


def test_an_unconfirmed_message_is_not_sent_twice(bench):
    bench.submit()
    bench.say("OK")
    assert (bench.wait(2), bench.outcomes()) == (
        b"AT\r",
        ["the donor radio did not confirm the message"],
    )


def test_only_the_addressees_answer_ends_the_wait_for_the_result(bench):
    hand_over(bench)
    bench.feed(framed(1001, short(reason=129)) + framed(1002, short(reason=32)))
    assert (len(bench.events(Message)), bench.outcomes()) == (2, [])
    bench.feed(framed(1001, short(reason=32)))
    assert bench.outcomes() == [None]


def test_a_flawed_answer_ends_the_wait_too(bench):
    hand_over(bench)
    bench.feed(f"+CTSDSR: 12,1001,0,9001,0,96\r\n{short(reason=32)}00\r\n".encode())
    assert bench.outcomes() == [None]


def test_encryption_is_asked_for():
    assert Bench(encrypt=True).up().submit() == b"AT+CTSDS=12,0,0,0,1\r"
