import ssl
from typing import Annotated, Self

from pydantic import Field, SecretStr, field_validator, model_validator
from yarl import URL

from lipgate.plugin import ConfigPath, HostPort, LinkSettings, PluginError

from .protocol import MAX_SSI, Dialect

_SCHEMES = {"http": "http", "ws": "http", "https": "https", "wss": "https"}


class BrewSettings(LinkSettings):
    url: str
    """The server: http, https, ws or wss. The path is /brew/ unless one is given."""
    username: str | None = Field(None, min_length=1)
    """The gateway's account. Without one, the link connects without a login."""
    password: SecretStr | None = None
    """That account's password."""
    groups: list[Annotated[int, Field(ge=1, le=MAX_SSI)]] = Field(default_factory=list)
    """The groups whose short data the gateway also receives."""
    ca_file: ConfigPath | None = None
    """The authorities that vouch for the server. By default, the system's."""
    dialect: Dialect = "auto"
    """Whether addresses precede a received SDS. `auto` tells from each message."""
    ping_s: float = Field(10, gt=0)
    """The time between pings. A server that is silent for three times as long is given up."""
    retry_s: float = Field(1, gt=0)
    """The first pause after a lost or failed connection. It doubles, up to 32 times this."""
    login_retry_s: float = Field(60, gt=0)
    """The first pause after a refused login. It doubles, up to 32 times this."""
    exclusive: bool = True
    """Whether, of the nodes that have a link of this name, only one at a time may run it."""

    @field_validator("url")
    @classmethod
    def _names_a_server(cls, text: str) -> str:
        # The parser's own errors quote the URL, in which somebody may have put a password.
        if "@" in text:
            raise ValueError("put credentials in username and password, not in the URL")
        url = URL(text)
        if url.scheme not in _SCHEMES or not url.host or url.fragment or " " in text:
            raise ValueError("write https://HOST:PORT, or the same with http, ws or wss")
        HostPort.parse(str(HostPort(url.host, url.port or 0)))  # refuses port 0, and a bad name
        return text

    @field_validator("username")
    @classmethod
    def _fits_digest(cls, username: str | None) -> str | None:
        if username and (":" in username or not username.isprintable()):
            raise ValueError("a Digest login allows no ':' or control character in it")
        return username

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("set both username and password, or neither")
        if self.ca_file and self.endpoint.scheme != "https":
            raise ValueError("ca_file needs a url that starts with https:// or wss://")
        return self

    @property
    def endpoint(self) -> URL:
        url = URL(self.url)
        url = url.with_scheme(_SCHEMES[url.scheme])
        return url.with_path("/brew/", keep_query=True) if url.path == "/" else url

    @property
    def server(self) -> str:
        """The server's name in messages. It leaves out the path, which may be a secret."""
        return str(HostPort(self.endpoint.host or "", self.endpoint.port or 0))

    def tls_context(self) -> ssl.SSLContext | None:
        if self.endpoint.scheme != "https":
            return None
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise PluginError(f"cannot load {self.ca_file}: {error.strerror}") from None
