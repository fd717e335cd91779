import hashlib
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from lipgate import lip
from lipgate.simulator.movement import Fix
from tests.mlp.helpers import HERE_DMS, THERE_DMS, loc_type, pushaddr, resid, slir, where
from tests.support.basics import ROOT, eventually, free_port
from tests.support.gateways import client
from tests.support.radios import THERE, bits, element, long, result, sds, short
from tests.support.virtual import holds
from tests.support.xml import parse, valid_mlp

ONE_SECOND = "<resp_timer>1</resp_timer>"
QUICK = f"<eqop>{ONE_SECOND}</eqop>"


@pytest.fixture
def radios(gateway, simulate):
    """1001 was last at HERE, and is now at THERE. 1002 was heard, and is silent."""
    radios = simulate(gateway)
    radios.radio(1001, track=lambda _: Fix(*THERE, speed_kmh=36, heading_deg=90))
    radios.introduce(1002)
    return radios


def test_each_radio_of_a_list_has_its_own_outcome(ask, radios, version):
    slia = ask(slir(1001, 1002, 1003, 2001, "a b", more=QUICK), version)
    assert slia.get("ver") == ("3.0.0" if version == "3.1" else f"{version}.0")
    assert [resid(pos) for pos in slia] == [None, 5, 4, 202, 4]
    assert where(slia[0]) == THERE_DMS
    assert [slia[0].findtext(f".//{tag}") for tag in ("radius", "speed", "direction")] == [
        "20",
        "10",
        "90",
    ]
    assert "SSI 9001" in slia[1].findtext(".//add_info")


@pytest.mark.parametrize(
    ("version", "vers", "dtd"),
    [
        ("3.0", ["3.0.0", "3.0.0"], "MLP_SVC_RESULT_300.DTD"),
        ("3.2", ["3.2.0", "3.0.0"], "MLP_SVC_RESULT_320.DTD"),
        ("3.3", ["3.3.0", "3.3.0"], "MLP_SVC_RESULT_330.DTD"),
    ],
)
def test_versions_without_a_dtd_are_answered_in_their_own(ask, radios, version, vers, dtd):
    slia = ask(slir(1001), version)
    assert [slia.getparent().get("ver"), slia.get("ver")] == vers
    assert slia.getroottree().docinfo.system_url == dtd


def test_msids_are_answered_as_they_were_sent(ask, radios):
    ends = "<start_msid><msid>01001</msid></start_msid><stop_msid><msid>01002</msid></stop_msid>"
    named = f"<msid>49301</msid><trans_id>t</trans_id><msid_range>{ends}</msid_range>"
    named += "<msid_group>Fire</msid_group>"
    slia = ask(f"<slir><msids>{named}</msids>{loc_type('LAST')}</slir>")
    assert [(pos[0].text, pos[0].get("type")) for pos in slia] == [
        *[("49301", None), ("01001", None), ("01002", None)],
        *[("1001", "OPE_ID"), ("1002", "OPE_ID")],
    ]
    assert ([where(pos) for pos in slia], slia[0].findtext("trans_id")) == ([HERE_DMS] * 5, "t")


@pytest.mark.parametrize(
    ("name", "eqop", "expected"),
    [
        ("CURRENT", "", [THERE_DMS, 5]),
        ("LAST", "", [HERE_DMS, HERE_DMS]),
        ("LAST", "<max_loc_age>60</max_loc_age>", [201, 201]),
        ("CURRENT_OR_LAST", "", [THERE_DMS, HERE_DMS]),
        ("CURRENT_OR_LAST", "<max_loc_age>60</max_loc_age>", [THERE_DMS, 5]),
        ("LAST_OR_CURRENT", "", [HERE_DMS, HERE_DMS]),
        ("LAST_OR_CURRENT", "<hor_acc>10</hor_acc>", [THERE_DMS, 5]),
        ("INITIAL", "", [THERE_DMS, HERE_DMS]),
    ],
)
def test_loc_types(ask, radios, name, eqop, expected):
    slia = ask(
        slir(1001, 1002, more=f"<eqop><resp_timer>1</resp_timer>{eqop}</eqop>{loc_type(name)}")
    )
    assert [resid(pos) or where(pos) for pos in slia] == expected


def test_initial_is_where_the_emergency_began(gateway, ask, air):
    for data in (short(), short([0, 0], reason=2), short(THERE, reason=2)):
        air.send(1001, data)
    gateway.settle(3)
    gateway.restart()
    assert where(ask(slir(1001, tag="eme_lir", more=loc_type("INITIAL")), "3.1")) == HERE_DMS
    assert air.is_quiet()


