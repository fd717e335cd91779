from datetime import UTC, datetime, timedelta

import pytest

from tests.mlp.helpers import HERE_DMS, THERE_DMS, msids, pushaddr, resid, where
from tests.support.basics import eventually
from tests.support.gateways import client
from tests.support.radios import THERE, short
from tests.support.virtual import EMERGENCY, holds
from tests.support.xml import valid_mlp

MINUTE = "<interval>00000100</interval>"
CIRCLE = (
    "<CircularArea><coord><X>45 00 00N</X><Y>11.25</Y></coord><radius>1</radius>"
    "<distanceUnit>kilometers</distanceUnit></CircularArea>"
)
OTHER_SYSTEM = "<CoordinateReferenceSystem><code>4004</code></CoordinateReferenceSystem>"
BOX = "<Box><coord><X>44N</X><Y>11E</Y></coord><coord><X>46N</X><Y>12E</Y></coord></Box>"


def tlrr(more, *radios):
    return f"<tlrr>{msids(*radios or [1001])}{more}</tlrr>"


def event(name, inside="", **attributes):
    pairs = " ".join(f'{key}="{value}"' for key, value in attributes.items())
    return f"<tlrr_event><{name} {pairs}>{inside}</{name}></tlrr_event>"


def area(kind, shape=CIRCLE, more=""):
    inside = f"<target_area><shape>{shape}</shape></target_area>{more}"
    return event("change_area", inside, type=kind, loc_estimates="TRUE")


def speed(kind, more=""):
    inside = f"<target_speed><speed>5</speed></target_speed>{more}"
    return event("velocity_event", inside, type=kind, vel_estimates="TRUE")


def at(tag, **span):
    return f"<{tag}>{datetime.now(UTC) + timedelta(**span):%Y%m%d%H%M%S}</{tag}>"


def test_a_tlrr_is_a_trigger_that_brings_tlreps_until_it_is_stopped(
    gateway, ask, simulate, receiver, pushed, version
):
    radios = simulate(gateway)
    radio = radios.radio(1001, EMERGENCY)
    more = MINUTE + at("stop_time", hours=2) + pushaddr(f"{receiver.url}/in/a?b=c")
    req_id = ask(tlrr(more), version).findtext("req_id")
    eventually(lambda: holds(radio) == {"emergency": None, "max_interval": 60})
    [[tlrep]] = pushed()
    assert (tlrep.findtext("req_id"), tlrep[1].get("trl_trigger")) == (req_id, "PERIODIC")
    assert (where(tlrep), tlrep.findtext("time_remaining")[:6]) == (HERE_DMS, "000159")
    assert receiver.accepted[0].path == "/in/a?b=c"

    gateway.restart()
    stop = f"<tlrsr><req_id>{req_id}</req_id></tlrsr>"
    assert resid(ask(stop, version, who="other")) == 110
    assert ask(stop, version).findtext("req_id") == req_id
    eventually(lambda: holds(radio) == {"emergency": None})
    assert resid(ask(stop, version)) == 110


MANY = "<no_of_reports>9</no_of_reports>"
# This is outside CIRCLE and BOX, and 20 km from HERE.
NEARBY = [10.99, 45]
# Each report's speed in km/h tells it from the others. Up to 5 minutes can lie between two fixes.
JOURNEY = [
    short(NEARBY, speed=4, elapsed=1),
    short(speed=22, elapsed=1),
    short(speed=25, reason=9, elapsed=1),
    short(NEARBY, speed=11, elapsed=1),
    short(speed=29, elapsed=1),
]


