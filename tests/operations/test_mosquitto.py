"""The shipped broker configuration and access list, with the compose file's gateway settings."""

import copy
import ssl
import tomllib

import pytest
import trustme
import yaml
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from lipgate.cli.config import ConfigError, build_config
from tests.cli.checking import check
from tests.operations.tools import DEPLOY
from tests.support.basics import accepts, eventually, free_port
from tests.support.brokers import password_file
from tests.support.gateways import client
from tests.support.radios import short

CONTAINER = DEPLOY / "container"


@pytest.fixture
def settings():
    return tomllib.loads((CONTAINER / "lipgate.toml").read_text())


@pytest.fixture
def authority(tmp_path):
    authority = trustme.CA()
    (tmp_path / "secrets").mkdir()
    (tmp_path / "secrets/password").write_text("lipgate")
    authority.cert_pem.write_to_path(tmp_path / "secrets/ca.pem")
    return authority


@pytest.fixture
def port(mosquitto, authority, tmp_path):
    port, certificate = free_port(), authority.issue_cert("127.0.0.1")
    text = (DEPLOY / "mosquitto/mosquitto.conf").read_text()
    for folder in ("secrets", "config", "data"):
        text = text.replace(f"/mosquitto/{folder}", "{folder}")
    files = {
        "acl": (DEPLOY / "mosquitto/acl").read_text(),
        "passwords": password_file(tmp_path, lipgate="lipgate", dispatch="dispatch", app="app"),
        "cert.pem": certificate.cert_chain_pems[0].bytes().decode(),
        "key.pem": certificate.private_key_pem.bytes().decode(),
    }
    # Listeners open in their order, so the fixture's wait for its own may end before ours is open.
    mosquitto(text.replace("listener 8883", f"listener {port} 127.0.0.1"), files=files)
    eventually(lambda: accepts(port))
    return port


@pytest.fixture
def join(subscribe, port, authority):
    context = ssl.create_default_context()
    authority.configure_trust(context)
    return lambda *login: subscribe(port, "#", login=login, tls=context)


@pytest.fixture
def gateway(start, port, settings):
    output = settings["outputs"][0] | {"url": f"mqtts://127.0.0.1:{port}"}
    clients = [client("dispatch", "admin"), client("app", "read", "locate")]
    gateway = start(outputs=[output], clients=clients)
    gateway.token = "hctapsid"
    gateway.drain()
    return gateway


def topics(subscriber):
    return {"/".join(message.topic.split("/")[1:3]) for message in subscriber.messages}


def test_each_account_gets_its_own_topics_and_no_others(gateway, air, join):
    dispatch, app = join("dispatch", "dispatch"), join("app", "app")
    air.send(1001, short())
    dispatch.wait("lip/radio/1001/position")
    wish = {"id": "1", "radios": ["1001"], "on": ["emergency"]}
    assert app.ask("subscribe", wish)["ok"]
    air.send(1001, short(reason=2))
    app.wait("lip/subscription/app/+")
    dispatch.wait("lip/radio/1001/event/emergency")
    assert dispatch.ask("radios", {"id": "2"}, client="dispatch")["ok"]
    assert app.ask("radios", {"id": "3"})["ok"]
    assert topics(app) == {"gateway/test", "response/app", "subscription/app"}
    assert topics(dispatch) == {"gateway/test", "response/dispatch", "radio/1001"}


def test_an_account_writes_only_its_own_requests(gateway, join):
    dispatch, app = join("dispatch", "dispatch"), join("app", "app")
    for topic in (
        "request/dispatch/radios",
        "response/dispatch/radios",
        "subscription/dispatch/1",
        "radio/1001/position",
        "gateway/other/state",
    ):
        app.publish(f"lip/{topic}", {"id": "1"})
    app.ask("radios", {"id": "2"})
    dispatch.ask("subscriptions", {"id": "3"}, client="dispatch")
    assert [message.topic for message in dispatch.messages] == [
        "lip/gateway/test/state",
        "lip/response/dispatch/subscriptions",
    ]


def test_a_response_topic_outside_the_list_holds_nothing_up(gateway, air, join):
    dispatch, properties = join("dispatch", "dispatch"), Properties(PacketTypes.PUBLISH)
    properties.ResponseTopic = "elsewhere"
    dispatch.publish("lip/request/dispatch/radios", {"id": "1"}, properties=properties)
    assert dispatch.ask("radios", {"id": "2"}, client="dispatch")["ok"]
    air.send(1001, short())
    dispatch.wait("lip/radio/1001/position")


def test_a_check_keeps_the_gateway_on_the_broker_and_passes_without_it(gateway, join):
    dispatch = join("dispatch", "dispatch")
    assert check(gateway, "--token", gateway.token)[0] == 0
    dispatch.ask("radios", {"id": "1"}, client="dispatch")
    assert [message.body["online"] for message in dispatch.on("lip/gateway/+/state")] == [True]
    gateway.stop()
    assert check(gateway)[1]["output broker"][0] == "ok"


def test_a_login_is_needed(join):
    assert not join().accepted
    assert not join("app", "wrong").accepted


def test_the_container_settings_lack_only_a_client(settings, authority, tmp_path):
    build_config(copy.deepcopy(settings) | {"clients": [client("dispatch", "read")]}, tmp_path)
    with pytest.raises(ConfigError, match="client"):
        build_config(settings, tmp_path)


def test_the_compose_file_names_files_that_exist():
    services = yaml.safe_load((CONTAINER / "compose.yaml").read_text())["services"]
    build = services["gateway"]["build"]
    sources = [each.partition(":")[0] for s in services.values() for each in s["volumes"]]
    shipped = [each for each in sources if each.startswith(".") and "secrets" not in each]
    for path in [*shipped, f"{build['context']}/{build['dockerfile']}"]:
        assert (CONTAINER / path).exists()
