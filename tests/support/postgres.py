"""A real PostgreSQL on loopback, and the choice of store for gateways that name none."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psycopg
import pytest

from .basics import TIMEOUT_S, accepts, eventually, free_port

# PostgreSQL refuses to run as root.
_USER = {"user": "nobody", "group": "nogroup", "extra_groups": []} if os.geteuid() == 0 else {}


def program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    found = shutil.which(name, path=os.pathsep.join([*map(str, debian), os.environ["PATH"]]))
    return found or pytest.skip(f"needs PostgreSQL ({name})")


def ask(url, sql, *values):
    with closing(psycopg.connect(url, autocommit=True)) as database:
        cursor = database.execute(sql, values or None)
        return cursor.fetchall() if cursor.description else None


class Postgres:
    """Without `fsync` it is quicker, and still keeps every commit unless the machine fails."""

    def __init__(self, fsync=False, source=None):
        """With the URL of a `source`, it is that server's streaming replica."""
        self._source = source
        self.port = free_port()
        self._fsync = fsync
        self._numbers = itertools.count()
        self._programs = {name: program(name) for name in ("initdb", "postgres")}

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="lipgate-postgres-"))
        if _USER:
            shutil.chown(self.folder, _USER["user"])
        options = ["-U", "lipgate", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        command = [self._programs["initdb"], "-D", self.folder, *options]
        if self._source:
            options = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest"]
            command = [program("pg_basebackup"), "-D", self.folder, "-d", self._source, *options]
        subprocess.run(command, check=True, capture_output=True, cwd=self.folder, **_USER)
        self.start()
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGQUIT)
        shutil.rmtree(self.folder)

    def start(self):
        settings = {"listen_addresses": "127.0.0.1", "port": self.port, "fsync": self._fsync}
        command = [self._programs["postgres"], "-D", self.folder, "--unix_socket_directories="]
        command += [f"--{name}={value}" for name, value in settings.items()]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(command, stderr=log, cwd=self.folder, **_USER)
        eventually(self._answers, 4 * TIMEOUT_S)

    def _answers(self):
        with suppress(psycopg.OperationalError):
            return ask(self.url("postgres"), "SELECT 1")

    def stop(self, how=signal.SIGINT):
        """SIGINT is a clean stop, and SIGQUIT is as good as a crash."""
        self.process.send_signal(how)
        self.process.wait(4 * TIMEOUT_S)

    def promote(self):
        assert ask(self.url("postgres"), "SELECT pg_promote()") == [(True,)]

    def url(self, name, port=None):
        return f"postgresql://lipgate@127.0.0.1:{port or self.port}/{name}"

    def create(self):
        """The URL of a new, empty database."""
        name = f"test_{next(self._numbers)}"
        ask(self.url("postgres"), f"CREATE DATABASE {name} STRATEGY FILE_COPY")
        return self.url(name)

    def drop(self, url):
        ask(self.url("postgres"), f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")


@contextmanager
def pgbouncer(server, **settings):
    """Yields the port of a PgBouncer before every database of `server`."""
    found = shutil.which("pgbouncer", path=f"/usr/sbin:{os.environ['PATH']}")
    port = free_port()
    with tempfile.TemporaryDirectory(prefix="lipgate-pgbouncer-") as name:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "users").write_text('"lipgate" ""\n')
        settings |= {"listen_addr": "127.0.0.1", "listen_port": port, "unix_socket_dir": ""}
        settings |= {"auth_type": "trust", "auth_file": "users", "admin_users": "lipgate"}
        lines = ["[databases]", f"* = host=127.0.0.1 port={server.port}", "[pgbouncer]"]
        lines += [f"{key} = {value}" for key, value in settings.items()]
        (folder / "pgbouncer.ini").write_text("\n".join([*lines, ""]))
        command = [found or pytest.skip("needs PgBouncer"), "--quiet", "pgbouncer.ini"]
        with subprocess.Popen(command, cwd=folder, **_USER) as process:
            try:
                eventually(lambda: accepts(port))
                yield port
            finally:
                process.kill()


class Defaults:
    """As with a file, gateways that name the same path have one database."""

    def __init__(self):
        self.server = None
        self._urls = {}

    def database(self, folder, file):
        if self.server is None:
            return file
        if (path := folder / file) not in self._urls:
            self._urls[path] = self.server.create()
        return self._urls[path]

    def clear(self):
        while self._urls:
            self.server.drop(self._urls.popitem()[1])
        self.server = None


defaults = Defaults()
