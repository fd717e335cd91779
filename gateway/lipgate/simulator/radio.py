"""One radio's side of LIP. No I/O: the caller passes PDUs and the time."""

from dataclasses import dataclass

from lipgate import lip

from .movement import Track
from .reports import Parameters, build_report


@dataclass
class SimulatedRadio:
    ssi: int
    track: Track
    interval_s: float
    next_report: float

    def tick(self, now: float) -> list[lip.Pdu]:
        if now < self.next_report:
            return []
        self.next_report = now + self.interval_s
        return [build_report(self.track(now), lip.Reason.MAX_INTERVAL, Parameters(), now)]

    def receive(self, pdu: lip.Pdu, now: float) -> list[lip.Pdu]:
        if not isinstance(pdu, lip.ImmediateRequest):
            return []
        parameters = Parameters(pdu.report_type, pdu.elements)
        return [build_report(self.track(now), lip.Reason.IMMEDIATE_REQUEST, parameters, now)]
