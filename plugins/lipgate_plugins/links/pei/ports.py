"""Opening and closing the serial port or the socket, and saying why that failed."""

import asyncio
import errno
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from serial_asyncio_fast import open_serial_connection

from lipgate.plugin import HostPort, PluginError, describe_os_error

from .settings import PeiSettings

Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]

_CONNECT_S, _CLOSE_S = 4, 2
_ABSENT = "no such device; check the cable and the name"
_IN_USE = "the port is in use by another program, or by a running gateway"
_CAUSES = {
    errno.ENOENT: _ABSENT,
    errno.ENODEV: _ABSENT,
    errno.ENXIO: _ABSENT,
    errno.EACCES: "permission denied; add the gateway's user to the device's group (dialout)",
    errno.EBUSY: _IN_USE,
    errno.EAGAIN: _IN_USE,
}
# On Windows, pyserial gives no errno and only quotes the error. A port in use is "access denied".
_QUOTED_CAUSES = {"FileNotFoundError(": _ABSENT, "PermissionError(": _IN_USE}


@asynccontextmanager
async def opened(settings: PeiSettings) -> AsyncIterator[Streams]:
    """Raises `PluginError` if the port cannot be opened."""
    server = settings.server
    reader, writer = await (_connect(server) if server else _open_device(settings))
    try:
        yield reader, writer
    finally:
        await _close(writer)


async def _connect(server: HostPort) -> Streams:
    try:
        async with asyncio.timeout(_CONNECT_S):
            return await asyncio.open_connection(*server)
    except TimeoutError:
        cause = "no answer"
    except socket.gaierror:
        cause = "the name cannot be resolved"
    except OSError as error:
        cause = describe_os_error(error)
    raise PluginError(f"cannot connect to the port server at {server}: {cause}")


async def _open_device(settings: PeiSettings) -> Streams:
    try:
        return await open_serial_connection(
            url=settings.port,
            baudrate=settings.baud_rate,
            rtscts=settings.flow_control == "rtscts",
            exclusive=True,
        )
    except Exception as error:  # pyserial also lets termios.error and ValueError through
        known = _CAUSES.get(error.errno or 0) if isinstance(error, OSError) else None
        known = known or next((v for k, v in _QUOTED_CAUSES.items() if k in str(error)), None)
        cause = known or f"it is no serial port, or cannot take these settings ({error})"
        raise PluginError(f"cannot open {settings.port}: {cause}") from None


async def _close(writer: asyncio.StreamWriter) -> None:
    if not writer.is_closing():
        # Closing waits for unsent output, which flow control may never let out.
        if device := writer.get_extra_info("serial"):
            with suppress(Exception):  # termios.error, if the device is gone
                device.reset_output_buffer()
        writer.transport.abort()
    # Wait for the close, or our own exclusive lock would stop us from reopening the port.
    with suppress(OSError):
        async with asyncio.timeout(_CLOSE_S):
            await writer.wait_closed()
