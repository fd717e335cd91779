import resource
from concurrent.futures import ThreadPoolExecutor

import pytest

from lipgate.store import StoreError, back_up
from tests.storage.helpers import history_seqs
from tests.support.gateways import GatewayThread, lipgate
from tests.support.radios import long, short
from tests.support.stores import ask_file

pytestmark = pytest.mark.sqlite


def test_a_gateway_starts_from_the_backup_of_a_busy_one(spawn, connect, stack, tmp_path):
    gateway = spawn()
    air, copy = connect(gateway), tmp_path / "restored" / "lip.db"
    copy.parent.mkdir()
    with ThreadPoolExecutor() as pool:
        running, sent = pool.submit(lipgate, "backup", copy, "--config", gateway.config), 0
        while not running.done():
            air.send(sent := sent + 1, long(ack=True))
            air.receive()
    assert running.result().returncode == 0, running.result().stderr
    assert list(copy.parent.iterdir()) == [copy]
    ((entries,),) = ask_file(copy, "SELECT count(*) FROM journal")
    restored = stack.enter_context(GatewayThread(copy.parent))
    assert len(restored.get("/v1/radios")["radios"]) == entries > 0
    connect(restored).send(1, short())
    restored.settle(1)
    assert restored.get("/v1/radios/1/position")["properties"]["seq"] == entries + 10**9 + 1
    assert history_seqs(restored)[0] == 1

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))

    failed = lipgate("backup", tmp_path / "second", "-c", gateway.config, preexec_fn=fill_the_disk)
    assert (failed.returncode, list(tmp_path.glob("second*"))) == (1, [])
    assert "cannot back up" in failed.stderr


def test_a_backup_replaces_nothing(gateway, tmp_path):
    live = tmp_path / "lip.db"
    (tmp_path / "alias").symlink_to(live)
    (tmp_path / "notes").write_text("mine")
    for name in ("lip.db", "lip.db-wal", "lip.db-journal", "lip.db.lock", "alias"):
        with pytest.raises(StoreError, match="live database"):
            back_up(live, tmp_path / name)
    with pytest.raises(StoreError, match="taken"):
        back_up(live, tmp_path / "notes")
    with pytest.raises(StoreError, match="no such database"):
        back_up(tmp_path / "missing", tmp_path / "copy")
    assert (tmp_path / "notes").read_text() == "mine"
