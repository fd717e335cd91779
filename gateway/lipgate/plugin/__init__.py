"""What a link or an output implements, and what the gateway offers it."""

from .backoff import Backoff
from .base import Health, PluginError, RadioError, RefusedError
from .certificates import certificate_problem
from .host import describe_os_error, unacknowledged_bytes
from .http import HttpClient
from .last_fixes import LastFixes
from .link import Link, LinkContext, Sds, Status
from .output import Output, OutputContext
from .pacing import paced
from .sent import SentSet
from .settings import ConfigPath, Endpoint, HostPort, LinkSettings, OutputSettings, Section
from .tasks import TaskSet

__all__ = [
    "Backoff",
    "ConfigPath",
    "Endpoint",
    "Health",
    "HostPort",
    "HttpClient",
    "LastFixes",
    "Link",
    "LinkContext",
    "LinkSettings",
    "Output",
    "OutputContext",
    "OutputSettings",
    "PluginError",
    "RadioError",
    "RefusedError",
    "Sds",
    "Section",
    "SentSet",
    "Status",
    "TaskSet",
    "certificate_problem",
    "describe_os_error",
    "paced",
    "unacknowledged_bytes",
]
