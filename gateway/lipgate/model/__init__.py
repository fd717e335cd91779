"""The neutral model between links and formats: ids, positions, events and state."""

from .errors import RequestError
from .events import Event, EventType, Notice, Presence, RadioState, Update
from .ids import Identity, Network, identity, radio_id
from .position import Position
from .reports import position_from_report

__all__ = [
    "Event",
    "EventType",
    "Identity",
    "Network",
    "Notice",
    "Position",
    "Presence",
    "RadioState",
    "RequestError",
    "Update",
    "identity",
    "position_from_report",
    "radio_id",
]
