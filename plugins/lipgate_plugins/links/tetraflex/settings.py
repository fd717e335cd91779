import ssl
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, SecretStr, field_validator
from yarl import URL

from lipgate.plugin import ConfigPath, HostPort, LinkSettings, PluginError, Section

_PORT = 3306


def _printable(name: str) -> str:
    if not name.isprintable():
        raise ValueError("a name in MySQL cannot have a control character")
    return name


_NameOrEmpty = Annotated[str, Field(max_length=64), AfterValidator(_printable)]
_Name = Annotated[_NameOrEmpty, Field(min_length=1)]


class Columns(Section):
    key: _Name = "DbId"
    """A unique, rising integer, with an index."""
    time: _Name = "Timestamp"
    """When the network received the message: a DATETIME or a TIMESTAMP."""
    sender: _Name = "CallingSsi"
    """The radio that sent it."""
    addressee: _NameOrEmpty = ""
    """Whom it was sent to. Without this column, only LIP is read."""
    protocol: _NameOrEmpty = "ProtocolIdentifier"
    """The protocol id. Empty if `data` starts with it."""
    data: _Name = "UserData"
    """The message, in binary."""
    length: _NameOrEmpty = "UserDataLength"
    """How much of `data` counts. Empty if all of it does."""


class TetraflexSettings(LinkSettings):
    url: str
    """The log's database, as mysql://USER@HOST:PORT/DATABASE."""
    password: SecretStr | None = None
    """That user's password."""
    certificate_file: ConfigPath | None = None
    """The server's certificate, or its own authority's. With it, the link insists on TLS."""
    table: _Name = "sdsdata"
    """The table or view that has a row for each SDS."""
    columns: Columns = Columns()
    """The names of its columns."""
    length_unit: Literal["bits", "octets"] = "bits"
    """What the column `length` counts."""
    time_zone: str | None = None
    """The zone of the column `time`, such as Europe/Oslo or UTC. By default, the server's."""
    poll_s: float = Field(1, gt=0, le=3600)
    """The time between looks for new rows."""
    timeout_s: float = Field(10, gt=0, le=3600)
    """A server that is silent for this long is given up, and connected to again."""
    exclusive: bool = True
    """Whether, of the nodes that have a link of this name, only one at a time may run it."""

    @field_validator("url")
    @classmethod
    def _names_a_database(cls, text: str) -> str:
        # The parser's own errors quote the URL, in which somebody may have put a password.
        if ":" in text.rpartition("@")[0].removeprefix("mysql://"):
            raise ValueError("start with mysql://, and put the password in password_file")
        try:
            url = URL(text)
            HostPort.parse(str(HostPort(url.host or "", _PORT if url.port is None else url.port)))
            is_sound = url.scheme == "mysql" and url.user and len(url.parts) == 2 and url.name
        except ValueError:
            is_sound = False
        if not is_sound or url.query_string or url.fragment:
            raise ValueError("write mysql://USER@HOST:PORT/DATABASE")
        return text

    @field_validator("time_zone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (LookupError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone, such as Europe/Oslo or UTC") from None

    @property
    def server(self) -> HostPort:
        url = URL(self.url)
        return HostPort(url.host or "", url.port or _PORT)

    @property
    def user(self) -> str:
        return URL(self.url).user or ""

    @property
    def database(self) -> str:
        return URL(self.url).name

    def tls_context(self) -> ssl.SSLContext | None:
        """The certificate that MySQL makes for itself names no host, so no name is checked."""
        if self.certificate_file is None:
            return None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        try:
            context.load_verify_locations(self.certificate_file)
        except OSError as error:
            raise PluginError(f"cannot load {self.certificate_file}: {error.strerror}") from None
        return context
