import pytest

from tests.compatibility.releases import FOLDER, RELEASES
from tests.compatibility.stores.databases import read_manifest, reopened


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return FOLDER / request.param


@pytest.fixture(
    scope="module",
    params=[pytest.param(s, marks=getattr(pytest.mark, s)) for s in ("sqlite", "postgresql")],
)
def store(request):
    return request.param


@pytest.fixture(scope="module")
def manifest(release, store):
    """What the release was configured with, and what it answered and delivered."""
    return read_manifest(release, store)


@pytest.fixture(scope="module")
def rig(request, release, store, manifest, tmp_path_factory):
    """The current code on a copy of the release's store. A module's tests share it."""
    server = request.getfixturevalue("postgres") if store == "postgresql" else None
    with reopened(release, tmp_path_factory.mktemp(store), server, manifest) as rig:
        yield rig