@pytest.mark.parametrize(
    ("more", "trigger", "speeds"),
    [
        (area("MS_ENTERING"), "CHANGE_AREA", [6]),
        (area("MS_ENTERING", BOX, MANY), "CHANGE_AREA", [6, 8]),
        (area("MS_LEAVING", more=MANY), "CHANGE_AREA", [3]),
        (area("MS_WITHIN_AREA", more=MANY), "CHANGE_AREA", [6, 7, 8]),
        (
            area("MS_OUTSIDE_AREA", more=f"{MANY}<minimumIntervalTime>60</minimumIntervalTime>"),
            "CHANGE_AREA",
            [1],
        ),
        (speed("INCREASING_ABOVE", MANY), "VELOCITY", [6, 8]),
        (speed("DECREASING_BELOW", MANY), "VELOCITY", [3]),
        (speed("ABOVE", "<no_of_reports>2</no_of_reports>"), "VELOCITY", [6, 7]),
        (speed("BELOW", MANY), "VELOCITY", [1, 3]),
        (
            event("equidistance_event", f"<target_equidistance>500</target_equidistance>{MANY}"),
            "EQUIDISTANCE",
            [6, 3, 8],
        ),
        (event("ms_action", type="MS_AVAIL"), "MS_AVAIL", [1, 7]),
        (MINUTE + "<duration>00000000</duration>", "PERIODIC", [1]),
    ],
)
def test_events(gateway, ask, air, receiver, more, trigger, speeds):
    assert ask(tlrr(more), "3.4").findtext("req_id")
    for data in JOURNEY:
        air.send(1001, data)
    gateway.settle(len(JOURNEY))
    gateway.stop()
    items = [i for each in receiver.accepted for i in valid_mlp(each.body).iter("trl_pos")]
    assert [int(item.findtext(".//speed")) for item in items] == speeds
    assert {item.get("trl_trigger") for item in items} == {trigger}


def test_an_interval_with_an_event_shares_one_req_id(gateway, ask, air, receiver):
    without_estimates = area("MS_ENTERING").replace("TRUE", "FALSE")
    req_id = ask(tlrr(MINUTE + without_estimates)).findtext("req_id")
    air.send(1001, short([0, 0]))
    air.send(1001, short())
    reports = [valid_mlp(each.body)[0] for each in receiver.wait(2)]
    assert {report.findtext("req_id") for report in reports} == {req_id}
    assert [[part.tag for part in report[1]] for report in reports] == [
        ["msid", "poserr"],
        ["msid", "time"],
    ]
    ask(f"<tlrsr><req_id>{req_id}</req_id></tlrsr>")
    assert gateway.get("/v1/subscriptions") == {"subscriptions": []}


@pytest.mark.parametrize(
    ("more", "code", "cause"),
    [
        ("", 106, "interval"),
        ("<interval>600</interval>", 105, "6 minutes"),
        ("<interval>00000000</interval>", 110, "zero"),
        (MINUTE + "<start_time>20200101000000</start_time>", 110, "start_time has passed"),
        (MINUTE + "<stop_time>21000230000000</stop_time>", 105, "stop_time"),
        (MINUTE + '<stop_time utc_off="2500">21000101000000</stop_time>', 105, "utc_off"),
        (
            MINUTE + "<stop_time>21000101000000</stop_time><duration>00010000</duration>",
            110,
            "duration",
        ),
        (MINUTE + '<loc_type type="LAST"/>', 113, "LAST"),
        (MINUTE + '<loc_type per_type="BATCH"/>', 113, "BATCH"),
        (MINUTE + '<msid_group type="UNREGISTERED">fire</msid_group>', 113, "UNREGISTERED"),
        (MINUTE + '<msid type="IMSI">1</msid>', 113, "IMSI"),
        (MINUTE + f"<geo_info>{OTHER_SYSTEM}</geo_info>", 112, "4004"),
        (area("MS_ENTERING", CIRCLE.replace("</Y>", "</Y><Zone>33</Zone>")), 107, "Zone"),
        (event("distance_event"), 107, "distance_event"),
        (
            event("change_area", "<target_area><name_area>x</name_area></target_area>"),
            107,
            "name_area",
        ),
        (area("MS_ENTERING", "<Point/>"), 107, "Point"),
        (area("MS_ENTERING", CIRCLE.replace("45 00 00N", "45 00 00E")), 105, "latitude"),
        (area("MS_ENTERING", BOX.replace("<Box>", '<Box srsName="#4269">')), 113, "4269"),
        (area("SIDEWAYS"), 111, "SIDEWAYS"),
        (MINUTE + area("MS_ENTERING", CIRCLE.replace(">1<", ">0<")), 110, "radius_m"),
    ],
)
def test_a_bad_tlrr_is_refused_by_name_and_leaves_nothing(gateway, ask, more, code, cause):
    tlra = ask(tlrr(more))
    assert (tlra.tag, resid(tlra)) == ("tlra", code)
    assert cause in tlra.findtext("add_info")
    assert gateway.get("/v1/subscriptions") == {"subscriptions": []}


