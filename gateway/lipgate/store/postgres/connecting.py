"""Finding the server among a URL's addresses, and refusing one that lipgate cannot work with."""

import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any, NamedTuple

import psycopg
from psycopg.conninfo import conninfo_to_dict

from lipgate.store.rows import StoreError
from lipgate.store.urls import PostgresUrl

Database = psycopg.Connection[Any]

SCHEMA = "lipgate"
POOLED = (
    "a pooler in transaction mode shares its connections, so two nodes could hold the same lock; "
    "connect to PostgreSQL itself, or use pool_mode = session"
)

_OLDEST_VERSION = 14
# The URL can override these.
_DEFAULTS = {
    "connect_timeout": 3,
    "fallback_application_name": "lipgate",
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "target_session_attrs": "read-write",
    "tcp_user_timeout": 10_000,
}
# The server ends the transaction of a node that is frozen or cut off, which holds up all others.
_SETTINGS = f"""
    SET search_path = {SCHEMA};
    SET default_transaction_isolation = 'read committed';
    SET idle_in_transaction_session_timeout = '3s';
    SET idle_session_timeout = 0;
    SET tcp_user_timeout = '5s';
    SET jit = off;
    SELECT set_config('synchronous_commit', 'on', false)
        WHERE current_setting('synchronous_commit') = 'off'
"""
_FIRST_ANSWERS_S = 5


class Server(NamedTuple):
    """One run of PostgreSQL, at one of the URL's addresses."""

    host: str
    hostaddr: str
    port: int
    started: str

    @classmethod
    def of(cls, database: Database) -> "Server":
        with _answering(database):
            sql = "SELECT extract(epoch FROM pg_postmaster_start_time())::text"
            ((started,),) = database.execute(sql)
        return cls(**_address(database), started=started)


def connect(url: PostgresUrl, server: Server | None = None) -> Database:
    """Connect to `server`. Without one, try each address in turn, for its `connect_timeout`."""
    options = _options(url)
    if server:
        options |= {"host": server.host, "hostaddr": server.hostaddr, "port": server.port}
    database = _open(options)
    try:
        if database.info.server_version < _OLDEST_VERSION * 10_000:
            raise StoreError(f"lipgate needs PostgreSQL {_OLDEST_VERSION} or later")
        if database.info.parameter_status("server_encoding") not in ("UTF8", "SQL_ASCII"):
            raise StoreError("its encoding cannot hold every name; create it with ENCODING 'UTF8'")
        _refuse_pooler(database, options)
        if server and Server.of(database).started != server.started:
            raise StoreError("PostgreSQL has been restarted or replaced")
        with _answering(database):
            database.execute(_SETTINGS)
    except BaseException:
        database.close()
        raise
    return database


def _options(url: PostgresUrl) -> dict[str, Any]:
    given = None
    # libpq's complaint can quote the password.
    with suppress(psycopg.Error, ValueError):
        given = None if url.is_ambiguous else conninfo_to_dict(url.secret)
    if given is None:
        raise StoreError(
            "the URL cannot be read; check the names of its options, and write @, /, ? and % "
            "in a value as %40, %2F, %3F and %25"
        )
    return {**_DEFAULTS, **given, "client_encoding": "utf8"}


def _open(options: dict[str, Any]) -> Database:
    """Values are bound on our side, so that a whole transaction can go as one message."""
    return psycopg.connect(autocommit=True, cursor_factory=psycopg.ClientCursor, **options)


def _address(database: Database) -> dict[str, Any]:
    info = database.info
    return {"host": info.host, "hostaddr": info.hostaddr, "port": info.port}


def _refuse_pooler(database: Database, options: dict[str, Any]) -> None:
    """A pooler of any mode makes up the process id that it announces.

    In transaction mode, two clients then share a server process, or one client gets several.
    """
    own = _process_id(database)
    if own != database.info.backend_pid:
        with closing(_open(options | _address(database))) as other:
            ours = {own, _process_id(database), _process_id(database)}
            theirs = {_process_id(other), _process_id(other)}
            ours.add(_process_id(database))
        if len(ours) > 1 or len(theirs) > 1 or ours == theirs:
            raise StoreError(POOLED)


def _process_id(database: Database) -> int:
    with _answering(database):
        ((process,),) = database.execute("SELECT pg_backend_pid()")
    return int(process)


def own_socket(database: Database) -> socket.socket:
    """With a descriptor of its own, `cut` cannot hit another connection that reuses libpq's."""
    return socket.socket(fileno=socket.dup(database.fileno()))


def cut(sock: socket.socket) -> None:
    """Fail any call that is waiting for a server which does not answer."""
    with suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)


@contextmanager
def _answering(database: Database) -> Iterator[None]:
    """`connect_timeout` ends with the login, and a server can fall silent just after it."""
    with own_socket(database) as sock:
        timer = threading.Timer(_FIRST_ANSWERS_S, cut, [sock])
        timer.start()
        try:
            yield
        except psycopg.OperationalError:
            if timer.finished.wait(0.1):
                raise StoreError(f"it gave no answer for {_FIRST_ANSWERS_S} s") from None
            raise
        finally:
            timer.cancel()
            timer.join()
