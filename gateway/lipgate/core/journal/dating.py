"""What the gateway decided about a report's time, where the report alone does not give it."""

from datetime import datetime
from typing import Literal, NamedTuple

from lipgate import lip
from lipgate.core.clock import from_ms, to_ms
from lipgate.model import Position


class Dating(NamedTuple):
    """The values that replace the decoded ones. It is stored as a list, so new fields go last."""

    time_ms: int
    time_source: Literal["radio", "received"]
    max_age_s: float | None
    last_known: bool
    clock_offset_s: int | None = None
    """The offset by which the time was corrected."""
    supersedes: bool | None = None
    """Whether the report replaced the last fix, if their times suggest the opposite."""

    @classmethod
    def of(cls, position: Position) -> "Dating":
        time_ms = to_ms(position.time)
        return cls(time_ms, position.time_source, position.max_age_s, position.last_known)

    def undated(self, latest: datetime) -> "Dating":
        """For a fix of which we know only that it was taken no later than `latest`."""
        return self._replace(time_ms=to_ms(latest), time_source="received", max_age_s=None)

    def apply_to(self, report: Position, pdu: lip.Pdu | None) -> None:
        """Change a position that was just decoded from `pdu`, and is not yet shared."""
        sent = pdu.time_of_position if isinstance(pdu, lip.LongReport) else None
        if sent and (self.time_ms, self.time_source) != (to_ms(report.time), report.time_source):
            report.detail["time_of_position"] = lip.to_dict(sent)
        report.time, report.time_source = from_ms(self.time_ms), self.time_source
        report.max_age_s, report.last_known = self.max_age_s, self.last_known
        if self.clock_offset_s is not None:
            report.detail["clock_offset_s"] = self.clock_offset_s
        if self.supersedes is not None:
            report.detail["supersedes"] = self.supersedes
