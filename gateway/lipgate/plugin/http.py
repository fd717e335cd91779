"""The HTTP client of outputs and pushes. A URL may hold a secret, so errors name its origin."""

import asyncio
import errno
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from yarl import URL

from .base import PluginError, RadioError
from .certificates import certificate_problem
from .host import describe_os_error

# aiohttp is imported on first use, because it would slow the start of every command.
if TYPE_CHECKING:
    import aiohttp

# A receiver may answer so for one radio only. A proxy turns a hang-up behind it into 502.
_PERHAPS_ABOUT_A_RADIO = (403, 404, 410, 500, 502)
# Windows reports some hang-ups as aborts.
_RESETS = (errno.ECONNRESET, errno.ECONNABORTED)


class _HungUpError(PluginError):
    """The receiver took the connection, and closed it without an answer."""


@dataclass
class HttpClient:
    """It follows no redirect and keeps no cookie. It raises `PluginError` if there is no answer."""

    timeout_s: float
    tls: ssl.SSLContext | None = None
    user_agent: str = "lipgate"
    reuses_connections: bool = True
    idle_s: float = 15
    """How long an unused connection stays open, if connections are reused."""
    _session: "aiohttp.ClientSession | None" = field(default=None, init=False)

    async def request(
        self, method: str, url: URL, body: bytes | None, headers: Mapping[str, str]
    ) -> int:
        """Return the status of the answer, which the caller judges."""
        import aiohttp

        # With no limit on connections, one dead receiver cannot use them all up.
        self._session = self._session or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(
                limit=0,
                ssl=self.tls or True,
                force_close=not self.reuses_connections,
                keepalive_timeout=self.idle_s if self.reuses_connections else None,
            ),
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(total=self.timeout_s),
            headers={"User-Agent": self.user_agent},
        )
        try:
            async with self._session.request(
                method, url, data=body, headers=headers, allow_redirects=False
            ) as response:
                return response.status
        except aiohttp.ClientConnectorCertificateError as error:
            raise _failure(url, error.certificate_error) from None
        except aiohttp.ClientConnectorError as error:
            raise _failure(url, error.os_error) from None
        except (aiohttp.ClientError, OSError) as error:
            is_reset = isinstance(error, OSError) and error.errno in _RESETS
            if is_reset or isinstance(error, aiohttp.ServerDisconnectedError):
                raise _HungUpError(f"{url.origin()}: it hung up without an answer") from None
            raise _failure(url, error) from None

    async def deliver(
        self, method: str, url: URL, body: bytes | None, headers: Mapping[str, str]
    ) -> None:
        """Return after a 2xx, or else raise the error that `Output.deliver` should raise.

        That can be a `RadioError`, so an output that calls this lets radios be held back.
        """
        try:
            status = await self.request(method, url, body, headers)
        except _HungUpError as error:
            raise RadioError(str(error)) from None
        if status in _PERHAPS_ABOUT_A_RADIO:
            raise RadioError(f"{url.origin()} answered {status}")
        if not 200 <= status < 300:
            raise PluginError.from_http_status(url.origin(), status)

    async def probe(self, url: URL) -> None:
        """Connect, with `tls` if it is set, and send nothing."""
        try:
            async with asyncio.timeout(self.timeout_s):
                _, writer = await asyncio.open_connection(url.raw_host, url.port, ssl=self.tls)
        except OSError as error:
            raise _failure(url, error) from None
        writer.transport.abort()

    async def close(self) -> None:
        if self._session:
            await self._session.close()


def _failure(url: URL, error: BaseException) -> PluginError:
    """aiohttp's own messages are not used, because they can repeat the whole URL."""
    cause = type(error).__name__
    if isinstance(error, TimeoutError):
        cause = "no answer in time"
    elif isinstance(error, ssl.SSLCertVerificationError):
        cause = f"TLS failed: {certificate_problem(error)}"
    elif isinstance(error, ssl.SSLError):
        cause = f"TLS failed: {error.reason}"
    elif isinstance(error, OSError) and error.errno:
        cause = describe_os_error(error)
    return PluginError(f"{url.origin()}: {cause}")
