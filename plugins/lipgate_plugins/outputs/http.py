"""The settings and the base class of the outputs that send HTTP requests."""

import ssl
from collections.abc import Mapping
from typing import Self

from pydantic import Field, field_validator, model_validator
from yarl import URL

from lipgate.plugin import (
    ConfigPath,
    HttpClient,
    Output,
    OutputContext,
    OutputSettings,
    PluginError,
)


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


class HttpOutput(Output):
    def __init__(self, settings: HttpSettings, gateway: OutputContext) -> None:
        super().__init__(settings, gateway)
        self.url = URL(settings.url)
        self._ca_file = settings.ca_file
        self._client = HttpClient(settings.timeout_s)

    async def start(self) -> None:
        if self.url.scheme == "https":
            try:
                self._client.tls = ssl.create_default_context(cafile=self._ca_file)
            except OSError as error:
                raise PluginError(f"cannot load {self._ca_file}: {error.strerror}") from None

    async def check(self) -> None:
        """Only connect, because the receiver might store any request as a position."""
        await self.start()
        await self._client.probe(self.url)

    async def stop(self) -> None:
        await self._client.close()

    async def request(
        self, method: str, url: URL, body: bytes | None, headers: Mapping[str, str]
    ) -> None:
        await self._client.deliver(method, url, body, headers)
