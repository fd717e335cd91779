import ssl
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from lipgate.formats import PositionFormat
from lipgate.plugin import ConfigPath, HostPort, OutputSettings, PluginError

_PORTS = {"mqtt": 1883, "mqtts": 8883}

Format = Literal[PositionFormat, "owntracks"]


class MqttSettings(OutputSettings):
    url: str = "mqtt://127.0.0.1:1883"
    """The broker: mqtt://HOST:PORT, or mqtts:// for TLS."""
    embedded: bool = False
    """Whether the gateway itself runs a broker at `url`."""
    prefix: str = Field("lip", pattern=r"^[A-Za-z0-9._-]+(/[A-Za-z0-9._-]+)*$", max_length=200)
    """The start of every topic."""
    format: Format = "geojson"
    """The payload of the position topics. `owntracks` moves them to owntracks/USER/RADIO."""
    owntracks_user: str = Field("lipgate", pattern=r"^[A-Za-z0-9._-]{1,64}$")
    """The USER in the topics of OwnTracks."""
    protocol: Literal["auto", "3.1.1", "5"] = "auto"
    """The MQTT version. `auto` tries 5, then 3.1.1."""
    client_id: str | None = Field(None, min_length=1, max_length=200)
    """By default, lipgate-NODE-NAME; in a cluster, its id stands for NODE."""
    username: str | None = None
    """The gateway's account at the broker."""
    password: SecretStr | None = None
    """That account's password."""
    ca_file: ConfigPath | None = None
    """The authorities that vouch for the broker. By default, the system's."""
    cert_file: ConfigPath | None = None
    """The gateway's client certificate."""
    key_file: ConfigPath | None = None
    """That certificate's key, unless `cert_file` holds it."""
    keepalive_s: int = Field(15, ge=1, le=65535)
    """The silence after which the broker is probed, and as long again, given up."""
    window: int = Field(20, ge=1, le=1000)
    """Messages in flight. The broker's Receive Maximum lowers it."""
    max_packet_bytes: int = Field(2**28, ge=1, le=2**28)
    """The largest packet that is sent. An MQTT 5 broker's Maximum Packet Size lowers it."""
    max_requests: int = Field(1000, ge=1)
    """Requests that are worked on at one time."""

    @field_validator("protocol", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> str:
        return str(value)

    @field_validator("url")
    @classmethod
    def _names_a_broker(cls, url: str) -> str:
        parts = urlsplit(url)
        if "@" in parts.netloc:
            raise ValueError("put credentials in username and password, not in the URL")
        if parts.scheme not in _PORTS or not parts.hostname or parts.path.strip("/") or parts.query:
            raise ValueError("write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
        if parts.port == 0:
            raise ValueError("port 0 is outside 1 to 65535")
        return url

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.tls and (self.ca_file or self.cert_file):
            raise ValueError("ca_file and cert_file need a url that starts with mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.format == "owntracks" and self.prefix.split("/")[0] == "owntracks":
            raise ValueError("prefix is for the other topics, which must stay out of owntracks/")
        if self.password and not self.username:
            raise ValueError("password needs username")
        if self.embedded and (self.tls or self.protocol == "5" or self.username):
            raise ValueError("the embedded broker speaks MQTT 3.1.1, without TLS or username")
        if self.embedded and self.shards > 1:
            raise ValueError("the embedded broker cannot be split into shards")
        return self

    @property
    def tls(self) -> bool:
        return urlsplit(self.url).scheme == "mqtts"

    @property
    def broker(self) -> HostPort:
        parts = urlsplit(self.url)
        return HostPort(parts.hostname or "", parts.port or _PORTS[parts.scheme])

    @property
    def versions(self) -> list[str]:
        if self.embedded:
            return ["3.1.1"]
        return ["5", "3.1.1"] if self.protocol == "auto" else [self.protocol]

    def tls_context(self) -> ssl.SSLContext | None:
        if not self.tls:
            return None
        files = self.ca_file
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if files := self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file, password="")
        except OSError as error:
            key = f" with {self.key_file}" if self.key_file and files == self.cert_file else ""
            raise PluginError(f"cannot load {files}{key}: {error.strerror}") from None
        return context
