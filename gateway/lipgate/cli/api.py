"""Calling a running gateway over HTTP. A failure ends the command with its cause."""

import asyncio
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aiohttp

from .output import fail, warn

_CONNECT_S = 5
_SILENT_STREAM_S = 45
_RECONNECT_S = 1


@dataclass(frozen=True)
class Api:
    url: str
    token: str | None = None
    ca_file: Path | None = None

    def _tls(self) -> ssl.SSLContext | bool:
        try:
            return ssl.create_default_context(cafile=self.ca_file) if self.ca_file else True
        except OSError as error:
            fail(f"cannot load {self.ca_file}: {error.strerror}")

    @asynccontextmanager
    async def request(
        self, method: str, path: str, timeout_s: float, **options: Any
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        """Raises `aiohttp.ClientError` if the gateway cannot be reached."""
        base = self.url if "://" in self.url else f"http://{self.url}"
        timeout = aiohttp.ClientTimeout(sock_connect=_CONNECT_S, sock_read=timeout_s)
        headers = {"Authorization": f"Bearer {self.token.strip()}"} if self.token else {}
        async with (
            aiohttp.ClientSession(timeout=timeout, headers=headers) as session,
            session.request(
                method, base.rstrip("/") + path, ssl=self._tls(), **options
            ) as response,
        ):
            if response.content_type == "application/problem+json":
                problem = await response.json()
                fail(f"{problem['detail']} [{problem['code']}]")
            if not response.ok or response.content_type == "text/html":
                fail(f"{self.url} answered {response.status}, and not as lipgate; check --url")
            yield response

    async def call(self, method: str, path: str, timeout_s: float = 30, **options: Any) -> Any:
        try:
            async with self.request(method, path, timeout_s, **options) as response:
                return await response.json()
        except (aiohttp.ClientError, ValueError) as error:
            fail(self.unreachable(error))

    async def follow(self, query: dict[str, str]) -> AsyncIterator[str]:
        """The data of each message of the stream, resumed after a lost connection."""
        query = dict(query)
        while True:
            try:
                async with self.request("GET", "/v1/stream", _SILENT_STREAM_S, params=query) as got:
                    warn(f"watching {self.url}")
                    async for line in got.content:
                        field, _, value = line.decode().rstrip("\n").partition(": ")
                        if field == "id":
                            query["after"] = value
                        elif field == "data":
                            yield value
            except aiohttp.ClientError as error:
                if "after" not in query:
                    fail(self.unreachable(error))
                if not isinstance(error, aiohttp.ClientConnectorError):
                    warn("the connection is lost; what happens meanwhile will follow")
            await asyncio.sleep(_RECONNECT_S)

    def unreachable(self, error: Exception) -> str:
        if isinstance(error, aiohttp.ClientConnectorCertificateError):
            return f"{self.url} is not trusted ({error.certificate_error}); set --ca-file"
        # Some of aiohttp's errors quote the request, token and all.
        cause = error.strerror if isinstance(error, OSError) else type(error).__name__
        return f"no gateway answers at {self.url} ({cause}); start one, or set --url"
