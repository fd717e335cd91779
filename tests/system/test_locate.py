from datetime import UTC, datetime

import pytest

from tests.support import schemas
from tests.support.basics import eventually
from tests.support.radios import HERE, THERE, bits, element, long, point, result, sds, short

LOCATE = "/v1/radios/1001/locate"


@pytest.fixture
def air(air, gateway):
    air.send(1001, short(elapsed=3))
    gateway.settle(1)
    return air


def finished(call):
    answer = call.result()
    schemas.check_answer("POST", "/v1/radios/{radio}/locate", answer)
    return answer


def test_a_plain_locate_asks_for_a_short_report_in_time(gateway, air):
    call = gateway.begin("POST", LOCATE)
    request = sds("01 0001 0 11" + element(8, bits((4, 7))))
    assert air.receive() == {"from": 9001, "to": 1001, "bits": 40, "data": request}
    air.send(1001, short(THERE, reason=32))
    answer = finished(call)
    assert (answer.status, answer.body["geometry"]["coordinates"]) == (200, THERE)
    assert answer.body["properties"] == gateway.get("/v1/radios/1001/position")["properties"]


@pytest.mark.parametrize(("required", "code"), [(False, "01"), (True, "10")])
def test_the_callers_wishes_are_rounded_in_their_favour_and_told(gateway, air, required, code):
    wishes = {"accuracy_m": 30, "max_age_s": 34, "response_time_s": 5, "altitude": True}
    call = gateway.begin("POST", LOCATE, wishes | {"accuracy_required": required})
    assert air.receive()["data"] == sds(
        "01 0001 0 10"
        + element(0, "000")
        + element(2, "10" + code + bits((10, 6)))
        + element(5, "0000")
        + element(7, bits((29, 7)))
        + element(8, bits((2, 7)))
    )
    air.send(1001, long(reason=32, uncertainty=20, elements=result(15)))
    body = finished(call).body
    assert body["properties"]["result"] == "accuracy_not_achieved"
    assert body["asked"] == {
        "accuracy_m": 26.8,
        "accuracy_required": required,
        "max_age_s": 30,
        "response_time_s": 4,
        "altitude": True,
        "altitude_accuracy_m": None,
    }


@pytest.mark.parametrize(
    ("report", "code"),
    [(long(None, reason=32, elements=result(200)), 200), (short([0, 0], reason=32), None)],
)
def test_an_answer_without_a_fix_gives_the_radios_result_code(gateway, air, report, code):
    call = gateway.begin("POST", LOCATE)
    air.receive()
    air.send(1001, report)
    status, body, _ = finished(call)
    assert (status, body["code"], body["result_code"]) == (502, "no_fix", code)
    assert body["last_position"]["geometry"]["coordinates"] == HERE


def test_silence_is_a_timeout_that_says_what_to_check(gateway, air):
    status, body, _ = finished(gateway.begin("POST", LOCATE, {"timeout_s": 2}))
    assert (status, body["code"]) == (504, "timeout")
    assert all(part in body["detail"] for part in ("coverage", "SSI 9001", "link swmi"))
    assert air.receive()["to"] == 1001
    assert air.is_quiet()


def test_the_marked_answer_wins_over_other_traffic(gateway, air):
    call = gateway.begin("POST", LOCATE)
    air.receive()
    air.send(1002, short(reason=32))
    air.send(1001, short())
    air.send(1001, short(THERE, reason=32))
    assert finished(call).body["properties"]["seq"] == 4


@pytest.mark.parametrize(("elapsed", "unmet"), [(0, []), (2, ["max_age_s"])])
def test_another_report_stands_in_for_an_answer(gateway, air, elapsed, unmet):
    call = gateway.begin("POST", LOCATE, {"timeout_s": 2, "max_age_s": 30})
    air.receive()
    air.send(1001, short(THERE, elapsed=elapsed))
    assert finished(call).body["unmet"] == unmet


