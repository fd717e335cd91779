"""Logs in and opens the WebSocket, or raises an error that an installer can act on.

aiohttp's errors quote the URL, which holds the single-use path, so their text is never passed on.
"""

import asyncio
import re
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import aiohttp
from aiohttp import ClientHandlerType, ClientRequest, ClientResponse, ClientWebSocketResponse
from yarl import URL

from lipgate.plugin import PluginError, certificate_problem, describe_os_error

from .settings import BrewSettings

_TIMEOUT_S = 10
_MAX_MESSAGE = 2**20
_MAX_PATH = 2048
_PATH = re.compile(rb"/(?!/)[!-~]+")
_NO_WEBSOCKET = (200, 400, 404)


class RefusedError(PluginError):
    """The login was refused. The server may ban a client that retries soon."""


@asynccontextmanager
async def connect(
    settings: BrewSettings, tls: ssl.SSLContext | None
) -> AsyncIterator[ClientWebSocketResponse]:
    async with aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(ssl=tls or True),
        headers={"User-Agent": "lipgate"},
        middlewares=[_no_redirect],
    ) as session:
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                socket = await _open(session, settings)
        except (aiohttp.ClientError, OSError) as error:
            raise _explain(error, settings) from None
        async with socket:
            yield socket


async def _no_redirect(request: ClientRequest, handler: ClientHandlerType) -> ClientResponse:
    """Refuse redirects. This is a middleware because `ws_connect` has no such option."""
    response = await handler(request)
    if 300 <= response.status < 400:
        response.close()
        raise aiohttp.ClientResponseError(response.request_info, (), status=response.status)
    return response


async def _open(session: aiohttp.ClientSession, settings: BrewSettings) -> ClientWebSocketResponse:
    if settings.username is None:
        try:
            return await _upgrade(session, settings.endpoint, settings)
        except aiohttp.WSServerHandshakeError as error:
            # FreeTetra has no WebSocket there. Only a plain request shows that it wants a login.
            if error.status not in _NO_WEBSOCKET:
                raise
    return await _upgrade(session, await _log_in(session, settings), settings)


async def _upgrade(
    session: aiohttp.ClientSession, url: URL, settings: BrewSettings
) -> ClientWebSocketResponse:
    socket = await session.ws_connect(
        url,
        protocols=["brew"],
        autoping=False,
        max_msg_size=_MAX_MESSAGE,
        timeout=aiohttp.ClientWSTimeout(ws_close=1),
    )
    # Registration gets no answer, so without a login this is the only sign of Brew.
    if settings.username is None and socket.protocol != "brew":
        await socket.close()
        raise _not_brew(settings, "its WebSocket does not offer the subprotocol brew")
    return socket


async def _log_in(session: aiohttp.ClientSession, settings: BrewSettings) -> URL:
    """Ask for the URL of the WebSocket, with the account if there is one."""
    url = settings.endpoint
    middlewares: list[aiohttp.ClientMiddlewareType] = [_no_redirect]
    if settings.username is not None and settings.password is not None:
        password = settings.password.get_secret_value()
        middlewares.append(aiohttp.DigestAuthMiddleware(settings.username, password))
    async with session.get(url, middlewares=middlewares) as response:
        response.raise_for_status()
        body = b""
        while len(body) <= _MAX_PATH and (more := await response.content.read(_MAX_PATH)):
            body += more
    if len(body) > _MAX_PATH or not _PATH.fullmatch(path := body.strip()):
        raise _not_brew(settings, "its answer to the login is not a path")
    # Append the path instead of joining URLs, so that the answer cannot change the host.
    return URL(f"{url.origin()}{path.decode()}", encoded=True)


def _not_brew(settings: BrewSettings, why: str) -> PluginError:
    return PluginError(f"{settings.server} is not a Brew server: {why}; check url")


def _explain(error: Exception, settings: BrewSettings) -> PluginError:
    server = settings.server
    match error:
        case aiohttp.ClientConnectorCertificateError():
            why = certificate_problem(error.certificate_error)
            return PluginError(
                f"the certificate of {server} is not accepted: {why}; check url and ca_file"
            )
        case aiohttp.ClientSSLError():
            why = "the TLS handshake failed; if the server has no TLS, write http://"
        case aiohttp.ClientResponseError():
            return _explain_status(error.status, settings)
        case TimeoutError():
            why = f"no answer in {_TIMEOUT_S} s"
        case aiohttp.ClientConnectorDNSError():
            why = "its name is not found"
        case OSError(errno=int()):
            why = describe_os_error(error)
        case aiohttp.ClientConnectionError() | aiohttp.ClientPayloadError() | OSError():
            why = "it closed the connection; check the port, and whether it needs https://"
        case _:
            return _not_brew(settings, "its Digest challenge is unusable")
    return PluginError(f"cannot connect to {server}: {why}")


def _explain_status(status: int, settings: BrewSettings) -> PluginError:
    if status in (401, 403, 429):
        hint = f"{'check' if settings.username else 'set'} username and password"
        hint = "too many attempts" if status == 429 else hint
        return RefusedError(f"login refused by {settings.server} (HTTP {status}): {hint}")
    if status >= 500:
        return PluginError(f"cannot connect to {settings.server}: it is failing (HTTP {status})")
    if 300 <= status < 400:
        return _not_brew(settings, f"it redirects (HTTP {status}), which is not followed")
    # aiohttp also reports status 400 for an answer that is not HTTP.
    return _not_brew(settings, f"unexpected answer (HTTP {status})")
