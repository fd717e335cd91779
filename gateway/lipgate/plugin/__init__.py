"""What a link or an output implements, and what the gateway offers it."""

from .base import Health, PluginError, RefusedError
from .link import Link, LinkContext, Sds, Status
from .output import Output, OutputContext
from .pacing import paced
from .settings import ConfigPath, Endpoint, HostPort, LinkSettings, OutputSettings, Section

__all__ = [
    "ConfigPath",
    "Endpoint",
    "Health",
    "HostPort",
    "Link",
    "LinkContext",
    "LinkSettings",
    "Output",
    "OutputContext",
    "OutputSettings",
    "PluginError",
    "RefusedError",
    "Sds",
    "Section",
    "Status",
    "paced",
]