@pytest.mark.parametrize(
    "url",
    [
        "{url}/other",
        "{url}/inside",
        "{url}/in/../other",
        "{url}/in/%2e%2e/other",
        "{url}0/in",
        "{url}@localhost/in",
        "{url}.example/in",
        "file:///in",
    ],
)
def test_pushes_go_only_under_push_to(gateway, ask, receiver, url):
    assert resid(ask(tlrr(MINUTE + pushaddr(url.format(url=receiver.url))))) in (3, 110)
    assert gateway.get("/v1/subscriptions") == {"subscriptions": []}


def test_a_redirect_is_not_followed_and_loses_nothing(gateway, ask, air, receiver, receive, pushed):
    elsewhere = receive()
    receiver.status, receiver.location = 307, elsewhere.url
    ask(tlrr(event("ms_action")))
    air.send(1001, short())
    eventually(lambda: gateway.get("/readyz")["pushes"]["failing"])
    receiver.status = 200
    assert (where(pushed()[0]), elsewhere.attempts) == (HERE_DMS, [])


@pytest.mark.parametrize("status", [400, 401, 404])
def test_an_emerep_is_never_dropped(start, connect, receiver, pushed, status):
    receiver.status = status
    alarms = client("alarms", "read", mlp={"emergencies": True}, push_to=[receiver.url])
    gateway = start(clients=[alarms])
    connect(gateway).send(1001, short(reason=2))
    eventually(lambda: len(receiver.attempts) >= 3)
    assert gateway.get("/readyz", token="smrala")["pushes"]["failing"] == 1
    receiver.status = 200
    assert pushed()[0].find("emerep/eme_event").get("eme_trigger") == "EME_ORG"


def test_an_answer_that_is_pushed_later_outlasts_a_404(gateway, ask, receiver, pushed):
    receiver.status = 404
    ask(f'<slir res_type="ASYNC">{msids(1001)}<loc_type type="LAST"/></slir>')
    eventually(lambda: receiver.attempts)
    receiver.status = 200
    assert pushed()[0][0].tag == "slirep"


def test_a_dead_receiver_delays_nobody_and_gets_its_backlog_after_a_restart(
    start, connect, receive
):
    hanging, failing, healthy = receive(None), receive(503), receive()
    gateway = start(gateway={"drain_s": 0})
    for each in (hanging, failing, healthy):
        body = f'<svc_init ver="3.4.0">{tlrr(event("ms_action") + pushaddr(each.url))}</svc_init>'
        gateway.call("POST", "/mlp", body.encode())
    air = connect(gateway)
    for count, place in enumerate([THERE, [11.25, 45]], start=1):
        air.send(1001, short(place, reason=0))
        healthy.wait(count)
    assert gateway.get("/readyz")["pushes"]["failing"] == 1
    gateway.stop()
    failing.status = 200
    gateway.start()
    [tlrep] = valid_mlp(failing.wait()[0].body)
    assert [where(item) for item in tlrep.iter("trl_pos")] == [THERE_DMS, HERE_DMS]