def asked_and_answered(gateway, ask, air, eqop, report):
    air.send(1001, short(elapsed=3))
    gateway.settle(1)
    with ThreadPoolExecutor() as pool:
        call = pool.submit(ask, slir(1001, more=f"<eqop>{eqop}</eqop>"))
        request = air.receive()["data"]
        air.send(1001, report)
        return request, call.result()


@pytest.mark.parametrize(
    ("qos", "code", "outcome"), [("BEST_EFFORT", "01", None), ("assured", "10", 201)]
)
def test_eqop_becomes_lip(gateway, ask, air, qos, code, outcome):
    eqop = (
        f'<resp_timer>12</resp_timer><hor_acc qos_class="{qos}">27</hor_acc>'
        "<alt_acc>20</alt_acc><max_loc_age>30</max_loc_age>"
    )
    request, slia = asked_and_answered(gateway, ask, air, eqop, long(reason=32, uncertainty=20))
    assert request == sds(
        "01 0001 0 10"
        + element(0, "000")
        + element(2, "10" + code + bits((10, 6)))
        + element(5, "1001" + bits((3, 3)))
        + element(7, bits((29, 7)))
        + element(8, bits((5, 7)))
    )
    assert (resid(slia), slia.find(".//qos_not_met") is None) == (outcome, outcome == 201)


@pytest.mark.parametrize(
    ("lip_code", "mlp_code"),
    [
        (3, 3),
        (6, 101),
        (7, 203),
        (10, 106),
        (15, 201),
        (19, 204),
        (22, 202),
        (81, 6),
        (200, 6),
        (99, 2),
    ],
)
def test_result_codes_go_by_their_meaning(gateway, ask, air, lip_code, mlp_code):
    report = long(None, reason=32, elements=result(lip_code))
    assert resid(asked_and_answered(gateway, ask, air, ONE_SECOND, report)[1]) == mlp_code


@pytest.mark.parametrize(
    ("report", "code", "is_marked"),
    [
        (short(reason=32), None, False),
        (long(reason=32), None, True),
        (short(reason=2, elapsed=1), None, True),
        (short(reason=32, elapsed=2), 201, False),
        ("0A0093", 6, False),
    ],
)
def test_an_answer_is_held_against_max_loc_age(gateway, ask, air, report, code, is_marked):
    eqop = ONE_SECOND + "<max_loc_age>30</max_loc_age>"
    _, slia = asked_and_answered(gateway, ask, air, eqop, report)
    assert (resid(slia), slia.find(".//qos_not_met") is not None) == (code, is_marked)


def test_an_eme_lir_with_two_identities_of_one_target_gets_one_position(start, simulate, shared):
    gateway = start()
    simulate(gateway).radio(1001)
    body = (shared / "cases/eme-lir-two-ids.xml").read_bytes()
    [[pos]] = valid_mlp(gateway.call("POST", "/mlp", body).body)
    assert (pos.findtext("msid"), where(pos), resid(pos)) == ("1001", HERE_DMS, None)


IMEI, OPE_ID = '<msid type="IMEI">35</msid>', '<msid type="OPE_ID">1001</msid>'


@pytest.mark.parametrize(
    ("named", "expected"),
    [
        (IMEI + OPE_ID, {"1001": None}),
        ("<msid>49301</msid>" + OPE_ID, {"49301": None}),
        ("<msid>555</msid>" + OPE_ID, {"1001": None}),
        (IMEI + "<msid>x</msid>", {"x": 4}),
        ("<msid>1002</msid>" + OPE_ID, {"1002": None, "1001": None}),
        ("<msid>1002</msid><msid>555</msid>", {"1002": None, "555": 4}),
        (OPE_ID + "<trans_id>t</trans_id>" + IMEI, {"1001": None, "35": 113}),
        (f"<msids>{OPE_ID}{IMEI}</msids>", {"1001": None, "35": 113}),
    ],
)
def test_alternative_identities_never_hide_another_target(ask, radios, named, expected):
    eme_lia = ask(f"<eme_lir>{named}{loc_type('LAST')}</eme_lir>")
    assert [(pos[0].text, resid(pos)) for pos in eme_lia] == list(expected.items())


def test_a_trans_id_belongs_to_all_identities_before_it(ask, radios):
    [pos] = ask(f"<eme_lir>{OPE_ID}{IMEI}<trans_id>t</trans_id></eme_lir>")
    assert pos.findtext("trans_id") == "t"


