"""What only PostgreSQL holds: the views, and which outputs each node has."""

import pytest

from tests.compatibility.stores.databases import read_manifest, read_views, reopened
from tests.compatibility.stores.reading import differences
from tests.support.basics import eventually
from tests.support.gateways import client

pytestmark = pytest.mark.postgresql


def test_the_views_show_the_same_rows(release, postgres, tmp_path):
    manifest = read_manifest(release, "postgresql")
    with reopened(release, tmp_path, postgres, manifest) as rig:
        views = read_views(rig.gateway.document["gateway"]["database"])
    assert differences(manifest["views"], views) == []


def test_another_node_keeps_the_backlog_of_one_that_is_away(release, postgres, tmp_path):
    manifest = read_manifest(release, "postgresql")
    manifest["stopped_at"] += 2 * 86_400
    manifest["settings"] |= {
        "gateway": {"ssi": 9001, "node": "b"},
        "retention": {"max_age_days": 1},
        "outputs": [],
        "clients": [client("root", "admin", requests_per_second=500)],
    }
    # The outputs had got the first two entries, so retention may delete only those.
    first, _, undelivered, *_ = manifest["reads"]["/v1/journal"]["messages"]
    with reopened(release, tmp_path, postgres, manifest) as rig:

        def oldest_seq():
            return rig.gateway.get("/v1/journal?limit=5")["messages"][0]["seq"]

        eventually(lambda: oldest_seq() != first["seq"])
        assert oldest_seq() == undelivered["seq"]
