"""The facade of the core. With `settings`, it is all that `lipgate.web` may import."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from .access import Access, Client
from .clients import Right
from .clock import now
from .console_settings import ConsoleSettings, OverlaySettings
from .control.events import EventService
from .control.mlp.service import MlpService, mlp_refusal
from .control.operations import Operation
from .control.searches import Searches
from .control.service import OPERATIONS, Control
from .control.streams import Stream, Streams
from .errors import store_failing
from .monitoring.health import Monitor, Readiness
from .monitoring.metrics import Scrape
from .settings import Config
from .statuses import ShownStatus
from .zones.zone_set import StoredZone


@dataclass(frozen=True)
class Api:
    """What an interface can do. `access` identifies a caller, and the services check its rights."""

    config: Config
    access: Access
    control: Control
    mlp: MlpService
    searches: Searches
    events: EventService
    streams: Streams
    monitor: Monitor
    stop_requests: Callable[[], Awaitable[None]]
    """Cancels the requests that are under way, and refuses new ones."""
    statuses: Callable[[], list[ShownStatus]]
    """The statuses that are in force. Unlike `config`, they follow a reload."""