def test_emergencies_and_reports_are_pushed_to_clients_set_for_them(
    start, connect, receive, version
):
    alarms, feed = receive(), receive()
    settings = {"radios": [1001], "push_to": [alarms.url, feed.url]}
    gateway = start(
        clients=[
            client("alarms", "read", mlp={"version": version, "emergencies": True}, **settings),
            client(
                "feed",
                "read",
                mlp={"version": version, "reports": True, "url": feed.url},
                **settings,
            ),
            client("root", "admin"),
        ]
    )
    air = connect(gateway)
    air.send(1002, short(THERE, reason=2))
    air.send(1001, short())
    air.send(1001, status=0)
    alarms.wait()
    gateway.call("DELETE", "/v1/radios/1001/emergency", token="toor")
    events = [valid_mlp(each.body).find("emerep/eme_event") for each in alarms.wait(2)]
    assert [(e.get("eme_trigger"), where(e)) for e in events] == [
        ("EME_ORG", HERE_DMS),
        ("EME_REL", HERE_DMS),
    ]
    [report] = feed.wait()
    assert [pos[0].text for pos in valid_mlp(report.body).find("slrep")] == ["1001"]


def test_a_tlrr_starts_with_a_report_even_if_the_radio_holds_its_trigger(
    gateway, ask, simulate, receiver, pushed
):
    radio = simulate(gateway).radio(1001)
    ask(tlrr(MINUTE))
    eventually(lambda: holds(radio) == {"max_interval": 60})
    pushed()
    req_id = ask(tlrr(MINUTE + "<duration>00000020</duration>")).findtext("req_id")
    assert pushed(2)[1].findtext(".//req_id") == req_id


def test_decreasing_below_fires_at_the_speed_that_was_asked_for(gateway, ask, air, pushed):
    ask(tlrr(speed("DECREASING_BELOW")))
    air.send(1001, short(speed=22))
    air.send(1001, short(speed=17))
    assert pushed()[0].findtext(".//speed") == "5"


def test_each_item_of_a_batch_has_its_own_time(gateway, ask, air, receiver, pushed):
    receiver.status = 503
    ask(tlrr(area("MS_WITHIN_AREA", more=MANY).replace("TRUE", "FALSE")))
    air.send(1001, short())
    gateway.settle(1)
    second = datetime.now(UTC).second
    eventually(lambda: datetime.now(UTC).second != second)
    air.send(1001, short())
    gateway.settle(2)
    gateway.stop()
    receiver.status = 200
    gateway.start()
    earlier, later = (item.findtext("time") for item in pushed()[0].iter("trl_pos"))
    assert earlier < later


def test_a_radio_that_leaves_the_scope_brings_one_cancellation(gateway, ask, air, receiver, pushed):
    ask(tlrr(event("ms_action"), 1001, 1002))
    gateway.document["clients"][0]["radios"] = ["1002"]
    gateway.restart()
    [[tlrep]] = pushed()
    assert [(item[0].text, resid(item)) for item in tlrep.iter("trl_pos")] == [("1001", 114)]
    eventually(lambda: not gateway.core.outbox._tasks)
    gateway.restart()
    air.send(1002, short())
    assert [where(root) for root in pushed(2)] == [[None, None], HERE_DMS]


@pytest.mark.parametrize("service", ["tlrr", "hlir"])
def test_a_refusal_does_not_tell_whose_phone_number_it_is(gateway, ask, service):
    gateway.document["clients"][0]["radios"] = ["1002"]
    gateway.restart()
    info = ask(f"<{service}><msid>+49301</msid>{MINUTE}</{service}>").findtext("add_info")
    assert info == "+49301 is outside the scope of client app."


def test_a_tlrr_that_allows_intermediate_positions_is_served(start, simulate, receiver, shared):
    gateway = start()
    simulate(gateway).radio(1001)
    body = (shared / "cases/tlrr-intermediate.xml").read_bytes()
    body = body.replace(b"http://127.0.0.1:9000", receiver.url.encode())
    assert valid_mlp(gateway.call("POST", "/mlp", body).body).findtext("tlra/req_id")
    assert where(valid_mlp(receiver.wait()[0].body)) == HERE_DMS
