import pytest

from tests.support.mariadb import MariaDb
from tests.tetraflex.helpers import until_reading


@pytest.fixture(scope="session")
def mariadb():
    """One server for the whole run. A test that stops it must start it again."""
    with MariaDb() as server:
        yield server


@pytest.fixture
def log(mariadb):
    return mariadb.create()


@pytest.fixture
def reading(start, log):
    """Starts a gateway whose link has found its place in the log."""
    return lambda link=None, **sections: until_reading(
        start(links=[log.link(**link or {})], **sections)
    )
