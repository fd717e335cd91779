"""The ways in which one make of radio differs from another. `habits.py` names common ones."""

from dataclasses import dataclass
from typing import NamedTuple

from lipgate import lip


class Outage(NamedTuple):
    """The last `lasts_s` of every `every_s`, counted from the radio's creation."""

    every_s: float
    lasts_s: float

    def remaining_s(self, uptime_s: float) -> float:
        """How long the present outage goes on, or 0 if there is none."""
        left_s = self.every_s - uptime_s % self.every_s
        return left_s if left_s <= self.lasts_s else 0


@dataclass(frozen=True)
class Manners:
    # Requests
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
    only_immediate: bool = False
    ignores_list: bool = False
    add_refusal: lip.ResultCode | None = None
    """Answers every ADD TRIGGER with this result, and keeps none of its triggers."""
    cancels_after: int | None = None
    """Drops an interval or distance trigger with this many reports. The last has result 17."""
    refuses_elements: bool = False
    """Answers an immediate request that has optional elements with result 11 (5.3.4)."""

    # What the radio is programmed with. It reads these when it is created or reset.
    min_interval_s: float | None = None
    """Takes the place of the radio's argument of that name."""
    destination: int | None = None
    enabled: bool = True

    # The air
    answer_delay_s: float = 0
    """Acts on each request this much later."""
    loses_every: int | None = None
    """Loses each nth message. One count covers both directions."""
    coverage_outage: Outage | None = None
    """Hears nothing meanwhile. It dates and keeps its reports, and then sends them newest first."""

    # The clock and the fix
    dates_reports: bool = False
    """Sends long reports with the time of position, whatever is asked."""
    clock_offset_s: float = 0
    """Added to each time of position. Replace the radio's `manners` to make its clock jump."""
    fix_outage: Outage | None = None
    """Has no fix meanwhile, as when its track gives none."""
    repeats_fix: bool = False
    """Without a fix, sends the last one that it reported, with "age not known"."""
    no_fix_result: bool = False
    """Without a fix, sends the last one that it reported, with result 200."""
    old_fix_s: float | None = None
    """Has only the fix from this long before its creation."""
    wild_every: int | None = None
    """Each nth fix that it reports is 2 degrees of latitude away."""

    # The contents of reports
    least_error_m: float = 0
    """A short report claims no better position error than this."""
    short_only: bool = False
    shape: lip.Shape | None = None
    """Sends long reports with an ellipse, or an arc, that holds its fix."""
    extended_user_data: bytes = b""
    """Sends long reports that end with this element."""
    answer_reason: lip.Reason = lip.Reason.IMMEDIATE_REQUEST
    answer_user_data: int | None = None
    """Takes the place of an answer's reason."""
    answer_age_s: float | None = None
    """An answer gives this bound on its age, and no time of position."""
    answers_untimed: bool = False

    # Texts
    short_receipts: bool = False
    """Sends a delivery report as a status, if the text allows that."""
    reads_after_s: float | None = None
    """The crew reads a text this long after it came. `None` is never."""
    memory_full: bool = False
    """Keeps no text, and says so if any report is wanted."""

    # The coding
    length_base: int = 7
    """Of what it sends (table 6.97)."""
    short_padding: bytes = b""
    doubles_protocol_id: bool = False
    marks_empty_list: bool = False
    """An empty list of triggers holds a trigger definition of length 0."""
    garbles_answers: bool = False
    """Each answer has the reserved PDU type 3."""