def test_concurrent_locates_share_one_message(gateway, air):
    calls = [gateway.begin("POST", LOCATE) for _ in range(5)]
    air.receive()
    assert air.is_quiet(1)
    air.send(1001, short(THERE, reason=32))
    assert {finished(call).body["properties"]["seq"] for call in calls} == {2}


def test_a_stricter_locate_waits_its_turn_and_gets_its_own_answer(gateway, air):
    plain = gateway.begin("POST", LOCATE)
    air.receive()
    strict = gateway.begin("POST", LOCATE, {"accuracy_m": 5})
    assert air.is_quiet()
    air.send(1001, short(reason=32))
    assert air.receive()["data"].startswith("0A45")
    air.send(1001, long(reason=32, uncertainty=2))
    assert [finished(call).body["properties"]["accuracy_m"] for call in (plain, strict)] == [
        20,
        3.2,
    ]


@pytest.mark.parametrize(("wishes", "unmet"), [({}, []), ({"accuracy_m": 5}, ["accuracy_m"])])
def test_a_report_with_user_data_is_an_answer(gateway, air, wishes, unmet):
    call = gateway.begin("POST", LOCATE, wishes | {"timeout_s": 2})
    air.receive()
    air.send(1001, sds("0000" + point(THERE) + bits((1, 3), (0, 11), (1, 1), (7, 8))))
    assert finished(call).body["unmet"] == unmet


def test_each_caller_judges_a_report_for_itself(gateway, air):
    strict = gateway.begin("POST", LOCATE, {"accuracy_m": 1, "timeout_s": 3})
    air.receive()
    plain = gateway.begin("POST", LOCATE, {"timeout_s": 3})
    assert air.is_quiet(0.5)
    air.send(1001, short(THERE))
    assert [finished(call).body["unmet"] for call in (plain, strict)] == [[], ["accuracy_m"]]


def test_stopping_ends_a_locate_with_a_problem(gateway, air):
    call = gateway.begin("POST", LOCATE)
    air.receive()
    gateway.stop()
    assert finished(call).body["code"] == "stopping"


def test_a_known_fix_that_is_provably_good_enough_costs_no_airtime(gateway, air):
    air.send(1001, long(THERE, time=datetime.now(UTC), uncertainty=10))
    gateway.settle(2)
    body = finished(gateway.begin("POST", LOCATE, {"max_age_s": 60, "accuracy_m": 30})).body
    assert (body["geometry"]["coordinates"], body["asked"]) == (THERE, None)
    assert air.is_quiet()
    gateway.begin("POST", LOCATE, {"max_age_s": 60, "accuracy_m": 20})
    assert air.receive()["to"] == 1001


def test_the_way_to_a_radio_is_remembered_over_a_restart(gateway, air):
    gateway.restart()
    gateway.begin("POST", LOCATE)
    assert air.receive()["to"] == 1001


def test_a_radio_that_no_link_reaches_is_refused_at_once(gateway):
    assert gateway.call("POST", "/v1/radios/5/locate").body["code"] == "no_route"


def test_the_budget_holds_and_what_expires_is_never_sent(start, connect):
    gateway = start(link={"requests_per_second": 0.01, "max_queued": 1})
    air = connect(gateway)
    for radio in (1, 2, 3):
        air.send(radio, short())
    gateway.settle(3)
    sent = gateway.begin("POST", "/v1/radios/1/locate", {"timeout_s": 2})
    assert air.receive()["to"] == 1
    queued = gateway.begin("POST", "/v1/radios/2/locate", {"timeout_s": 3})
    eventually(lambda: gateway.get("/readyz")["links"]["swmi"]["queued"])
    refused = gateway.call("POST", "/v1/radios/3/locate")
    assert (refused.status, refused.body["code"]) == (429, "queue_full")
    assert int(refused.headers["Retry-After"]) > 0
    assert finished(sent).body["code"] == "timeout"
    assert finished(queued).body["code"] == "expired"
    assert air.is_quiet()
    assert gateway.get("/readyz")["links"]["swmi"]["queued"] == 0