def test_a_list_longer_than_the_queue_keeps_to_the_budget_and_an_emergency_overtakes(
    start, simulate
):
    gateway = start(link={"requests_per_second": 10, "max_queued": 15})
    radios = simulate(gateway)
    for ssi in range(1, 27):
        radios.radio(ssi)
    wrap = lambda service: f'<svc_init ver="3.5.0">{service}</svc_init>'.encode()  # noqa: E731
    call = gateway.begin("POST", "/mlp", wrap(slir(*range(1, 26))))
    eventually(lambda: gateway.get("/readyz")["links"]["swmi"]["queued"] > 10)
    emergency = gateway.call("POST", "/mlp", wrap(slir(26, tag="eme_lir")))
    assert where(valid_mlp(emergency.body)) == HERE_DMS
    assert [where(pos) for pos in valid_mlp(call.result().body)[0]] == [HERE_DMS] * 25
    order = [ssi for ssi, _, pdu in radios.heard if pdu.reason == lip.Reason.IMMEDIATE_REQUEST]
    assert (len(order), order.index(26) < 15) == (26, True)


@pytest.mark.parametrize(("tag", "version"), [("slir", "3.1"), ("slir", "3.4"), ("eme_lir", "3.5")])
def test_an_asynchronous_answer_is_pushed_until_it_is_taken(
    ask, radios, receiver, pushed, tag, version
):
    receiver.status = lambda _: 200 if receiver.attempts else 503
    address = pushaddr(f"{receiver.url}/in/1", "<id>me</id><pwd>pw</pwd>")
    answer = ask(slir(1001, tag=tag, attributes='res_type="ASYNC"', more=address), version)
    [[hdr, report]] = pushed()
    assert (report.tag, report.findtext("req_id")) == (f"{tag}ep", answer.findtext("req_id"))
    assert (where(report), hdr.findtext("client/pwd")) == (THERE_DMS, "pw")


def test_an_answer_that_a_restart_cut_short_is_still_pushed(gateway, ask, radios, pushed):
    req_id = ask(slir(1002, attributes='res_type="ASYNC"')).findtext("req_id")
    gateway.restart()
    [[report]] = pushed()
    assert (report.findtext("req_id"), resid(report)) == (req_id, 1)


def test_history(gateway, ask, air):
    now = datetime.now(UTC).replace(microsecond=0)
    for minutes in (50, 30, 40, 29, 10):
        air.send(1001, long(time=now - timedelta(minutes=minutes)))
    air.send(1002, short())
    gateway.settle(6)

    def ago(minutes):
        return f"{now - timedelta(minutes=minutes):%Y%m%d%H%M%S}"

    def times(more, version="3.5"):
        hlia = ask(f'<hlir><msid type="OPE_ID">1001</msid>{more}</hlir>', version)
        return resid(hlia) or [time.text for time in hlia.iter("time")]

    many = "<no_of_reports>9</no_of_reports>"
    assert times("", "3.4") == [ago(10)]
    assert times(many) == [ago(m) for m in (50, 40, 30, 29, 10)]
    window = (
        f'<start_time utc_off="+0100">{ago(40 - 60)}</start_time><stop_time>{ago(29)}</stop_time>'
    )
    assert times(window + many) == [ago(40), ago(30), ago(29)]
    assert times(f"<interval>00001000</interval>{many}") == [ago(m) for m in (50, 40, 29, 10)]
    assert times(f"<stop_time>{ago(60)}</stop_time>") == 6


def test_asynchronous_history(gateway, ask, air, pushed):
    air.send(1001, short())
    gateway.settle(1)
    ask('<hlir res_type="ASYNC"><msid>1001</msid></hlir>', "3.4")
    assert [(root[0].tag, where(root)) for root in pushed()] == [("hlirep", HERE_DMS)]


def test_rights_and_the_audit_record_are_those_of_the_client(gateway, ask, radios):
    assert resid(ask(slir(1001), pwd="wrong")) == 3
    assert resid(ask(slir(1001), pwd="toor")) == 3
    assert resid(ask(slir(1001), who="viewer")) == 3
    assert resid(ask("<hlir><msid>1001</msid></hlir>", who="other")) == 3
    assert where(ask(slir(1001, more=loc_type("LAST")), who="viewer")) == HERE_DMS
    ask(slir(1001, 2001))
    records = gateway.get("/v1/audit?client=app")["records"]
    assert [(r["via"], r["verb"], r["radios"], r["outcome"]) for r in records] == [
        ("mlp", "slir", ["1001"], "ok"),
        ("mlp", "slir", ["2001"], "forbidden"),
    ]


