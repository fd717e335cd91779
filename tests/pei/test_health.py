"""The donor's registration, signal and identity, and routes that it refuses."""

import pytest

from lipgate.plugin import Health
from tests.pei.bench import Bench, Cable, framed, health, link, until_up
from tests.support.basics import eventually
from tests.support.gateways import GatewayProcess, lipgate
from tests.support.simulation import ServedSimulation

QUERIES = ["AT+CMEE=1", "AT+CNUMF?", "AT+CNUM?", "AT+CREG=1", "AT+CREG?", "AT+CTOM?", "AT+CSQ"]


def answers(registration=1, mode=0, rssi=20):
    return {
        "AT+CREG?": [f"+CREG: {registration}", "OK"],
        "AT+CTOM?": [f"+CTOM: {mode}", "OK"],
        "AT+CSQ": [f"+CSQ: {rssi},99", "OK"],
    }


def health_after(said, bench=None, seconds=0):
    bench = bench or Bench()
    bench.play(said, seconds)
    return bench.events(Health)[-1]


@pytest.fixture
def simulation(stack):
    return stack.enter_context(ServedSimulation("pei"))


@pytest.mark.parametrize(
    ("registration", "name", "up"),
    [
        ("0", "searching", False),
        ("1,410", "home", True),
        ("2,,,1", "no_network", False),
        ("3", "rejected", False),
        ("4", "unknown", True),
        ("5, 410, 2621001, 2", "visited", True),
    ],
)
def test_the_link_follows_the_registration(registration, name, up):
    found = health_after(answers(registration))
    assert (found.up, found.error is None) == (up, up)
    assert found.details == {"mode": "trunked", "registration": name, "signal_dbm": -73}


@pytest.mark.parametrize(("rssi", "dbm"), [(0, -113), (31, -51), (99, None)])
def test_the_signal_is_in_dbm_whichever_query_the_radio_takes(rssi, dbm):
    said = {"AT+CSQ": ["+CME ERROR: 35"], "AT+CSQ?": [f"+CSQ: {rssi},99", "OK"]}
    assert health_after(said).details.get("signal_dbm") == dbm


@pytest.mark.parametrize(("mode", "up"), [(0, False), (1, True), (2, False), (3, True), (6, True)])
def test_direct_mode_needs_no_network(mode, up):
    assert health_after(answers(2, mode)).up == up


def test_a_change_to_direct_mode_is_no_outage_and_renews_the_routing():
    bench = Bench()
    bench.play(answers())
    bench.session.advance(bench.now, b"\r\n+CREG: 2\r\n")
    assert "AT+CTSP=1,3,10" in bench.play(answers(2, mode=1))
    assert set(bench.events(Health)) == {Health(True)}
    assert bench.events(Health)[-1].details["mode"] == "direct"


@pytest.mark.parametrize("lost", [["+CREG: 2", "OK"], ["+CME ERROR: 30"]])
def test_a_radio_that_reports_no_change_is_asked_at_each_probe(lost):
    bench = Bench()
    assert health_after(answers(), bench).up
    assert not health_after({"AT+CREG?": lost}, bench, 10).up
    assert health_after(answers(), bench, 10).up


@pytest.mark.parametrize("answer", [["ERROR"], ["+CME ERROR: 4"], []])
def test_a_radio_without_the_commands_is_up(answer):
    bench, said = Bench(), dict.fromkeys([*QUERIES, "AT+CSQ?"], answer)
    found = health_after(said, bench, 30)
    assert (found, found.details) == (Health(True), {})
    assert ("AT+CREG?" in bench.play(said, 11)) == bool(answer)


def test_a_lost_network_shows_at_once_and_mends(start, simulation):
    gateway = start(links=[simulation.link | {"name": "donor"}])
    until_up(gateway)
    details = {"mode": "trunked", "registration": "home", "signal_dbm": -73}
    assert health(gateway)["details"] == details
    simulation.call(lambda: simulation.feed.set_registration(2))
    eventually(lambda: not health(gateway)["up"], 5)
    assert "no network" in gateway.call("POST", "/v1/radios/1001/locate").body["detail"]
    assert health(gateway)["details"]["registration"] == "no_network"
    simulation.call(lambda: simulation.feed.set_registration(1))
    until_up(gateway)


