"""The differences between systems that need no process of their own."""

import asyncio
import errno
import re
import socket
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import PureWindowsPath
from unittest import mock

import pytest

from lipgate.cli.demo import _free_port
from lipgate.core import clock
from lipgate.plugin import host
from lipgate.store import StoreError
from lipgate.store.sqlite.backup import back_up
from lipgate.store.sqlite.store import SqliteStore
from lipgate_plugins.links.udp.link import _enlarge_buffer
from tests.support.basics import ROOT, free_port
from tests.support.gateways import lipgate
from tests.support.radios import short

SOURCES = [path for folder in ("gateway", "plugins") for path in (ROOT / folder).rglob("*.py")]


def files_with(pattern):
    return [path.name for path in SOURCES if re.search(pattern, path.read_text())]


def test_only_the_host_module_is_specific_to_a_system():
    calls = r"sys\.platform|\bos\.(name|dup|fsync|strerror)\b|add_signal_handler|socket\.SO_REUSE"
    imports = r"(import|from) (fcntl|termios|tty|pty|resource|signal|mimetypes)\b"
    assert files_with(rf"{calls}|(?m:^ *){imports}") == ["host.py"]


def test_no_time_format_needs_the_c_library_of_linux():
    assert files_with(r"(strftime\(.*|\{\w+:[^}]*)%[-_sPkl]") == []


def test_commits_ask_macos_for_a_full_sync(tmp_path):
    async def setting():
        async with SqliteStore.open(tmp_path / "lip.db") as store:
            return await store._writer.query("PRAGMA fullfsync")

    assert asyncio.run(setting()) == [(1,)]


def test_a_backup_asks_macos_for_a_full_sync(tmp_path):
    with (
        mock.patch.object(host, "sys", mock.Mock(platform="darwin")),
        mock.patch("fcntl.F_FULLFSYNC", 51, create=True),
        mock.patch("fcntl.fcntl", side_effect=OSError(errno.ENOTSUP, "")) as fcntl,
    ):
        host.sync_to_disk(tmp_path)
    fcntl.assert_called_once_with(mock.ANY, 51)


def test_the_udp_buffer_is_as_large_as_macos_allows():
    class Limited(socket.socket):
        def setsockopt(self, level, option, size):
            if size > 7_000_000:
                raise OSError(errno.ENOBUFS, "No buffer space available")
            granted.append(size)

    granted = []
    with Limited(type=socket.SOCK_DGRAM) as sock:
        _enlarge_buffer(sock)
    assert granted == [4 * 2**20]


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"C:\My data\a#1.db", "file:///C:/My%20data/a%231.db?mode=ro"),
        (r"\\server\maps\town.mbtiles", "file:////server/maps/town.mbtiles?mode=ro"),
    ],
)
def test_a_windows_path_as_a_uri(path, uri):
    assert host.read_only_sqlite_uri(PureWindowsPath(path)) == uri


def test_sqlite_takes_the_uri_of_a_share(tmp_path):
    (tmp_path / "a.db").touch()
    uri = host.read_only_sqlite_uri(PureWindowsPath(f"/{tmp_path}/a.db"))
    with closing(sqlite3.connect(uri, uri=True)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (0,)


def test_a_backup_takes_no_name_of_the_live_database_in_another_case(tmp_path):
    (tmp_path / "lip.db").touch()
    with pytest.raises(StoreError, match="belongs to the live database"):
        back_up(tmp_path / "lip.db", tmp_path / "LIP.db-WAL")


def test_convert_does_not_overwrite_its_input_under_another_name(tmp_path):
    (tmp_path / "a").write_text(short())
    (tmp_path / "b").hardlink_to(tmp_path / "a")
    finished = lipgate("convert", tmp_path / "a", "--to", "csv", "--output", tmp_path / "b")
    assert "is the input" in finished.stderr
    assert (tmp_path / "a").read_text() == short()


def test_a_time_before_1970_needs_no_c_library():
    with mock.patch.object(clock, "datetime", **{"fromtimestamp.side_effect": OSError}):
        assert clock.from_ms(-86_399_999) == datetime(1969, 12, 31, 0, 0, 0, 1000, UTC)


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM])
def test_the_demo_leaves_a_port_that_is_in_use(kind):
    port = free_port(kind)
    assert _free_port(port, kind) == port
    with socket.socket(type=kind) as other:
        other.bind(("127.0.0.1", port))
        assert _free_port(port, kind) != port
