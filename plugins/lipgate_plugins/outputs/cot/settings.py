import ssl
from typing import Self

from pydantic import Field, SecretStr, field_validator, model_validator

from lipgate.plugin import ConfigPath, HostPort, OutputSettings, PluginError


class CotSettings(OutputSettings):
    url: str
    """The receiver: udp://HOST:PORT, tcp://HOST:PORT or tls://HOST:PORT."""
    cot_type: str = Field("a-f-G", pattern=r"^a(-[A-Za-z0-9]+)+$", max_length=64)
    """The type of every radio's marker."""
    stale_s: float = Field(300, ge=1, le=31_536_000)
    """How long after its fix a marker goes stale."""
    uid_prefix: str = Field("lipgate-", pattern=r"^[A-Za-z0-9._:-]*$", max_length=64)
    """What stands before the radio's id in a uid."""
    ca_file: ConfigPath | None = None
    """The authorities that vouch for the server. By default, the system's."""
    server_name: str | None = Field(None, pattern=r"^[\w:-]{1,63}(\.[\w-]{1,63})*$")
    """The name in the server's certificate. By default, the host in `url`."""
    cert_file: ConfigPath | None = None
    """The gateway's client certificate."""
    key_file: ConfigPath | None = None
    """That certificate's key, unless `cert_file` holds it."""
    key_password: SecretStr | None = None
    """That key's password, if it is encrypted."""

    @field_validator("url")
    @classmethod
    def _names_a_receiver(cls, url: str) -> str:
        scheme, _, address = url.partition("://")
        if scheme not in ("udp", "tcp", "tls") or "@" in address or ":" not in address:
            raise ValueError("write udp://HOST:PORT, tcp://HOST:PORT or tls://HOST:PORT")
        HostPort.parse(address)
        return url

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.scheme != "tls" and (self.ca_file or self.cert_file or self.server_name):
            raise ValueError("ca_file, cert_file and server_name need a url with tls://")
        if (self.key_file or self.key_password) and not self.cert_file:
            raise ValueError("key_file and key_password need cert_file")
        # Without it the gateway withholds the radios' positions, and a renewed alert has none.
        if self.passes("emergency") and not self.passes("position"):
            raise ValueError("an alert needs its radio's position: add position to events")
        return self

    @property
    def scheme(self) -> str:
        return self.url.partition("://")[0]

    @property
    def receiver(self) -> HostPort:
        return HostPort.parse(self.url.partition("://")[2])

    def tls_context(self) -> ssl.SSLContext | None:
        if self.scheme != "tls":
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise PluginError(f"cannot load {self.ca_file}: {error.strerror}") from None
        if self.cert_file:
            # With no password at all, OpenSSL would ask for one at the terminal.
            password = self.key_password.get_secret_value() if self.key_password else ""
            try:
                context.load_cert_chain(self.cert_file, self.key_file, password)
            except OSError as error:
                files = " with ".join(str(each) for each in (self.cert_file, self.key_file) if each)
                hint = "; check key_password too" if isinstance(error, ssl.SSLError) else ""
                raise PluginError(f"cannot load {files}: {error.strerror}{hint}") from None
        return context
