"""The network, its UDP feed and the `simulate` command."""

import json
import socket
import subprocess

import pytest
from geographiclib.geodesic import Geodesic

from lipgate import lip
from lipgate.simulator.fleet import patrolling_fleet
from lipgate.simulator.network import Network
from tests.support.basics import TIMEOUT_S
from tests.support.gateways import LIPGATE, lipgate

LOCATE = bytes.fromhex("0A4580")  # table 6.16, for a short report
LOCATE_FOR_9001 = "0A4591C1002329"  # captured


def network(**options):
    return Network(patrolling_fleet(range(1, 4), 0, 0), **options)


@pytest.mark.parametrize("centre", [(13.4, 52.5), (180, -17)])
def test_a_patrol_moves_as_it_reports(centre):
    [radio] = patrolling_fleet(range(1, 2), 0, 0, centre)
    for now in range(0, 900, 50):
        here, next_ = radio.track(now), radio.track(now + 1)
        step = Geodesic.WGS84.Inverse(
            here.latitude, here.longitude, next_.latitude, next_.longitude
        )
        assert step["s12"] * 3.6 == pytest.approx(here.speed_kmh, rel=0.01)
        assert abs((step["azi1"] - here.heading_deg + 180) % 360 - 180) < 2
        assert abs(here.longitude) <= 180


def test_delay_applies_each_way_and_keeps_order():
    air = network(delay_s=2)
    air.send_down(7, 1, LOCATE, 0)
    assert air.advance(3) == []
    air.delay_s = 0
    air.send_up(2, air.radios[2].occur(lip.TriggerType.EMERGENCY, 3), 3)
    assert air.advance(3.5) == []
    heard = [(each.sender, each.to, lip.decode_sds(each.data).reason) for each in air.advance(4)]
    assert heard == [(1, 7, 32), (2, 9001, 2)]


def test_a_group_reaches_its_members_but_not_the_silent():
    air = network()
    air.groups, air.silent = {500: {1, 2, 99}}, {2}
    air.send_down(7, 500, LOCATE, 0)
    air.send_up(2, air.radios[2].power_on(0), 0)
    assert [each.sender for each in air.advance(0)] == [1]
    assert (air.downlinks, air.radios[2].received) == (1, [])


def test_only_a_radio_addressed_alone_refuses_unasked():
    air = network()
    air.groups[500] = {1}
    reserved = lip.Trigger(type=lip.TriggerType(77), unparsed=lip.Bits(1, 1))
    request = lip.AddTriggerRequest(report_type=lip.ReportType.SHORT, elements=(reserved,))
    for to in (500, 2):
        air.send_down(7, to, lip.encode_sds(request), 0)
    assert [(each.sender, lip.decode_sds(each.data).result) for each in air.advance(0)] == [(2, 26)]


def test_loss_applies_each_way_and_follows_the_seed():
    def run(seed):
        air = network(loss=0.5, seed=seed)
        for now in range(1000):
            air.send_down(7, 1, LOCATE, now)
        return air.advance(1000), len(air.radios[1].received)

    answers, received = run(1)
    assert 440 < received < 560 and 200 < len(answers) < 300
    assert run(1)[0] == answers != run(2)[0]


def test_an_unreadable_message_fails_alone():
    air = network()
    for data in (b"", b"\x0a", b"\x83\x00", LOCATE):
        air.send_down(7, 1, data, 0)
    assert (len(air.advance(0)), air.downlinks) == (1, 4)


def test_simulate_without_a_beacon_announces_its_radios_and_answers(stack):
    ours = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    ours.bind(("127.0.0.1", 0))
    ours.settimeout(TIMEOUT_S)
    options = [
        "--radios",
        "2",
        "--silent",
        "1001",
        "--interval",
        "0",
        "--server",
        "77",
        "--delay",
        "0.01",
        "--seed",
        "3",
    ]
    command = [LIPGATE, "simulate", "--to", "{}:{}".format(*ours.getsockname()), *options]
    stack.callback(stack.enter_context(subprocess.Popen(command)).kill)

    def hear():
        data, peer = ours.recvfrom(999)
        fields = json.loads(data)
        reason = lip.decode_sds(bytes.fromhex(fields["data"])).reason
        return (fields["from"], fields["to"], reason), peer

    first, peer = hear()
    for datagram in [
        [],
        {"to": 1002},
        {"to": 1001, "data": LOCATE.hex()},
        {"to": "1002", "data": LOCATE.hex()},
        {"from": 5, "to": 1002, "data": LOCATE.hex()},
        {"from": 5, "to": 1002, "data": LOCATE_FOR_9001},
    ]:
        ours.sendto(json.dumps(datagram).encode(), peer)
    assert first == (1002, 77, 0)
    assert [hear()[0] for _ in range(3)] == [(1002, to, 32) for to in (77, 5, 9001)]


@pytest.mark.parametrize(
    "option", [("--silent", 5), ("--interval", 0.001), ("--loss", "nan"), ("--delay", "inf")]
)
def test_simulate_names_a_bad_option(option, stack):
    ours = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    ours.bind(("127.0.0.1", 0))
    link = "{}:{}".format(*ours.getsockname())
    finished = lipgate("simulate", "--to", link, "--duration", 0, *option)
    assert finished.returncode and option[0] in finished.stderr
