"""An emergency under overload and while the store fails, and who is told."""

import time

import pytest

from lipgate import lip
from lipgate.core.ingest import ingest
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.store import StoreError
from tests.support.basics import eventually
from tests.support.gateways import client
from tests.support.outputs import Recorder
from tests.support.radios import HERE, THERE, short
from tests.support.stores import failing_disk
from tests.support.virtual import every

EMERGENCY = 2


def posted(**properties):
    point = {"type": "Point", "coordinates": HERE}
    return {"type": "Feature", "id": "ext-boat", "geometry": point, "properties": properties}


def health(gateway, **options):
    return gateway.call("GET", "/readyz", **options).body


def test_an_emergency_overtakes_what_waits_and_the_gateway_says_that_it_is_behind(
    start, connect, monkeypatch, caplog
):
    match = Subscriptions.match
    monkeypatch.setattr(Subscriptions, "match", lambda *given: time.sleep(0.02) or match(*given))
    monkeypatch.setattr(ingest, "_BEHIND_S", 1)
    caplog.set_level("INFO", "lipgate")
    recorder = Recorder()
    gateway = start(extra_outputs=[recorder.plugin])
    air = connect(gateway)
    for radio in range(1001, 1201):
        air.send(radio, short())
    air.send(1200, short(THERE, EMERGENCY))
    eventually(lambda: "behind" in (health(gateway)["ingest"]["error"] or ""))
    gateway.settle(201)
    track = gateway.get("/v1/radios/1200/history")["features"]
    assert [each["geometry"]["coordinates"] for each in track] == [HERE, THERE]
    assert track[1]["properties"]["seq"] < 50
    assert health(gateway)["ingest"]["up"]
    assert "The gateway is behind" in caplog.text and "has caught up" in caplog.text


@pytest.mark.postgresql
def test_a_batch_that_the_store_cannot_take_shrinks(start, connect, postgres_url):
    gateway = start(gateway={"database": postgres_url})
    air, append = connect(gateway), gateway.core.store.append

    async def only_small(commit):
        if len(commit.rows) > 100 or not all_arrived:
            raise StoreError("the transaction ran out of time")
        await append(commit)

    gateway.core.store.append, all_arrived = only_small, []
    for radio in range(1001, 1201):
        air.send(radio, short())
    all_arrived.append(eventually(lambda: health(gateway)["store"]["pending"] == 200))
    gateway.settle(200)
    assert len(gateway.get("/v1/radios")["radios"]) == 200


def test_an_emergency_that_waits_for_the_store_is_shown_within_each_scope(start, connect):
    clients = [client("all", "read"), client("some", "read", radios=["1001"]), client("none")]
    gateway = start(clients=clients)
    gateway.token, air = "lla", connect(gateway)
    with failing_disk(gateway):
        air.send(1001, status=0)
        air.send(1001, short(THERE))
        air.send(1002, status=0)
        eventually(lambda: health(gateway)["store"].get("waiting_emergencies") == 2)
        seen = [health(gateway, token=token)["store"] for token in ("lla", "emos", "enon")]
        assert b"lipgate_waiting_emergencies 2.0" in gateway.get("/metrics")
    assert [[each["radio"] for each in store["emergencies"]] for store in seen] == [
        ["1001", "1002"],
        ["1001"],
        [],
    ]
    first, second = (each["position"] for each in seen[0]["emergencies"])
    assert (first["geometry"]["coordinates"], first["properties"]["seq"], second) == (
        THERE,
        None,
        None,
    )
    gateway.settle(3)
    assert "emergencies" not in health(gateway)["store"]


def test_a_posted_emergency_is_kept_while_the_store_fails(start, connect):
    gateway = start()
    with failing_disk(gateway):
        connect(gateway).send(1001, short())
        eventually(lambda: not health(gateway)["store"]["up"])
        assert gateway.call("POST", "/v1/positions", posted(emergency=True)).status == 503
        assert health(gateway)["store"]["emergencies"][0]["radio"] == "ext-boat"
    gateway.settle(1)
    assert gateway.get("/v1/radios/ext-boat")["emergency"]


def test_a_message_that_repeats_a_cleared_emergency_raises_it_again(create):
    world = create()
    api = world.core.api
    for properties in [{"emergency": True}, {"emergency_cleared": True}] * 2:
        caller = api.access.by_token(None, "mqtt")
        world.run(api.control.perform_message(caller, "positions", posted(**properties)))
        assert world.core.fleet.get("ext-boat").emergency == ("emergency" in properties)


@pytest.mark.parametrize(
    "saved",
    ["radio,name,teams\n1001,A,fire\n", "radio,name,groups\n", "radio,groups\n1001,police\n"],
    ids=["renamed column", "only the header", "another name"],
)
def test_a_group_in_use_that_loses_its_members_is_named(start, tmp_path, caplog, saved):
    path = tmp_path / "radios.csv"
    path.write_text("radio,name,groups\n1001,A,fire\n")
    gateway = start(directory={"file": "radios.csv"})
    assert gateway.call("POST", "/v1/subscriptions", {"radios": ["group:fire"]}).status == 201
    assert health(gateway)["directory"] == {"up": True, "error": None}
    path.write_text(saved)
    eventually(lambda: "The group 'fire' is in use" in caplog.text)
    directory = health(gateway)["directory"]
    assert (directory["up"], directory["empty_groups"]) == (False, ["fire"])


def test_a_directory_reload_during_the_removal_of_a_radios_subscription(create, tmp_path):
    path = tmp_path / "radios.csv"
    path.write_text("radio,groups\n7000,desk\n")
    requesters = [{"radios": ["group:desk"], "about": ["1000-1999"]}]
    world = create(directory={"file": "radios.csv"}, air={"requesters": requesters})
    about = lip.Terminal(lip.Address(type=lip.AddressType.SSI, ssi=1001))
    elements = (about, every(60))
    world.hear(7000, lip.AddTriggerRequest(report_type=lip.ReportType.SHORT, elements=elements))
    [before] = world.core.tracker.subscriptions
    path.write_text("radio,groups\n7000,other\n")
    world.wait(5)
    assert list(world.core.tracker.subscriptions) != [before]
    # The removal began before the reload, and so has the old object.
    world.run(world.core.tracker.unsubscribe(before))
    assert list(world.core.tracker.subscriptions) == []
