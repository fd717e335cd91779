"""The ways in which one make of radio differs from another."""

from dataclasses import dataclass

from lipgate import lip


@dataclass(frozen=True)
class Manners:
    unsupported: frozenset[lip.TriggerType] = frozenset()
    least_interval_s: float = 30
    """A shorter interval trigger is raised to this."""
    obeys: frozenset[int] | None = None
    """Other senders get no answer (5.2.12). `None` is everyone."""
    lists_triggers: bool = True
    triggers_per_pdu: int = 8
    marks_last_part: bool = True
    """Ends a list with result 27, as later editions do."""
    asks_acknowledgement: bool = False
    """Sends long reports, since a short one has no acknowledgement bit."""
