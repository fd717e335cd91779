import json
import signal

import pytest

from tests.control_room.helpers import ALARM, FMS, ON_SCENE, next_event
from tests.support.basics import eventually, free_port, until_says
from tests.support.gateways import client, lipgate, mqtt
from tests.support.radios import short
from tests.support.schemas import check_answer
from tests.support.virtual import holds

BOSS, OLD, NEW = client("boss", "admin"), client("old", "read", "locate"), client("new", "read")


@pytest.fixture
def launch(spawn):
    def launch(**sections):
        started = spawn(**{"clients": [BOSS, OLD], **sections})
        started.token = "ssob"
        return started

    return launch


def reload(gateway, **sections):
    gateway.document |= sections
    gateway.write_config()
    return gateway.call("POST", "/v1/reload")


def status_for(gateway, name):
    return gateway.call("GET", "/v1/radios", token=name[::-1]).status


def test_sighup_swaps_tokens_and_ends_only_the_revoked_clients_sessions(launch, connect, subscribe):
    port = free_port()
    gateway = launch(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True))
    old, boss = (subscribe(port, v5=False, login=(n, n[::-1])) for n in ("old", "boss"))
    with (
        gateway.open("GET", "/v1/stream", token="dlo") as revoked,
        gateway.open("GET", "/v1/stream") as kept,
    ):
        gateway.document["clients"] = [BOSS, NEW]
        gateway.write_config()
        gateway.process.send_signal(signal.SIGHUP)
        until_says(lambda: gateway.log, "changed: clients")
        assert (status_for(gateway, "old"), status_for(gateway, "new")) == (401, 200)
        connect(gateway).send(1001, short())
        assert next_event(kept)["type"] == "Feature"
        assert next_event(revoked) is None
    eventually(lambda: not old.client.is_connected())
    boss.wait("lip/radio/1001/position")
    assert subscribe(port, v5=False, login=("new", "wen")).accepted


def test_it_applies_what_it_can_and_names_the_rest(launch, connect):
    gateway = launch()
    connect(gateway).send(1001, status=ON_SCENE)
    gateway.settle(1)
    gateway.document["links"][0]["requests_per_second"] = 3
    hook = {"name": "hook", "type": "webhook", "url": "http://127.0.0.1:1/"}
    answer = reload(gateway, air={**FMS, "texts": True}, outputs=[hook])
    check_answer("POST", "/v1/reload", answer)
    pending = ["air.texts", "links.swmi.requests_per_second", "outputs.hook"]
    assert answer.body == {"changed": ["statuses"], "needs_restart": pending, "other_nodes": []}
    eventually(lambda: gateway.get("/v1/radios/1001")["unit_status_name"] == "On scene")
    again = lipgate("reload", "--url", gateway.url, "--token", "ssob")
    assert (again.returncode, json.loads(again.stdout)) == (0, answer.body | {"changed": []})
    assert gateway.call("POST", "/v1/reload", token="dlo").status == 403


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"clients": []}, "open the gateway"),
        ({"clients": [BOSS, NEW], "air": {"txets": True}}, "txets"),
        ({"clients": [BOSS, NEW], "profiles": []}, "patrol"),
    ],
)
def test_a_file_that_cannot_be_used_changes_nothing(launch, tmp_path, sections, cause):
    (tmp_path / "radios.csv").write_text("radio,profile\n1001,patrol\n")
    profiles = [{"name": "patrol", "on": ["emergency"]}]
    gateway = launch(directory={"file": "radios.csv"}, profiles=profiles)
    answer = reload(gateway, **sections)
    assert (answer.body["code"], cause in answer.body["detail"]) == ("invalid_configuration", True)
    gateway.config.write_text("[gateway")
    gateway.process.send_signal(signal.SIGHUP)
    until_says(lambda: gateway.log, "not valid TOML")
    assert (status_for(gateway, "old"), status_for(gateway, "new")) == (200, 401)


def test_the_first_client_closes_an_open_gateway(spawn):
    gateway = spawn()
    with gateway.open("GET", "/v1/stream") as stream:
        assert reload(gateway, clients=[NEW]).body["changed"] == ["clients"]
        assert next_event(stream) is None
    assert (gateway.call("GET", "/v1/radios").status, status_for(gateway, "new")) == (401, 200)


def test_subscriptions_and_pushes_follow_their_client(launch, connect, receive):
    hook, mlp = receive(), receive()
    owner = OLD | {"push_to": [hook.url]}
    gateway = launch(clients=[BOSS, owner])
    air = connect(gateway)
    wish = {"radios": ["*"], "deliver": {"url": hook.url, "secret": "s"}}
    path = gateway.call("POST", "/v1/subscriptions", wish, token="dlo").headers["Location"]
    alarms = NEW | {"push_to": [mlp.url], "mlp": {"emergencies": True}}
    reload(gateway, clients=[BOSS, alarms])
    assert gateway.get(path)["state"] == "suspended"
    air.send(1001, short(reason=ALARM))
    assert b"emerep" in mlp.wait()[0].body
    reload(gateway, clients=[BOSS, owner | {"radios": [1003]}])
    air.send(1002, short(reason=ALARM))
    air.send(1003, short())
    [request] = hook.wait()
    assert (b'"1003"' in request.body, b'"1002"' in request.body) == (True, False)
    assert len(mlp.wait()) == 1


def test_a_changed_profile_reprograms_its_radios(create, tmp_path):
    (tmp_path / "radios.csv").write_text("radio,profile\n1001,patrol\n")
    world = create(directory={"file": "radios.csv"}, profiles=[{"name": "patrol", "every_s": 600}])
    radio = world.radio(1001)
    world.wait(60)
    assert holds(radio) == {"max_interval": 600}
    world.document["profiles"] = [{"name": "patrol", "every_s": 60}, {"name": "spare"}]
    assert world.ask("reload")["changed"] == ["profiles"]
    world.wait(60)
    assert holds(radio) == {"max_interval": 60}