def test_a_client_can_have_decimal_degrees_and_circles(start, connect):
    settings = client("app", "read", mlp={"coordinates": "decimal", "circles_only": True})
    gateway = start(clients=[settings | {"requests_per_second": 100}])
    gateway.token = "ppa"
    connect(gateway).send(1001, long(THERE))
    gateway.settle(1)
    root = valid_mlp(gateway.get("/v1/radios/1001/position?f=mlp"))
    assert (where(root), root.findtext(".//CircularArea/radius")) == (
        ["-11.2500000", "-22.5000000"],
        "0",
    )


def test_an_ip_address_is_looked_up_in_the_link(start, connect):
    gateway = start(link={"framing": "lip", "addresses": {"127.0.0.1": 1001}})
    connect(gateway).send_raw(bytes.fromhex(short())[1:])
    gateway.settle(1)
    named = '<msid type="IPV4">127.0.0.1</msid><msid type="IPV4">127.0.0.2</msid>'
    body = f"<svc_init><slir><msids>{named}</msids>{loc_type('LAST')}</slir></svc_init>"
    [slia] = valid_mlp(gateway.call("POST", "/mlp", body.encode()).body)
    assert [resid(pos) or where(pos) for pos in slia] == [HERE_DMS, 4]


def test_the_example_of_the_manual(start, simulate):
    gateway = start()
    simulate(gateway).radio(1001)
    [body] = re.findall(
        r"<<'XML'\n(.*?)XML", (ROOT / "docs/reference/mlp.md").read_text(), re.DOTALL
    )
    assert where(parse(gateway.call("POST", "/mlp", body.encode()).body)) == HERE_DMS


def test_the_requests_of_real_clients_on_the_listener(start, simulate, receiver, shared):
    port, token = free_port(), hashlib.sha256(b"secret").hexdigest()
    dispatch = {
        "id": "dispatch",
        "token_sha256": token,
        "may": ["locate"],
        "push_to": [receiver.url],
    }
    gateway = start(clients=[dispatch], mlp={"listen": f"127.0.0.1:{port}"})
    radios = simulate(gateway)
    fleet = [radios.radio(ssi) for ssi in (1001, 1002, 1003)]
    gateway.port = port
    answers = {}
    for path in sorted((shared / "samples/mlp").iterdir()):
        # Pushes go to our own receiver, and not to the sample's port.
        body = path.read_bytes().replace(b"http://127.0.0.1:9300", receiver.url.encode())
        answer = gateway.call(
            "POST", "/any/path", body, {"Content-Type": "application/x-www-form-urlencoded"}
        )
        root = valid_mlp(answer.body)
        answers[path.stem] = (root.get("ver"), root[0].tag, resid(root), len(root.findall(".//pd")))
    assert answers == {
        "eme_lir-320-latin1-subset": ("3.2.0", "eme_lia", None, 1),
        "slir-300-no-ver": ("3.0.0", "slia", None, 1),
        "slir-310-xmlns-reordered": ("3.1.0", "slia", None, 2),
        "slir-320-plain": ("3.2.0", "slia", None, 1),
        "tlrr-340-periodic": ("3.4.0", "tlra", None, 0),
        "tlrr-340-short-interval-refused": ("3.4.0", "tlra", 105, 0),
    }
    eventually(lambda: [holds(radio) for radio in fleet] == [{"max_interval": 60}] * 3)
    assert valid_mlp(receiver.wait()[0].body)[0].tag == "tlrep"


def test_an_msid_of_another_type_fails_alone(gateway, ask, air):
    air.send(1001, short())
    gateway.settle(1)
    slia = ask(slir(1001, more='<msid type="IMSI">1001</msid>' + loc_type("LAST")))
    assert {pos[0].get("type"): resid(pos) for pos in slia} == {"OPE_ID": None, "IMSI": 113}


def test_hlir_refuses_a_group(ask):
    assert resid(ask("<hlir><msid_group>fire</msid_group></hlir>")) == 107


@pytest.mark.parametrize(
    "wish",
    [
        '<serving_node_privacy_action passive_type="POSITION_NOT_ALLOWED"/>',
        '<supported_shapes Point="1"/>',
    ],
)
def test_a_header_that_cannot_be_honoured_is_refused(gateway, wish):
    body = f'<svc_init ver="3.5.0"><hdr>{wish}</hdr>{slir(1001)}</svc_init>'
    assert resid(valid_mlp(gateway.call("POST", "/mlp", body.encode()).body)) == 113
