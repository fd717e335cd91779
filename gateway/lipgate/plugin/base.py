"""What links and outputs have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from .host import describe_os_error
from .settings import PluginSettings

# These blame what was sent. A 401, a 404 or a redirect blames a setting, which can be mended.
_ABOUT_THE_MESSAGE = (400, 409, 413, 422)


class PluginError(Exception):
    """A failure that its message explains to an operator. It is shown without a traceback."""

    @classmethod
    def cannot_listen(cls, address: object, error: OSError) -> "PluginError":
        return cls(f"cannot listen on {address}: {describe_os_error(error)}")

    @staticmethod
    def from_http_status(receiver: object, status: int) -> "PluginError":
        """A `RefusedError` if the status is about the message, and not about the receiver."""
        kind = RefusedError if status in _ABOUT_THE_MESSAGE else PluginError
        return kind(f"{receiver} answered {status}")


class RefusedError(PluginError):
    """From `deliver`: the receiver will never take one of these updates.

    The gateway offers them again in smaller batches, and skips each one that is refused alone.
    It repeats a refused emergency for as long as that is raised.
    """


class RadioError(PluginError):
    """From `deliver`: these updates failed, but those of other radios might not.

    An output that raises it lets the gateway hold back the failing radios and go on with the rest.
    Updates then come in order of `seq` only within each radio. `radios` gives the cause for each
    radio that is known to fail; without it, the gateway finds them by halving the batch. Every
    client can read `message`, so it must not name a radio.
    """

    def __init__(self, message: str, radios: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.radios = dict(radios or {})


@dataclass(frozen=True, slots=True)
class Health:
    """An `error` while `up` is a warning. Comparisons ignore `details`, which change often."""

    up: bool
    error: str | None = None
    last_error: str | None = None
    details: Mapping[str, str | float] = field(default_factory=dict, compare=False)


class Plugin:
    """Everything runs on the gateway's event loop, so nothing may block."""

    Settings: ClassVar[type[PluginSettings]]

    async def start(self) -> None:
        """Raise `PluginError` if the gateway cannot run. Do not wait for a peer that is down."""

    async def check(self) -> None:
        """What `lipgate check` calls in place of `start`, before it waits for the plugin's health.

        It is not called if a running gateway is found to have this plugin. Override it if
        starting would send or change anything.
        """
        await self.start()

    async def stop(self) -> None:
        """Release all that `start` took. It is called even if `start` failed."""
