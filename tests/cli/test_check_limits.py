"""Brokers and databases that let the gateway in, and then refuse its work."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from lipgate.store import PostgresUrl, StoreError, inspect_store
from lipgate.store.postgres import migrations
from tests.cli.checking import check_here, marks
from tests.support.gateways import GatewayProcess, GatewayThread, mqtt
from tests.support.postgres import ask

# Permissions do not bind root.
INSPECT_AS_A_USER = """
import os, pathlib, sys
from lipgate.store import inspect_store
if os.geteuid() == 0:
    os.setuid(65534)
print(inspect_store(pathlib.Path(sys.argv[1])))
"""


@pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
def test_a_broker_that_will_not_take_our_messages_fails(tmp_path, mosquitto, protocol):
    acl = "acl_file {folder}/acl"
    cases = {
        "denying": (acl, "topic read #", "Not authorized"),
        "narrow": (acl, "topic read #\ntopic write lip/response/#", "lip/radio/"),
        "forgetful": ("retain_available false", "", "allows retain"),
        "careless": ("max_qos 0", "", "allows QoS 1"),
        "sound": (acl, "topic readwrite lip/#", "mqtt"),
    }
    outputs = []
    for name, (line, rules, _) in cases.items():
        broker = mosquitto("allow_anonymous true", line, files={"acl": rules})
        outputs += mqtt(broker.url, name=name, protocol=protocol)
    _, found = check_here(GatewayProcess(tmp_path, outputs=outputs))
    for name, (*_, cause) in cases.items():
        assert marks(found)[f"output {name}"] == ("ok" if name == "sound" else "FAIL")
        assert cause in found[f"output {name}"][1]


@pytest.mark.parametrize("name", ["lip.db", "lip.db-wal", "lip.db.lock", "."])
def test_a_read_only_file_or_folder_fails(name):
    with tempfile.TemporaryDirectory() as made:  # Only its owner can enter pytest's own.
        folder = Path(made)
        with GatewayThread(folder, gateway={"database": "lip.db"}):
            pass
        (folder / name).touch()
        for path in (folder, *folder.iterdir()):
            path.chmod(0o555 if path == folder / name else 0o777)
        command = [sys.executable, "-c", INSPECT_AS_A_USER, folder / "lip.db"]
        errors = subprocess.run(command, capture_output=True, text=True, timeout=60).stderr
    cause = "not a folder that can be written" if name == "." else "read-only"
    assert f"{folder / name} is {cause}" in errors


@pytest.fixture
def used(postgres_url, tmp_path):
    with GatewayThread(tmp_path, gateway={"database": postgres_url}):
        return postgres_url


@pytest.mark.parametrize("options", ["", "?target_session_attrs=any"])
def test_a_read_only_postgresql_fails(used, options):
    ask(used, f"ALTER DATABASE {used.rpartition('/')[2]} SET default_transaction_read_only = on")
    with pytest.raises(StoreError, match="read-only"):
        inspect_store(PostgresUrl(used + options))


def test_a_role_that_cannot_write_or_migrate_fails(used):
    url = PostgresUrl(used.replace("//lipgate@", "//onlooker@"))
    ask(used, "CREATE ROLE onlooker LOGIN IN ROLE pg_read_all_data")
    with pytest.raises(StoreError, match=r"lacks the DELETE privilege on lipgate\."):
        inspect_store(url)
    ask(used, "GRANT pg_write_all_data TO onlooker")
    assert inspect_store(url).endswith(f"schema version {len(migrations.MIGRATIONS)}")
    ask(used, "UPDATE lipgate.lipgate_version SET version = version - 1")
    with pytest.raises(StoreError, match="only their owner"):
        inspect_store(url)
