"""The gateway carries on with what each release left. Each test has radios of its own."""

from lipgate import lip
from tests.compatibility.stores.radios import encode, every
from tests.compatibility.stores.reading import differences, mlp, properties, repeatable, stream
from tests.compatibility.stores.scenario import ABOUT_1002, LOW_BATTERY
from tests.support.basics import eventually
from tests.support.radios import bits, element, long, short

EMERGENCY = lip.Trigger(type=lip.TriggerType.EMERGENCY)


def path(manifest, name):
    return f"/v1/subscriptions/{manifest['subscriptions'][name]}"


def test_a_repeated_request_gets_the_remembered_answer(rig, manifest):
    audit = rig.gateway.get("/v1/audit")
    answers = [[request, repeatable(rig.gateway, *request)] for request, _ in manifest["answers"]]
    assert differences(manifest["answers"], answers) == []
    assert rig.gateway.get("/v1/audit") == audit


def test_seq_and_the_count_of_missed_reports_go_on(rig, manifest):
    rig.radios.send(1013, long(elements=element(6, bits((12, 8)))))
    [report] = stream(rig.gateway, f"radio=1013&after={manifest['last_seq']}", bool)
    radio = rig.gateway.get("/v1/radios/1013")
    assert properties(report)["seq"] > manifest["last_seq"]
    assert (radio["emergency"], radio["missed_reports"]) == (True, 3)


def test_subscriptions_remember_what_they_have_seen_of_a_radio(rig, manifest):
    def causes(name, last):
        query = f"subscription={manifest['subscriptions'][name]}&after={manifest['last_seq']}"
        found = stream(rig.gateway, query, lambda each: properties(each)["cause"] == last)
        return [properties(each)["cause"] for each in found]

    # The radio is now slow, and 2 km from the centre of the area.
    rig.radios.send(1005, short([11.25, 45.02], reason=LOW_BATTERY, speed=5))
    rig.radios.send(1005, status=0)
    expected = {
        "interval": ["emergency"],
        "distance": ["emergency"],
        "area": ["leave", "emergency"],
        "speed": ["slowed", "emergency"],
        "gap": ["emergency"],
    }
    assert {name: causes(name, "emergency") for name in expected} == expected
    assert rig.gateway.get(path(manifest, "count"))["radios"][0]["state"] == "done"


def test_unsubscribing_puts_the_radios_own_trigger_back_and_removes_ours(rig, manifest):
    distance = lip.Trigger(type=lip.TriggerType.MAX_DISTANCE, distance_m=500)
    rig.radios.program(1001, EMERGENCY, every(600), distance)
    assert rig.gateway.call("DELETE", path(manifest, "tightened")).status == 200
    rig.radios.wait(1001, lip.RemoveTriggerRequest)
    assert rig.radios.holds(1001) == {EMERGENCY, every(1800)}


def test_a_trigger_that_was_never_confirmed_is_not_taken_for_the_radios_own(rig, manifest):
    unconfirmed = path(manifest, "unconfirmed")
    # The gateway asked for the list as it started, and the radio answers only now.
    rig.radios.wait(1003, lip.ReportTriggersRequest)
    rig.radios.program(1003, every(600))
    rig.radios.send(1003, encode(rig.radios.listing(1003)))
    eventually(lambda: rig.gateway.get(unconfirmed)["radios"][0]["in_force"])
    assert rig.gateway.call("DELETE", unconfirmed).status == 200
    rig.radios.wait(1003, lip.AddTriggerRequest)
    assert rig.radios.holds(1003) == {every(1800)}


def test_a_radio_that_subscribed_over_the_air_still_gets_reports_and_its_list(rig):
    rig.radios.send(1002, short(reason=LOW_BATTERY))
    [report] = rig.radios.wait(7000, lip.LongReport)
    assert (report.reason, report.find(lip.Terminal)) == (LOW_BATTERY, ABOUT_1002)
    rig.radios.send(7000, encode(lip.ReportTriggersRequest(elements=(ABOUT_1002,))))
    [listed] = rig.radios.wait(7000, lip.ReportTriggersResponse)
    assert listed.triggers == (lip.Trigger(type=lip.TriggerType.LOW_BATTERY),)


def test_a_tlrr_is_stopped_by_its_req_id(rig, manifest):
    answer = mlp(rig.gateway, f"<tlrsr><req_id>{manifest['req_id']}</req_id></tlrsr>")
    assert (answer.tag, answer.findtext("req_id")) == ("tlrsa", manifest["req_id"])
