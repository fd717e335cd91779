import re
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from lipgate.plugin import HostPort, LinkSettings

_SOCKET = "socket://"
# Statuses go to both the radio and us: profile 1 would disable a Motorola's own emergency signal.
_STARTUP = ("ATE0", "AT+GMI?", "AT+CNUMF?", "AT+CTSP=1,3,10", "AT+CTSP=2,2,20")


class PeiSettings(LinkSettings):
    port: str = Field(min_length=1)
    """A serial device, such as /dev/ttyUSB0, or socket://HOST:PORT for a port server."""
    baud_rate: int = Field(38400, ge=300, le=4_000_000)
    """The serial port's speed, as programmed in the radio."""
    flow_control: Literal["rtscts", "none"] = "rtscts"
    """The serial port's flow control."""
    startup: tuple[str, ...] = _STARTUP
    """The commands that set the radio up, once it answers AT."""
    encrypt: bool = False
    """Whether the radio is to encrypt what the gateway sends, end to end."""
    emergency_calls: bool = False
    """Whether an incoming call at emergency priority raises its caller's emergency."""
    probe_interval_s: float = Field(10, gt=0)
    """How long the line may be idle before the radio is probed."""
    renew_interval_s: float = Field(60, gt=0)
    """How often `startup` is repeated, since a restarted radio forgets its routing."""
    requests_per_second: float = Field(1, gt=0)
    """The airtime budget for all that the gateway sends on this link."""
    exclusive: bool = True
    """Whether, of the nodes that have a link of this name, only one at a time may run it."""

    @property
    def server(self) -> HostPort | None:
        is_socket = self.port.startswith(_SOCKET)
        return HostPort.parse(self.port.removeprefix(_SOCKET)) if is_socket else None

    @field_validator("port")
    @classmethod
    def _is_port(cls, port: str) -> str:
        if port.startswith(_SOCKET):
            HostPort.parse(port.removeprefix(_SOCKET))
        elif re.search(r"://|^[^/]*:[0-9]+$", port) or not port.isprintable():
            raise ValueError("write a device, such as /dev/ttyUSB0, or socket://HOST:PORT")
        return port

    @field_validator("startup")
    @classmethod
    def _are_commands(cls, commands: tuple[str, ...]) -> tuple[str, ...]:
        for command in commands:
            if not re.fullmatch(r"AT[ -~]{0,200}", command, re.IGNORECASE | re.ASCII):
                raise ValueError(f"{command!r} is not one AT command, without a line end")
            if re.match(r"AT *Z", command, re.IGNORECASE):
                raise ValueError("ATZ can reboot the radio; leave it out")
        return commands

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.server and (stray := {"baud_rate", "flow_control"} & self.model_fields_set):
            raise ValueError(f"{min(stray)} applies only to a device; set it in the port server")
        return self
