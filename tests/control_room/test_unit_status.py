from datetime import UTC, datetime, timedelta

from tests.control_room.helpers import (
    FMS,
    FREE,
    ON_SCENE,
    RESPONDING,
    WISH_TO_SPEAK,
    directory,
    events,
    fields,
)
from tests.support.basics import eventually
from tests.support.gateways import mqtt
from tests.support.radios import long, short, status
from tests.support.schemas import check_answer, check_message


def test_a_new_subscriber_and_a_gis_see_the_status(start, connect, broker, subscribe, tmp_path):
    listed = directory(tmp_path, "1001,Engine 1,fire")
    gateway = start(air=FMS, outputs=mqtt(broker.url), directory=listed)
    air = connect(gateway)
    air.send(1001, short())
    air.send(1001, status=ON_SCENE)
    air.send(1001, status=WISH_TO_SPEAK)
    gateway.settle(3)
    gateway.drain()
    on_scene = events(gateway)[0]
    [retained] = subscribe(broker.port, "lip/radio/1001/state").wait("lip/radio/1001/state")
    answer = gateway.call("GET", "/v1/radios")
    [item] = gateway.get("/ogc/collections/radios/items?f=json")["features"]
    documents = [retained.body, answer.body["radios"][0], item["properties"]]
    found = fields(documents, "unit_status", "unit_status_name", "unit_status_time")
    assert found == [(ON_SCENE, "On scene", on_scene["time"])] * 3
    assert fields(documents, "groups") == [(["fire"],), (["fire"],), ("fire",)]
    check_answer("GET", "/v1/radios", answer)
    check_message("state", retained.body)


def test_status_0_and_the_named_requests_leave_the_status(start, connect):
    settings = {**FMS, "statuses": {"0x9000": "Fuel"}, "request_statuses": ["0x9000"]}
    gateway = start(air=settings)
    air = connect(gateway)
    for value in (WISH_TO_SPEAK, 0x9000, 0):
        air.send(1001, status=value)
    gateway.settle(3)
    state = gateway.get("/v1/radios/1001")
    assert (state["unit_status"], state["emergency"]) == (WISH_TO_SPEAK, True)
    names = [each["status_name"] for each in events(gateway, "type=status")]
    assert names == ["Wish to speak", "Fuel", None]


def test_an_echo_of_our_own_status_adds_no_radio(gateway, air):
    air.send(9001, status=FREE, to=1001)
    air.send(1001, status=FREE, to=91)
    gateway.settle(2)
    assert fields(gateway.get("/v1/radios?unit_status=0x8003")["radios"], "radio") == [("1001",)]


def test_a_late_report_does_not_bring_back_an_old_status(gateway, air):
    now = datetime.now(UTC)
    air.send(1001, long(time=now, elements=status(ON_SCENE)))
    air.send(1001, long(time=now - timedelta(seconds=20), elements=status(RESPONDING)))
    gateway.settle(2)
    assert gateway.get("/v1/radios/1001")["unit_status"] == ON_SCENE
    air.send(1001, long(None, elements=status(FREE)))
    gateway.settle(3)
    assert gateway.get("/v1/radios/1001")["unit_status"] == FREE


def test_the_loss_of_a_fix_is_kept_until_the_next_fix(gateway, air):
    for count, report in enumerate([short(), long(None), long(None)], 1):
        air.send(1001, report)
        gateway.settle(count)
    gateway.restart()
    assert gateway.get("/v1/radios/1001")["no_fix_since"] == events(gateway)[0]["time"]
    air.send(1001, short())
    gateway.settle(1)
    assert gateway.get("/v1/radios/1001")["no_fix_since"] is None


def test_a_silent_radio_gets_its_new_groups(start, connect, tmp_path):
    gateway = start(directory=directory(tmp_path, "1001,Engine 1,fire"))
    connect(gateway).send(1001, short())
    gateway.settle(1)
    heard = gateway.get("/v1/radios/1001")["last_heard"]
    directory(tmp_path, "1001,Engine 1,rescue")

    def item():
        return gateway.get("/ogc/collections/radios/items?f=json")["features"][0]["properties"]

    eventually(lambda: item()["groups"] == "rescue")
    assert item()["last_heard"] == heard
