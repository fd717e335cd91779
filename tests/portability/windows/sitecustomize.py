"""Makes this process's system calls fail as they are documented to do on Windows.

Only lipgate's host module, and the few library modules named here, are told that it is Windows.
"""

import asyncio
import errno
import io
import mimetypes
import os
import select
import selectors
import signal
import socket
import stat
import sys
import warnings
import zoneinfo
from contextlib import suppress
from pathlib import Path

import serial
import typer.core


class Disguised:
    """A module with some attributes replaced."""

    def __init__(self, module, **replaced):
        self.__dict__.update(replaced, _module=module)

    def __getattr__(self, name):
        return getattr(self._module, name)


def wrap(owner, name):
    """The decorated function replaces `owner.name`, and gets the original first."""

    def replace(function):
        original = getattr(owner, name)
        setattr(owner, name, lambda *values, **options: function(original, *values, **options))

    return replace


def unsupported(*_):
    raise NotImplementedError


def imitate_event_loop():
    class DefaultLoop(asyncio.SelectorEventLoop):
        add_reader = add_writer = remove_reader = remove_writer = unsupported

    asyncio.SelectorEventLoop.add_signal_handler = unsupported
    asyncio.DefaultEventLoopPolicy._loop_factory = DefaultLoop

    @wrap(select, "select")
    def _(real, *arguments):
        if any(len(each) > 512 for each in arguments[:3]):
            raise ValueError("too many file descriptors in select()")
        before = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        try:
            return real(*arguments)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    selectors.SelectSelector._select = staticmethod(select.select)
    signal.SIGBREAK = signal.SIGUSR1
    del signal.SIGHUP


def imitate_sockets():
    socket.os = asyncio.base_events.os = Disguised(os, name="nt")
    unix = socket.AF_UNIX
    del socket.AF_UNIX, socket.SO_REUSEPORT
    wrap(socket, "socketpair")(lambda real: real(unix))
    set_option = socket.socket.setsockopt

    @wrap(socket.socket, "setsockopt")
    def _(real, sock, *option):
        is_reuse = option[:2] == (socket.SOL_SOCKET, socket.SO_REUSEADDR)
        assert not is_reuse, "SO_REUSEADDR would take a port that is in use"
        real(sock, *option)

    @wrap(socket.socket, "bind")
    def _(real, sock, address):
        if sock.type == socket.SOCK_STREAM:  # Windows does not mind connections that have ended.
            set_option(sock, socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            real(sock, address)
        except OSError:
            raise OSError(10048, "Jede Socketadresse darf nur einmal verwendet werden") from None

    @wrap(socket.socket, "getsockopt")
    def _(real, sock, *option):
        value = real(sock, *option)
        return 10061 if (option[1], value) == (socket.SO_ERROR, errno.ECONNREFUSED) else value


def imitate_udp():
    has_sent = set()

    @wrap(socket.socket, "sendto")
    def _(real, sock, *arguments):
        has_sent.add(sock)
        return real(sock, *arguments)

    @wrap(socket.socket, "recvfrom")
    def _(real, sock, size):
        if sock in has_sent and not sock_has_peer(sock):  # as if the send had met a closed port
            has_sent.remove(sock)
            raise ConnectionResetError(10054, "")
        datagram, origin = real(sock, size + 1)
        if len(datagram) > size:
            raise OSError(10040, "")
        return datagram, origin

    @wrap(socket.socket, "recv")
    def _(real, *arguments):
        try:
            return real(*arguments)
        except ConnectionRefusedError:
            raise ConnectionResetError(10054, "") from None


def sock_has_peer(sock):
    with suppress(OSError):
        return sock.getpeername()


def refuse_if_open(real, *paths, **options):
    open_files = set()
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            open_files.add(link.readlink())
    if any(Path(path).resolve() in open_files for path in paths):
        raise PermissionError(errno.EACCES, "The file is being used by another process")
    return real(*paths, **options)


def imitate_files():
    import fcntl
    import shutil

    shutil._use_fd_functions = False
    for name in ("rename", "replace", "unlink", "remove"):
        wrap(os, name)(refuse_if_open)

    @wrap(os, "open")
    def _(real, path, *arguments, **options):
        if Path(path).is_dir():
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *arguments, **options)

    @wrap(os, "fsync")
    def _(real, handle):
        if fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        real(handle)

    @wrap(os, "dup")
    def _(real, handle):
        if stat.S_ISSOCK(os.fstat(handle).st_mode):
            raise OSError(errno.EBADF, "Bad file descriptor")
        return real(handle)

    del os.openpty, os.ttyname, os.fchmod


def imitate_serial_ports():
    """The library then polls the port, as it does on Windows."""
    sys.modules["os"] = Disguised(os, name="nt")
    try:
        import serial_asyncio_fast  # noqa: F401
    finally:
        sys.modules["os"] = os

    def no_descriptor(_):
        raise io.UnsupportedOperation("fileno")

    serial.Serial.fileno = no_descriptor

    @wrap(serial.Serial, "open")
    def _(real, port):
        try:
            real(port)
        except serial.SerialException as error:
            code = errno.ENOENT if error.errno == errno.ENOENT else errno.EACCES
            cause = OSError(code, "Fehler")
            raise serial.SerialException(f"could not open port {port.name!r}: {cause!r}") from None


def imitate_defaults():
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="cp1252", errors=stream.errors, newline="\r\n")
    # With PYTHONWARNDEFAULTENCODING, this fails each open() that would use the code page.
    warnings.filterwarnings("error", category=EncodingWarning, module="lipgate")
    zoneinfo.reset_tzpath([])
    for ending in (".js", ".css", ".svg"):  # as some programs leave the registry
        mimetypes.add_type("text/plain", ending)
    typer.core.os = Disguised(os, name="nt")


imitate_serial_ports()
imitate_event_loop()
imitate_sockets()
imitate_udp()
imitate_files()
imitate_defaults()
sys.modules.update(dict.fromkeys(("fcntl", "termios", "tty", "pty", "resource", "pwd", "grp")))

from lipgate.plugin import host  # noqa: E402

host.sys = Disguised(sys, platform="win32")
