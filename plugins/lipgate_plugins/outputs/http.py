"""What the outputs that speak HTTP share. A URL may hold a secret, so errors name its origin."""

import asyncio
import os
import ssl
from collections.abc import Mapping
from typing import Self

import aiohttp
from pydantic import Field, field_validator, model_validator
from yarl import URL

from lipgate.plugin import ConfigPath, OutputSettings, PluginError


class HttpSettings(OutputSettings):
    url: str = Field(repr=False)
    """The receiver: http:// or https://."""
    ca_file: ConfigPath | None = None
    """The authorities that vouch for the receiver. By default, the system's."""
    timeout_s: float = Field(10, gt=0)
    """How long one request may take."""

    @field_validator("url")
    @classmethod
    def _names_a_receiver(cls, text: str) -> str:
        try:
            url = URL(text)
            is_http = url.scheme in ("http", "https") and url.host and url.port
        except ValueError:
            is_http = False
        if not is_http or any(each <= " " for each in text):
            raise ValueError("write http://HOST:PORT/PATH, or https:// for TLS")
        if url.user or url.password:
            raise ValueError("the URL may not hold a user name or a password")
        return text

    @model_validator(mode="after")
    def _ca_has_a_use(self) -> Self:
        if self.ca_file and URL(self.url).scheme != "https":
            raise ValueError("ca_file needs a url that starts with https://")
        return self


def _cause(error: BaseException) -> str:
    """aiohttp's own messages can repeat the URL."""
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        error = error.certificate_error
    elif isinstance(error, aiohttp.ClientConnectorError):
        error = error.os_error
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {getattr(error, 'verify_message', None) or error.reason}"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
    return type(error).__name__


class HttpReceiver:
    def __init__(self, settings: HttpSettings) -> None:
        self._settings = settings
        self._url = URL(settings.url)
        self._tls: ssl.SSLContext | None = None
        self._session: aiohttp.ClientSession | None = None

    def open(self) -> None:
        ca_file = self._settings.ca_file
        if self._url.scheme == "https":
            try:
                self._tls = ssl.create_default_context(cafile=ca_file)
            except OSError as error:
                raise PluginError(f"cannot load {ca_file}: {error.strerror}") from None
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=self._tls or True),
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(total=self._settings.timeout_s),
            headers={"User-Agent": "lipgate"},
        )

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def reach(self) -> None:
        """Connect, with TLS if the URL has it, and send nothing."""
        try:
            async with asyncio.timeout(self._settings.timeout_s):
                _, writer = await asyncio.open_connection(
                    self._url.raw_host, self._url.port, ssl=self._tls
                )
        except OSError as error:
            raise self._failure(error) from None
        writer.transport.abort()

    async def get(self, query: Mapping[str, str]) -> None:
        await self._request("GET", self._url.update_query(query), None, {})

    async def post(self, body: bytes, headers: Mapping[str, str]) -> None:
        await self._request("POST", self._url, body, headers)

    async def _request(
        self, method: str, url: URL, body: bytes | None, headers: Mapping[str, str]
    ) -> None:
        assert self._session
        try:
            async with self._session.request(
                method, url, data=body, headers=headers, allow_redirects=False
            ) as response:
                status = response.status
        except (aiohttp.ClientError, OSError) as error:
            raise self._failure(error) from None
        if not 200 <= status < 300:
            raise PluginError.from_http_status(self._url.origin(), status)

    def _failure(self, error: BaseException) -> PluginError:
        return PluginError(f"{self._url.origin()}: {_cause(error)}")
