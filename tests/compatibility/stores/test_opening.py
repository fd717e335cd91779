"""A store of each release opens whole. These tests add nothing to it, and no radio answers."""

import hmac

from tests.compatibility.stores.reading import deliveries, differences, events, mlp, states
from tests.compatibility.stores.scenario import SECRET, msid
from tests.support.basics import eventually


def test_fleet_history_journal_rejects_audit_and_subscriptions_read_as_before(rig, manifest):
    answers = {path: rig.gateway.get(path) for path in manifest["reads"]}
    assert differences(manifest["reads"], answers) == []


def test_the_journal_gives_the_same_events(rig, manifest):
    assert differences(manifest["events"], events(rig.gateway, manifest["last_seq"])) == []


def test_the_search_finds_each_stored_event_by_its_type(rig, manifest):
    for kind in {each["type"] for each in manifest["events"]}:
        found = rig.gateway.get(f"/v1/events?limit=1000&type={kind}")["events"]
        stored = [each for each in manifest["events"] if each["type"] == kind]
        assert differences(stored, sorted(found, key=lambda each: each["seq"])) == []


def test_each_subscription_stands_as_before_with_its_radios(rig, manifest):
    old = manifest["states"]
    new = {key: states(rig.gateway, key) for key in old}
    assert differences(old, new) == []


def test_a_raised_emergency_keeps_the_fix_from_its_start(rig):
    answer = mlp(rig.gateway, f'<slir>{msid(1013)}<loc_type type="INITIAL"/></slir>')
    assert [answer.findtext(".//X"), answer.findtext(".//Y")] == ["45 00 00.000N", "11 15 00.000E"]


def test_the_backlog_is_delivered_and_nothing_from_before_it(rig, manifest):
    def missing():
        return differences(manifest["backlog"], deliveries(rig))

    eventually(lambda: not missing(), complaint=missing)
    rig.gateway.drain()
    assert (missing(), list(deliveries(rig))) == ([], list(manifest["backlog"]))


def test_a_subscription_signs_with_its_stored_secret(rig):
    [request, *_] = eventually(lambda: [r for r in rig.receiver.accepted if r.path == "/hook"])
    signed = f"{request.headers['Lipgate-Timestamp']}.".encode() + request.body
    digest = hmac.new(SECRET.encode(), signed, "sha256").hexdigest()
    assert request.headers["Lipgate-Signature"] == f"sha256={digest}"
