"""`lipgate simulate --habit`, and habits behind each feed."""

import json
import socket
from pathlib import Path

import pytest
from typer.testing import CliRunner

from lipgate.cli.main import app
from lipgate.simulator.habits import HABITS
from lipgate.simulator.network import Uplink
from lipgate.simulator.pei_radio import DonorRadio, Make
from tests.support.gateways import lipgate


@pytest.fixture
def link(stack):
    ours = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    ours.bind(("127.0.0.1", 0))
    ours.setblocking(False)
    return ours


def address(link):
    return "{}:{}".format(*link.getsockname())


def test_habits_of_all_radios_and_of_one_add_up(link):
    options = (
        "--radios 4 --interval 0.2 --duration 2 --habit padded --habit 1002=coarse,doubled_id "
        "--habit 1003=other_destination --habit 1004=coarse --habit 1004=disabled"
    )
    finished = lipgate("simulate", "--to", address(link), *options.split())
    heard = {}
    for _ in range(int(finished.stdout.split()[-2])):
        fields = json.loads(link.recv(999))
        heard.setdefault(fields["from"], []).append((fields["to"], fields["bits"]))
    assert (set(heard[1001]), set(heard[1002])) == ({(9001, 96)}, {(9001, 104)})
    # These two only introduce themselves.
    assert heard[1003] == heard[1004] == [(9001, 96)]


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ("--habit slwo", "no habit 'slwo'; did you mean slow?"),
        ("--habit 1003=slow,local-time", "did you mean local_time?"),
        ("--habit xyz", "the choices are answers_other_reason, "),
        ("--habit 7=slow", "7 is not one of the radios 1001 to 1025"),
        ("--habit slow=1003", "write NAME or RADIO=NAME"),
        ("--habit 1003=", "write NAME or RADIO=NAME"),
        ("--habit 1001,1002=slow", "write one radio's SSI"),
        ("--habit other_destination --server 9002", "9002 is the other server"),
    ],
)
def test_a_mistake_is_named(link, options, problem):
    arguments = ["simulate", "--to", address(link), "--duration", "0", *options.split()]
    finished = CliRunner().invoke(app, arguments)
    assert finished.exit_code and problem in finished.stderr


def test_the_command_and_the_manual_list_every_habit():
    listed = CliRunner().invoke(app, ["simulate", "--list-habits"]).stdout
    assert [line.split()[0] for line in listed.splitlines()] == list(HABITS)
    manual = (Path(__file__).parents[2] / "docs/reference/simulator.md").read_text()
    assert [name for name in HABITS if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("make", Make)
@pytest.mark.parametrize(
    "flawed", ["0A0093E9424FA4F928802000", "0A0A0093E9424FA4F9280000", "0AC093E9424FA4F9000200"]
)
def test_a_donor_radio_passes_a_flawed_message_on_unchanged(make, flawed):
    donor = DonorRadio(9001, make, lambda *_: None)
    donor.type(b"AT\rAT+CTSP=1,3,10\r", 0)
    line = donor.hear(Uplink(1001, 9001, bytes.fromhex(flawed)))
    assert f",{len(flawed) * 4}\r\n{flawed}\r\n" in line.decode()
