"""What differs between Linux, macOS and Windows. No other module asks which one it runs on."""

import asyncio
import io
import os
import select
import selectors
import signal
import socket
import sys
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any, TypeVar

T = TypeVar("T")

# Windows has no C library text for these, and its own texts are translated.
_WINSOCK_ERRORS = {
    10013: "Permission denied",
    10040: "Message too long",
    10048: "Address already in use",
    10049: "Cannot assign requested address",
    10051: "Network is unreachable",
    10053: "Software caused connection abort",
    10054: "Connection reset by peer",
    10060: "Connection timed out",
    10061: "Connection refused",
    10065: "No route to host",
}
_FIRST_WINSOCK_ERROR = 10_000
_MOST_SELECTED, _POLL_S, _SIGNAL_CHECK_S = 500, 0.005, 0.2


class _WindowsSelector(selectors.SelectSelector):
    """On Windows, `select` fails for more than 512 sockets, and a signal does not interrupt it."""

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        wait_s = _SIGNAL_CHECK_S if timeout is None else min(max(timeout, 0), _SIGNAL_CHECK_S)
        if len(self.get_map()) <= _MOST_SELECTED:
            return super().select(wait_s)
        keys, ready = list(self.get_map().values()), []
        for start in range(0, len(keys), _MOST_SELECTED):
            ready += _ready_now(keys[start : start + _MOST_SELECTED])
        if not ready:
            time.sleep(min(wait_s, _POLL_S))
        return ready


def _ready_now(keys: list[selectors.SelectorKey]) -> list[tuple[selectors.SelectorKey, int]]:
    reading = [key.fd for key in keys if key.events & selectors.EVENT_READ]
    writing = [key.fd for key in keys if key.events & selectors.EVENT_WRITE]
    # Windows reports a failed connect in the third list.
    readable, writable, failed = select.select(reading, writing, writing, 0)
    events = dict.fromkeys(readable, selectors.EVENT_READ)
    for fd in writable + failed:
        events[fd] = events.get(fd, 0) | selectors.EVENT_WRITE
    return [(key, events[key.fd]) for key in keys if key.fd in events]


def _new_event_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":
        return asyncio.SelectorEventLoop(_WindowsSelector())
    return asyncio.new_event_loop()


def run(work: Coroutine[Any, Any, T]) -> T:
    """`asyncio.run` on a loop that has `add_reader`, which the default one on Windows lacks."""
    with asyncio.Runner(loop_factory=_new_event_loop) as runner:
        return runner.run(work)


def on_stop_signal(callback: Callable[[], object]) -> None:
    """The running loop calls it for SIGINT and SIGTERM, and for Ctrl-Break on Windows."""
    loop = asyncio.get_running_loop()
    if sys.platform == "win32":

        def handle(*_: object) -> None:
            if not loop.is_closed():
                loop.call_soon_threadsafe(callback)

        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK):
            signal.signal(number, handle)
    else:
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, callback)


def on_reload_signal(callback: Callable[[], object]) -> None:
    """The running loop calls it for SIGHUP. Windows has no such signal."""
    if sys.platform != "win32":
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, callback)


def prepare_standard_streams() -> None:
    """Windows would write a file or a pipe in a code page that lacks most names' letters."""
    if sys.platform == "win32":
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors=stream.errors, newline="\n")


def describe_os_error(error: OSError) -> str:
    """The cause, such as "Connection refused", without the address that asyncio adds."""
    number = error.errno or 0
    if 0 < number < _FIRST_WINSOCK_ERROR:
        return os.strerror(number)
    return _WINSOCK_ERRORS.get(number) or error.strerror or str(error)


def unacknowledged_bytes(sock: socket.socket) -> int:
    """The bytes that TCP has taken and the peer has not acknowledged. Only Linux tells; else 0."""
    count = 0
    if sys.platform == "linux":
        from fcntl import ioctl
        from termios import TIOCOUTQ

        count = int.from_bytes(ioctl(sock.fileno(), TIOCOUTQ, bytes(4)), sys.byteorder)
    return count


def unix_datagram_socket() -> socket.socket:
    if sys.platform == "win32":
        raise OSError("Windows has no Unix sockets")
    else:  # noqa: RET506 (mypy skips only a whole branch)
        return socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)


@contextmanager
def pseudo_terminal() -> Iterator[tuple[int, str]]:
    """Yield the non-blocking master of a raw terminal, and the name of its device."""
    if sys.platform == "win32":
        raise OSError("Windows has none")
    else:
        import tty

        # While we hold the slave open too, the line outlasts each program that opens it.
        master, slave = os.openpty()
        try:
            tty.setraw(slave)
            os.set_blocking(master, False)
            yield master, os.ttyname(slave)
        finally:
            os.close(slave)
            os.close(master)


def sync_to_disk(path: Path) -> None:
    """Flush a file, or a folder's list of names. Windows cannot open a folder for that."""
    is_folder = path.is_dir()
    if is_folder and sys.platform == "win32":
        return
    # Windows flushes only a file that is open for writing.
    handle = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
    try:
        os.fsync(handle)
        if sys.platform == "darwin":
            import fcntl

            # There, fsync leaves the data in the drive's cache. Some file systems refuse this.
            with suppress(OSError):
                fcntl.fcntl(handle, fcntl.F_FULLFSYNC)
    finally:
        os.close(handle)


def read_only_sqlite_uri(path: PurePath) -> str:
    """`path` is absolute. SQLite takes no host in a URI, so a share's server goes in the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest if rest.startswith('/') else f'//{rest}'}?mode=ro"
