"""A real MariaDB on loopback, and an SDS log in it with the columns that TetraFlex has."""

import itertools
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pymysql
import pytest
import trustme

from .basics import TIMEOUT_S, eventually, free_port

ZONE = "Europe/Oslo"
PASSWORD = "sésame-4711"
TABLE = """
    CREATE TABLE sdsdata (
        DbId INT UNSIGNED AUTO_INCREMENT PRIMARY KEY,
        Timestamp DATETIME,
        CallingSsi INT,
        ProtocolIdentifier INT,
        UserDataLength INT,
        UserData BINARY(255),
        Rssi INT,
        MsDistance INT
    )
"""
_OPTIONS = ["--innodb-log-file-size=16M", "--innodb-flush-log-at-trx-commit=2"]
_OPTIONS += ["--user=root"] * (os.geteuid() == 0)


def _program(name):
    found = shutil.which(name, path=f"/usr/sbin{os.pathsep}{os.environ['PATH']}")
    return found or pytest.skip(f"needs MariaDB ({name})")


class MariaDb:
    """It offers TLS. The user `reader` may only select."""

    def __init__(self):
        self.port = free_port()
        self._numbers = itertools.count()
        self._install, self._server = _program("mariadb-install-db"), _program("mariadbd")

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="lipgate-mariadb-"))
        self._options = ["--no-defaults", f"--datadir={self.folder / 'data'}", *_OPTIONS]
        self._options.append(f"--tmpdir={self.folder}")
        options = ["--auth-root-authentication-method=normal", "--skip-test-db"]
        subprocess.run([self._install, *self._options, *options], check=True, capture_output=True)
        self.authority = trustme.CA()
        issued = self.authority.issue_cert("not-this-host.test")
        self.certificate = self.folder / "certificate.pem"
        issued.cert_chain_pems[0].write_to_path(self.certificate)
        issued.private_key_pem.write_to_path(self.folder / "key.pem")
        self.start()
        self.ask("CREATE USER reader@'127.0.0.1' IDENTIFIED BY %s", PASSWORD)
        self.ask("GRANT SELECT ON *.* TO reader@'127.0.0.1'")
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait(TIMEOUT_S)
        shutil.rmtree(self.folder)

    def start(self, tls=True):
        command = [self._server, *self._options, "--bind-address=127.0.0.1", f"--port={self.port}"]
        command += [f"--socket={self.folder / 'socket'}", "--skip-name-resolve"]
        command += [f"--ssl-cert={self.certificate}", f"--ssl-key={self.folder / 'key.pem'}"] * tls
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(command, stderr=log, env=os.environ | {"TZ": ZONE})
        eventually(self._answers, 4 * TIMEOUT_S, (self.folder / "log").read_text)

    def _answers(self):
        with suppress(pymysql.OperationalError):
            return self.ask("SELECT 1")

    def stop(self):
        self.process.terminate()
        self.process.wait(4 * TIMEOUT_S)

    def connect(self, database=None):
        place = {"host": "127.0.0.1", "port": self.port, "database": database}
        return pymysql.connect(**place, user="root", autocommit=True, ssl_disabled=True)

    def ask(self, sql, *values, database=None):
        with closing(self.connect(database)) as connection, connection.cursor() as cursor:
            cursor.execute(sql, values or None)
            return cursor.fetchall()

    def create(self):
        name = f"log_{next(self._numbers)}"
        self.ask(f"CREATE DATABASE {name}")
        self.ask(TABLE, database=name)
        return SdsLog(self, name)


def local_time(ago_s=0, zone=ZONE):
    return datetime.fromtimestamp(time.time() - ago_s, ZoneInfo(zone)).strftime("%F %T")


def row(radio, sds, ago_s=0, **columns):
    """`sds` is hex, with its protocol id."""
    data = bytes.fromhex(sds)
    return {
        "DbId": None,
        "Timestamp": local_time(ago_s),
        "CallingSsi": radio,
        "ProtocolIdentifier": data[0],
        "UserDataLength": len(data[1:]) * 8,
        "UserData": data[1:],
        **columns,
    }


class SdsLog:
    """The log server's side of one database."""

    def __init__(self, server, name):
        self.server, self.name = server, name

    def link(self, port=None, **settings):
        url = f"mysql://reader@127.0.0.1:{port or self.server.port}/{self.name}"
        link = {"name": "damm", "type": "tetraflex", "url": url, "password": PASSWORD}
        return link | {"poll_s": 0.03} | settings

    def ask(self, sql, *values):
        return self.server.ask(sql, *values, database=self.name)

    def add(self, *rows):
        with closing(self.begin(*rows)) as connection:
            connection.commit()

    def begin(self, *rows):
        """Returns the connection, on which the rows are not committed yet."""
        connection = self.server.connect(self.name)
        connection.begin()
        marks = ", ".join(["%s"] * len(rows[0]))
        with connection.cursor() as cursor:
            sql = f"INSERT INTO sdsdata ({', '.join(rows[0])}) VALUES ({marks})"
            cursor.executemany(sql, [list(each.values()) for each in rows])
        return connection
