"""Positions are people's whereabouts, so other accounts on the host must not read the files."""

import os

import pytest

from lipgate.store import back_up

pytestmark = pytest.mark.sqlite


@pytest.fixture(autouse=True)
def generous_umask():
    before = os.umask(0)
    yield
    os.umask(before)


def modes(folder):
    return {path.name: path.stat().st_mode & 0o777 for path in folder.glob("*.db*")}


def test_new_files_are_for_their_owner_only(gateway, tmp_path):
    back_up(tmp_path / "lip.db", tmp_path / "copy.db")
    names = ["lip.db", "lip.db-wal", "lip.db-shm", "lip.db.lock", "copy.db"]
    assert modes(tmp_path) == dict.fromkeys(names, 0o600)


def test_a_database_behind_a_link_is_private_too(start, tmp_path):
    (tmp_path / "lip.db").symlink_to(tmp_path / "real.db")
    start()
    assert modes(tmp_path)["real.db"] == 0o600


def test_an_existing_database_keeps_its_mode(gateway, tmp_path):
    gateway.stop()
    (tmp_path / "lip.db").chmod(0o640)
    gateway.start()
    assert [modes(tmp_path)[name] for name in ("lip.db", "lip.db-wal")] == [0o640, 0o640]
