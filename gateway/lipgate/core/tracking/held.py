"""A trigger as a radio holds it, with its start and stop as real moments."""

from dataclasses import dataclass, replace
from typing import Any

from lipgate import lip
from lipgate.core.clock import from_ms, to_ms
from lipgate.model.times import day_time, upcoming
from lipgate.model.triggers import key_of, spacing

WithTriggers = lip.AddTriggerRequest | lip.AddTriggerResponse | lip.ReportTriggersResponse


@dataclass(frozen=True, slots=True)
class Held:
    """LIP's times have no month, so a start that has passed looks like one to come."""

    trigger: lip.Trigger
    report_type: lip.ReportType = lip.ReportType.SHORT
    start_ms: int | None = None
    stop_ms: int | None = None

    def essence(self, now_ms: int) -> list[Any]:
        """What decides when it fires. Radios need not list the rest as it was sent."""
        trigger = self.trigger
        waits = self.start_ms is not None and self.start_ms > now_ms
        return [spacing(trigger), trigger.radius_m, trigger.recurring, waits, bool(self.stop_ms)]

    def is_over(self, now_ms: int) -> bool:
        return self.stop_ms is not None and self.stop_ms <= now_ms

    def serves(self, need: lip.Trigger, now_ms: int) -> bool:
        *_, recurring, waits, stops = self.essence(now_ms)
        return recurring and not waits and not stops and spacing(self.trigger) <= spacing(need)

    def tightened_for(self, need: lip.Trigger) -> "Held":
        """All that it did, and what is needed as well."""
        stricter = min(self.trigger, need, key=spacing)
        return Held(
            replace(stricter, recurring=True, elements=self.trigger.elements), self.report_type
        )

    def on_air(self) -> lip.Trigger:
        stop = [lip.StopTime(day_time(from_ms(self.stop_ms)))] if self.stop_ms else []
        return replace(self.trigger, elements=(*self.trigger.elements, *stop))

    def reports_elsewhere(self, own_ssi: int) -> bool:
        destinations = (e for e in self.trigger.elements if isinstance(e, lip.Destination))
        return any(each.address.ssi != own_ssi for each in destinations)

    def pack(self) -> list[Any]:
        pdu = lip.AddTriggerRequest(report_type=self.report_type, elements=(self.trigger,))
        return [lip.encode(pdu).hex(), self.start_ms, self.stop_ms]

    @classmethod
    def unpack(cls, packed: list[Any]) -> "Held":
        pdu = lip.decode(bytes.fromhex(packed[0]))
        assert isinstance(pdu, lip.AddTriggerRequest)
        return cls(pdu.triggers[0], pdu.report_type, *packed[1:])


Triggers = dict[lip.TriggerKey, Held]


def held_in(pdu: WithTriggers, now_ms: int) -> Triggers:
    found = {}
    for trigger in pdu.triggers:
        times: dict[type, int | None] = {lip.StartTime: None, lip.StopTime: None}
        for element in trigger.elements:
            if isinstance(element, lip.StartTime | lip.StopTime):
                moment = upcoming(element.time, from_ms(now_ms))
                times[type(element)] = to_ms(moment) if moment else None
        others = tuple(element for element in trigger.elements if type(element) not in times)
        found[key_of(trigger)] = Held(
            replace(trigger, elements=others), pdu.report_type, *times.values()
        )
    return found
