from tests.storage.helpers import history_seqs, pile_up, seqs
from tests.support.gateways import client
from tests.support.radios import HERE, THERE, long, short
from tests.support.stores import ask_store, is_shared


def stored(gateway):
    """A server's files are its own affair, so there it is what the tables hold."""
    if not is_shared(gateway):
        return b"".join(path.read_bytes() for path in gateway.folder.glob("lip.db*"))
    tables = ask_store(gateway, "SELECT tablename FROM pg_tables WHERE schemaname = 'lipgate'")
    rows = [row for (name,) in tables for row in ask_store(gateway, f"SELECT * FROM {name}")]
    return b" ".join(v if isinstance(v, bytes) else str(v).encode() for row in rows for v in row)


def test_no_copy_of_a_fix_is_left_and_the_emergency_stays(gateway, air):
    gateway.call("POST", "/v1/subscriptions", {"radios": [1001]})
    secret = short(THERE, reason=2)
    air.send(1001, secret)
    air.send(1001, status=40000)
    air.send(1001, long(THERE)[:-6])
    air.send(1002, short(HERE))
    gateway.settle(4)
    again = {"Idempotency-Key": "a"}
    assert gateway.call("POST", "/v1/radios/1001/locate", {"max_age_s": 999}, again).status == 200
    assert len(gateway.get("/v1/rejects")["rejects"]) == 1
    traces = [bytes.fromhex(secret), secret.lower().encode(), b"-22.5"]

    def on_disk():
        # Closing a file of the database in the gateway's own process would drop its locks.
        gateway.stop()
        data = stored(gateway)
        gateway.start()
        return [trace for trace in traces if trace in data]

    assert on_disk() == traces
    assert gateway.call("DELETE", "/v1/radios/1001/history").body == {"radio": "1001", "erased": 2}
    for _ in ("at once", "after a restart"):
        assert gateway.get("/v1/radios/1001")["emergency"]
        assert gateway.call("GET", "/v1/radios/1001/position").body["code"] == "no_position"
        assert gateway.get("/v1/rejects")["rejects"] == []
        # Entry 4 tells outputs of the erasure.
        assert (history_seqs(gateway), seqs(gateway)) == ([3], [3, 4])
        assert on_disk() == []


def test_a_long_history_is_erased_by_an_administrator_and_audited(start, connect):
    gateway = start(clients=[client("root", "admin", "read"), client("desk", "read", "configure")])
    gateway.token = "toor"
    gateway.stop()
    pile_up(gateway, 1200)
    pile_up(gateway, 21_000, radio="7")
    gateway.start()
    connect(gateway).send(1001, short())
    gateway.settle(1)
    assert gateway.call("DELETE", "/v1/radios/1001/history", token="ksed").status == 403
    assert gateway.call("DELETE", "/v1/radios/1001/history").body["erased"] == 1201
    assert gateway.call("DELETE", "/v1/radios/5/history").body["code"] == "unknown_radio"
    assert len(seqs(gateway)) == 21_000 + 1
    records = gateway.get("/v1/audit?radio=1001")["records"]
    assert [(each["client"], each["verb"], each["outcome"]) for each in records] == [
        ("root", "erase_history", "ok"),
        ("desk", "erase_history", "forbidden"),
    ]
