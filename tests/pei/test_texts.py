"""Routing other protocols to the PEI, giving them back, and choosing the service."""

import pytest

from lipgate.formats import PeiReader
from lipgate.plugin import Health
from lipgate_plugins.links.pei.sending import OutgoingSds
from lipgate_plugins.links.pei.session import RoutingProblem
from tests.pei.bench import Bench, Cable, framed, link, recording, until_up
from tests.support.basics import eventually
from tests.support.gateways import GatewayProcess, lipgate
from tests.support.radios import short
from tests.support.simulation import ServedSimulation

SDS_SERVICE, STATUS_SERVICE = b"AT+CTSDS=12,0,0,0,0\r", b"AT+CTSDS=13,0\r"
TEXT, STATUS = b"AT+CMGS=1001,48\r\n820408014869\x1a", b"AT+CMGS=1001,16\r\n80F7\x1a"
TEXT_PROTOCOLS = [2, 9, 130, 137, 138]


def routes(commands):
    return [command for command in commands if "CTSP" in command]


def submit(bench, digits="820408014869", **options):
    bench.session.submit(OutgoingSds(1001, bytes.fromhex(digits), bench.now, **options))
    return bench.wait(0)


def test_the_service_is_selected_after_a_change_or_a_pause():
    bench, sent = Bench().up(), ("+CMGS: 1", "OK", "+CMGS: 1,4")
    assert submit(bench) + bench.say("OK") + bench.say(*sent) == SDS_SERVICE + TEXT
    assert submit(bench) + bench.say(*sent) == TEXT
    written = submit(bench, "80F7", is_status=True) + bench.say("OK") + bench.say(*sent)
    assert written == STATUS_SERVICE + STATUS
    assert submit(bench) + bench.say("OK") + bench.say(*sent) == SDS_SERVICE + TEXT
    assert bench.wait(2) + submit(bench) == SDS_SERVICE
    assert bench.outcomes() == [None] * 4


@pytest.mark.parametrize(
    "receipt", [framed(1001, "82100008"), b"+CTSDSR: 13,1001,0,9001,0,16\r\n7E08\r\n"]
)
def test_only_its_own_receipt_ends_the_wait_for_a_text(receipt):
    bench = Bench().up()
    submit(bench)
    bench.say("OK")
    bench.say("+CMGS: 1", "OK")
    bench.feed(framed(1001, "82100009") + framed(1002, "82100008") + framed(1001, short(reason=32)))
    assert bench.outcomes() == []
    bench.feed(receipt)
    assert bench.outcomes() == [None]


@pytest.mark.parametrize("own", ["AT+CTSP=2,3,2", "AT+CTSP=2,2,24"])
def test_a_protocol_that_startup_routes_is_left_alone(own):
    bench = Bench(protocols={2, 195}, startup=[own])
    assert routes(bench.play({})) == [own, "AT+CTSP=1,3,195"]
    assert bench.events(Health) == [Health(True)]
    assert bench.session.leave(bench.now)
    assert bench.wait(0.2) + bench.say("OK") == b"AT+CTSP=0,3,195\r"
    assert bench.session.has_left


@pytest.mark.parametrize(
    "lines", [["+CMGS: 1,,77", "OK", "+CMGS: 1,4"], ["+CMGS: 1", "OK", "+CMGS: 1,4,77"]]
)
def test_a_receipt_for_the_radios_own_reference_gets_the_gateways(lines):
    bench = Bench().up()
    submit(bench)
    bench.say("OK")
    bench.say(*lines)
    bench.feed(framed(1001, "8210004D") + framed(1002, "8210004D") + framed(1001, "82044D4D"))
    bench.say("+CTSDSR: 13,1001,0,9001,0,16", "7E4D", "+CTSDSR: 13,1001,0,9001,0,16", "804D")
    found = [each.data.hex().upper() for each in bench.events(PeiReader.Message)]
    assert found == ["82100008", "8210004D", "82044D4D", "7E08", "804D"]


def test_a_late_reference_under_a_repeated_number_is_not_the_next_texts():
    bench = Bench().up()
    for digits in ("820408014869", "820409014869"):
        submit(bench, digits)
        bench.say("OK")
        bench.say("+CMGS: 0", "OK")
        bench.wait(4 if digits == "820408014869" else 0)
    bench.say("+CMGS: 0,4,8")
    bench.feed(framed(1001, "82100008"))
    assert bench.events(PeiReader.Message)[0].data[3] == 8


def test_leaving_interrupts_a_message_and_gives_up_on_a_silent_radio():
    bench = Bench(protocols={2, 130}).up()
    submit(bench)
    bench.session.leave(bench.now)
    assert bench.say("OK") + bench.wait(1.3) == b"AT+CTSP=0,3,2\r"
    (problem,) = bench.events(RoutingProblem)
    assert "did not take back protocol 2, 130" in problem.cause
    assert bench.session.has_left


@pytest.mark.parametrize("texts", [False, True])
def test_texts_are_taken_from_the_donor_only_while_the_gateway_runs(start, stack, tmp_path, texts):
    commands = []
    stack.enter_context(Cable(tmp_path / "radio", recording(commands)))
    gateway = start(links=link(tmp_path / "radio"), air={"texts": texts})
    until_up(gateway)
    gateway.stop()
    taken = [*TEXT_PROTOCOLS * texts, 3, 131]
    assert routes(commands)[2:] == [f"AT+CTSP={to},3,{each}" for to in (1, 0) for each in taken]


def test_a_refused_text_route_is_one_warning_and_lip_goes_on(start, stack, caplog):
    simulation = stack.enter_context(ServedSimulation("pei"))
    donor = simulation.feed.donor
    donor.unroutable = {130}
    gateway = start(links=[simulation.link | {"renew_interval_s": 0.1}], air={"texts": True})
    simulation.attach(gateway)
    simulation.radio(1001)
    for _ in range(3):
        assert gateway.call("POST", "/v1/radios/1001/locate").status == 200
    (warning,) = caplog.messages
    assert "protocol 130 will not arrive" in warning and "error 39" in warning
    donor.unroutable = set()
    eventually(lambda: simulation.call(lambda: donor.routed) == {3, 10, 131, *TEXT_PROTOCOLS})
    gateway.stop()
    assert donor.routed == {10}


def test_a_check_leaves_the_routing_of_texts_alone(stack, tmp_path):
    commands = []
    stack.enter_context(Cable(tmp_path / "radio", recording(commands)))
    gateway = GatewayProcess(tmp_path, links=link(tmp_path / "radio"), air={"texts": True})
    gateway.write_config()
    assert lipgate("check", "--config", gateway.config).returncode == 0
    assert routes(commands) == ["AT+CTSP=1,3,10", "AT+CTSP=2,2,20"]