def test_refused_statuses_are_never_asked_for_with_profile_1():
    bench = Bench()
    asked = bench.play({"AT+CTSP=2,2,20": ["+CME ERROR: 3"]}, 70)
    assert {each for each in asked if "CTSP" in each} == {"AT+CTSP=1,3,10", "AT+CTSP=2,2,20"}
    assert all(each.up for each in bench.events(Health))


def test_refused_statuses_are_a_warning_and_lip_goes_on(start, simulation, caplog):
    donor = simulation.feed.donor
    donor.refuses_statuses = donor.ends_with_ctrl_z = True
    gateway = start(links=[simulation.link | {"name": "donor", "renew_interval_s": 0.2}])
    until_up(gateway)
    simulation.gateway = gateway
    simulation.radio(1001)
    assert gateway.call("POST", "/v1/radios/1001/locate").status == 200
    assert health(gateway)["error"].startswith("emergency statuses may be missed: routing refused")
    assert caplog.messages == [f"Link donor: {health(gateway)['error']}"]
    with gateway.open("GET", "/metrics") as metrics:
        assert b'lipgate_link_warning{link="donor"} 1' in metrics.read()
    donor.refuses_statuses = False
    eventually(lambda: health(gateway)["error"] is None)


def test_refusing_the_other_location_protocols_is_no_failure():
    refusals = {f"AT+CTSP=1,3,{protocol}": ["+CME ERROR: 39"] for protocol in (3, 131)}
    bench = Bench(optional={3, 131})
    assert health_after(refusals, bench) == Health(True)
    assert not bench.session.leave(bench.now)


def test_a_radio_that_sends_nmea_or_lrrp_shows(start, stack, tmp_path, shared):
    cable = stack.enter_context(Cable(tmp_path / "radio"))
    gateway = start(links=link(tmp_path / "radio"))
    until_up(gateway)
    cable.write((shared / "cases/nmea-in-0x83.log").read_bytes())
    cable.write(framed(2003, "0380130D232F6641B7FAC00616A46B56A1"))
    shown = lambda: [each["wrong_protocol"] for each in gateway.get("/v1/radios")["radios"]]  # noqa: E731
    eventually(lambda: shown() == ["nmea", "lrrp"])


def donor_that_says(path, query, line):
    said = {query.encode(): f"\r\n{line}".encode()}
    return Cable(path, lambda command: said.get(command, b"") + b"\r\nOK\r\n")


def test_check_compares_the_donors_ssi(stack, tmp_path):
    port = tmp_path / "radio"
    stack.enter_context(donor_that_says(port, "AT+CNUMF?", "+CNUMF: 6,09011638300023401"))
    gateway = GatewayProcess(tmp_path, links=link(port))
    gateway.write_config()
    done = lipgate("check", "--config", gateway.config)
    assert "FAIL  link donor: the donor radio is 23401, but gateway.ssi is 9001" in done.stdout
    assert done.returncode == 1


@pytest.mark.parametrize(
    ("query", "line", "home", "says"),
    [
        ("AT+CNUMF?", "+CNUMF: 6,09011638300009001", {}, None),
        ("AT+CNUMF?", "+CNUMF: 0,26210019001", {"mcc": 262, "mnc": 1001}, None),
        ("AT+CNUMF?", "+CNUMF: 0,26210019001", {"mcc": 262, "mnc": 1}, "correct gateway.mcc"),
        ("AT+CNUM?", "+CNUM: 0, 123456\r\n1, 737373", {}, "is 123456, but gateway.ssi is 9001"),
    ],
)
def test_a_running_gateway_compares_it_too(start, stack, tmp_path, query, line, home, says):
    stack.enter_context(donor_that_says(tmp_path / "radio", query, line))
    gateway = start(links=link(tmp_path / "radio"), gateway=home)
    until_up(gateway)
    error = health(gateway)["error"]
    assert says in error if says else error is None


def test_a_report_to_a_group_is_a_position(start, stack, tmp_path):
    cable = stack.enter_context(Cable(tmp_path / "radio"))
    gateway = start(links=link(tmp_path / "radio"))
    until_up(gateway)
    cable.write(framed().replace(b"9001,0", b"500,0"))
    eventually(lambda: gateway.call("GET", "/v1/radios/1001/position").status == 200)
