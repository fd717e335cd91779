"""What a screen needs from the stream and from /readyz."""

from tests.control_room.helpers import ON_SCENE, next_event, zone
from tests.support.radios import HERE, short
from tests.support.schemas import check_answer


def test_a_stream_has_states_only_if_it_names_them(gateway, air):
    air.send(1001, short())
    air.send(1001, status=ON_SCENE)
    air.send(1002, short())
    gateway.settle(3)
    with gateway.open("GET", "/v1/stream?after=0&event=state") as stream:
        states = [next_event(stream) for _ in range(2)]
    assert states == gateway.get("/v1/radios")["radios"]
    with gateway.open("GET", "/v1/stream?after=0&event=*") as stream:
        assert [next_event(stream)["type"] for _ in range(3)] == ["Feature", "status", "Feature"]


def test_the_revision_changes_with_the_zones(gateway):
    revisions = [gateway.get("/readyz")["zones_revision"]]
    for name in ("A", "B", "B"):
        gateway.call("PUT", "/v1/zones/a", zone(HERE, name=name))
        revisions.append(gateway.get("/readyz")["zones_revision"])
    assert (len(set(revisions)), revisions[2]) == (3, revisions[3])
    check_answer("GET", "/readyz", gateway.call("GET", "/readyz"))
