from tests.cluster.helpers import ACKNOWLEDGEMENT, health
from tests.support.basics import eventually
from tests.support.gateways import GatewayThread
from tests.support.postgres import Postgres, ask
from tests.support.radios import Air, long


def test_a_commit_that_waits_for_an_absent_standby_is_reported(tmp_path, caplog):
    def set_standby(name):
        ask(url, f"ALTER SYSTEM SET synchronous_standby_names = '{name}'")
        ask(url, "SELECT pg_reload_conf()")

    def commit_hangs():
        air.send(1001, long(ack=True, reason=2))
        return air.is_quiet(1) or not air.receive()

    with (
        Postgres() as server,
        GatewayThread(tmp_path, gateway={"database": (url := server.create())}) as gateway,
        Air(gateway.udp) as air,
    ):
        set_standby("away")
        eventually(commit_hangs)
        eventually(lambda: gateway.call("GET", "/readyz").status == 503)
        store = health(gateway)["store"]
        set_standby("")
        assert (store["up"], store["waiting_emergencies"]) == (False, 1)
        assert "a write has taken over" in store["error"] and "The store is failing" in caplog.text
        assert air.receive()["data"] == ACKNOWLEDGEMENT
        eventually(lambda: health(gateway)["ready"])
