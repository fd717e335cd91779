"""`lipgate check` beside a running gateway."""

import copy
import os

import pytest
import trustme

from tests.cli.checking import check, check_here, marks
from tests.support.basics import eventually, free_port
from tests.support.brokers import password_file
from tests.support.gateways import GatewayProcess, client, mqtt
from tests.support.radios import short


@pytest.fixture
def strict(mosquitto, tmp_path):
    """As in deploy/, a second login of an account ends the first."""
    files = {"passwords": password_file(tmp_path, lipgate="secret", watcher="secret")}
    lines = ["password_file {folder}/passwords", "use_username_as_clientid true"]
    return mosquitto(*lines, files=files)


@pytest.fixture
def outputs(strict):
    return mqtt(strict.url, username="lipgate", password="secret")


@pytest.fixture
def undisturbed(strict, subscribe):
    """Runs a check, and asserts that the gateway kept its session and nothing was published."""

    def run(gateway, how=check_here):
        watcher = subscribe(strict.port, "#", login=("watcher", "secret"))
        watcher.wait("lip/gateway/+/state")
        before = len(watcher.messages)
        outcome = how(gateway)
        watcher.publish("end", {})
        watcher.wait("end")
        assert [message.topic for message in watcher.messages[before:]] == ["end"]
        return outcome

    return run


def settled(gateway):
    gateway.drain()
    return gateway


def test_the_gateway_is_asked_and_goes_on(start, outputs, undisturbed, connect):
    gateway = settled(start(outputs=outputs))
    status, found = undisturbed(gateway, check)
    parts = ["database", "gateway", "link swmi", "output broker"]
    assert (status, marks(found)) == (0, dict.fromkeys(parts, "ok"))
    connect(gateway).send(1001, short())
    gateway.settle(1)


def test_a_donor_radio_gets_no_command(over):
    gateway, _ = over("pei")
    eventually(lambda: gateway.call("GET", "/readyz").status == 200)
    status, found = check_here(gateway)
    assert (status, found["link swmi"][1]) == (0, "link swmi: it is up in the running gateway")
    assert gateway.get("/readyz")["links"]["swmi"]["last_error"] is None


def test_its_faults_are_passed_on_and_new_parts_are_not_tried(start, mosquitto):
    deaf = mosquitto("allow_anonymous true", "acl_file {folder}/acl", files={"acl": "topic read #"})
    absent = mqtt(f"mqtt://127.0.0.1:{free_port()}", name="absent", shards=2)
    gateway = start(outputs=mqtt(deaf.url) + absent)
    eventually(lambda: gateway.get("/readyz")["outputs"]["broker"]["error"])
    gateway.document["outputs"] += mqtt(deaf.url, name="new")
    status, found = check_here(gateway)
    assert (status, found["output new"][0]) == (1, "skip")
    assert (found["output broker"][0], found["output absent"][0]) == ("FAIL", "FAIL")
    assert "Not authorized" in found["output broker"][1]
    assert "refused" in found["output absent"][1]


def test_a_gateway_with_clients_tells_its_parts_only_for_a_token(start, tmp_path):
    trustme.CA().issue_cert("gis.example").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "cert.pem"
    )
    gateway = start(clients=[client("app", "read")], http={"cert_file": "cert.pem"})
    status, found = check_here(gateway)
    assert (status, found["link swmi"][0]) == (1, "skip")
    assert "running, and ready" in found["gateway"][1] and "--token" in found["gateway"][1]
    status, found = check(gateway, env=os.environ | {"LIPGATE_TOKEN": "ppa"})
    assert (status, found["link swmi"][0]) == (0, "ok")
    trustme.CA().issue_cert("gis.example").cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    assert "another certificate" in check_here(gateway, "ppa")[1]["gateway"][1]


@pytest.mark.parametrize(
    ("section", "key", "cause"),
    [
        ("http", "listen", "does not answer"),
        ("gateway", "database", "another database"),
        ("gateway", "database", "cannot tell"),
    ],
)
def test_an_edited_configuration_does_not_hide_the_gateway(
    start, outputs, undisturbed, section, key, cause
):
    gateway = settled(start(outputs=outputs))
    gateway.document[section][key] = {
        "does not answer": f"127.0.0.1:{free_port()}",
        "another database": "other.db",
        "cannot tell": f"postgresql://127.0.0.1:{free_port()}/lip",
    }[cause]
    status, found = undisturbed(gateway)
    assert (status, found["link swmi"][0], found["output broker"][0]) == (1, "skip", "skip")
    assert cause in found["gateway"][1]


def test_a_stopped_gateway_is_not_taken_for_a_running_one(gateway):
    gateway.stop()
    status, found = check_here(gateway)
    assert (status, list(found)) == (0, ["database", "http", "link swmi"])


@pytest.mark.postgresql
def test_a_new_node_leaves_the_outputs_of_the_cluster_alone(
    start, outputs, undisturbed, postgres_url, tmp_path
):
    running = settled(start(outputs=outputs, gateway={"database": postgres_url}))
    assert check_here(running)[1]["gateway"][0] == "ok"
    settings = {"database": postgres_url, "node": "new"}
    new = GatewayProcess(tmp_path, outputs=copy.deepcopy(outputs), gateway=settings)
    status, found = undisturbed(new)
    assert (status, found["link swmi"][0]) == (0, "ok")
    assert found["output broker"] == ("skip", "output broker: node test runs it")
