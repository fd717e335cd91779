import pytest

from lipgate.simulator.habits import manners_of
from tests.control_room.helpers import ALARM, TEXTS, events, fields
from tests.support.basics import eventually
from tests.support.gateways import client, mqtt
from tests.support.radios import short
from tests.support.schemas import check_answer
from tests.support.simulation import LINKS

PATH = "/v1/radios/1001/messages"
LONG = "Fire in Łódź, second floor. " * 6


def outcomes(world):
    return [each["outcome"] for each in world.ask("events", type="message")["events"][::-1]]


@pytest.fixture
def heard(gateway, air):
    air.send(1001, short())
    gateway.settle(1)


@pytest.mark.parametrize("habits", [[], ["short_receipts"]], ids=["long", "short"])
@pytest.mark.parametrize("kind", LINKS)
def test_a_text_goes_out_and_its_receipt_comes_back_over_each_link(over, kind, habits):
    gateway, simulation = over(kind, air=TEXTS)
    radio = simulation.radio(1001, manners=manners_of(*habits))
    for content, parts in (("Return to base", 1), (LONG, 3)):
        answer = gateway.call("POST", PATH, {"text": content})
        assert (answer.body["outcome"], answer.body["parts"]) == ("received", parts)
        assert radio.mailbox.texts[-1] == (9001, content, False)
    check_answer("POST", "/v1/radios/{radio}/messages", answer)
    assert gateway.call("POST", PATH, {"status": 33015}).body["outcome"] == "sent"
    eventually(lambda: list(radio.mailbox.statuses) == [(9001, 33015)])


@pytest.mark.usefixtures("heard")
def test_the_octets_are_those_that_real_radios_take(gateway, air):
    call = gateway.begin("POST", PATH, {"text": "Grüße"})
    data = air.receive()["data"]
    assert (data[:4], data[6:]) == ("8204", "014772FCDF65")
    air.send(1001, f"821000{data[4:6]}")
    message = call.result().body["message"]
    assert fields(events(gateway), "message", "outcome", "by", "text") == [
        (message, "queued", "anonymous", "Grüße"),
        (message, "sent", "anonymous", None),
        (message, "received", "anonymous", None),
    ]
    [record] = gateway.get("/v1/audit")["records"]
    assert fields([record], "verb", "radios", "request", "outcome") == [
        ("send_message", ["1001"], {"radio": "1001"}, "received")
    ]


@pytest.mark.usefixtures("heard")
def test_a_receipt_of_another_radio_or_for_another_sender_does_not_count(gateway, air):
    call = gateway.begin("POST", PATH, {"text": "Hello", "timeout_s": 0.5})
    reference = air.receive()["data"][4:6]
    air.send(1002, f"821000{reference}")
    air.send(1001, f"821000{reference}", to=1002)
    air.send(1001, status=0x7E00 + int(reference, 16), to=1002)
    assert call.result().body["outcome"] == "sent"


def test_a_later_reading_is_an_event_even_after_a_restart(world):
    world.radio(1001, manners=manners_of("reads_texts"))
    request = {"radio": 1001, "text": LONG, "report": "read"}
    assert world.ask("send_message", **request, timeout_s=3)["outcome"] == "received"
    world.restart()
    world.wait(20)
    assert outcomes(world) == ["queued", "sent", "received", "read"]
    assert world.ask("send_message", **request)["outcome"] == "read"


def test_a_failure_reaches_the_sender_with_its_cause(world):
    world.radio(1001, manners=manners_of("memory_full"))
    answer = world.ask("send_message", radio=1001, text="Hello")
    assert (answer["code"], answer["result"]) == ("refused", "the radio's memory is full")
    assert outcomes(world)[-1] == "failed"


def test_a_message_does_not_add_a_radio_to_the_fleet(world):
    assert world.ask("send_message", radio=1001, text="Anybody?")["outcome"] == "sent"
    world.restart()
    world.wait(4000)
    assert world.ask("radios")["radios"] == []
    assert outcomes(world) == ["queued", "sent"]
    assert not any(update.state_changed for update in world.updates)


def test_messages_share_the_budget_and_do_not_hold_up_an_emergency(create):
    world = create(link={"requests_per_second": 0.5})
    world.radio(1002)
    world.hear(1002, short(reason=ALARM))
    calls = [world.begin("send_message", radio=1001, status=33015) for _ in range(10)]
    world.wait(1)
    began = world.now
    assert "geometry" in world.ask("locate", radio=1002)
    assert world.now - began < 4
    world.wait(30)
    codes = [call.result().get("code") for call in calls]
    assert codes.count(None) == len(world.sent_other) <= 5
    assert outcomes(world).count("failed") == codes.count("expired") == 10 - codes.count(None)


def test_a_message_that_a_stop_cut_off_is_marked_as_failed(create):
    world = create(link={"requests_per_second": 0.2})
    world.begin("send_message", radio=1001, text=LONG)
    world.wait(1)
    world.restart()
    world.wait(120)
    assert outcomes(world) == ["queued", "failed"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({}, "exactly one"),
        ({"text": "a", "status": 33015}, "exactly one"),
        ({"status": 0}, "status"),
        ({"status": 0x7E00}, "status"),
        ({"data": "0A5000"}, "pass_protocols"),
        ({"data": "82040101"}, "pass_protocols"),
        ({"data": "C3" * 131}, "max_sds_octets"),
        ({"data": "C"}, "data"),
        ({"text": "x" * 2000}, "too long"),
        ({"text": "x" * 200, "flash": True}, "flash"),
    ],
)
def test_what_cannot_be_sent_is_refused(create, body, cause):
    world = create(air={"pass_protocols": [195]})
    answer = world.ask("send_message", radio=1001, **body)
    assert (answer["code"], cause in answer["detail"]) == ("invalid_request", True), answer
    assert (world.sent_other, outcomes(world)) == ([], [])


def test_over_mqtt_it_needs_dispatch_and_is_sent_once(start, connect, broker, subscribe):
    clients = [client("desk", "read", "dispatch", radios=[1001]), client("app", "configure")]
    gateway = start(clients=clients, outputs=mqtt(broker.url), air={"pass_protocols": [195]})
    app, air = subscribe(broker.port), connect(gateway)
    air.send(1001, short())
    app.wait("lip/radio/1001/position")
    request = {"id": "1", "radio": 1001, "data": "c30102"}
    assert not app.ask("send_message", request)["ok"]
    assert not app.ask("send_message", request | {"radio": 1002}, "desk")["ok"]
    for _ in range(2):
        assert app.ask("send_message", request, "desk")["result"]["outcome"] == "sent"
    assert air.receive()["data"] == "C30102"
    assert air.is_quiet()
