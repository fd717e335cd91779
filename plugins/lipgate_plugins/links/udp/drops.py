"""Linux's count of the datagrams that it dropped for one socket."""

import os
import socket
from contextlib import suppress
from pathlib import Path

_INODE, _DROPS = 9, 12


def drops_of(sock: socket.socket) -> int | None:
    """Read the count from /proc, since SO_RXQ_OVFL would add work to every datagram."""
    table = Path("/proc/self/net", "udp6" if sock.family == socket.AF_INET6 else "udp")
    with suppress(OSError):
        inode = str(os.fstat(sock.fileno()).st_ino)
        for columns in map(str.split, table.read_text("ascii").splitlines()):
            if len(columns) > _DROPS and columns[_INODE] == inode:
                return int(columns[_DROPS])
    return None
