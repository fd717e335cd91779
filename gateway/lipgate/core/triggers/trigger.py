"""A trigger as a radio holds it, with its start and stop as real moments."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from lipgate import lip
from lipgate.core.clock import from_ms, to_ms
from lipgate.model.times import day_time, upcoming
from lipgate.model.triggers import key_of, spacing

Fingerprint = list[Any]
WithTriggers = lip.AddTriggerRequest | lip.AddTriggerResponse | lip.ReportTriggersResponse


@dataclass(frozen=True, slots=True)
class RadioTrigger:
    """Its times are absolute, because LIP's have no month: a past start looks like a future one."""

    trigger: lip.Trigger
    report_type: lip.ReportType = lip.ReportType.SHORT
    start_ms: int | None = None
    stop_ms: int | None = None

    def fingerprint(self, now_ms: int) -> Fingerprint:
        """The fields that decide when it fires. A radio may list the other fields differently."""
        trigger = self.trigger
        waits = self.start_ms is not None and self.start_ms > now_ms
        return [spacing(trigger), trigger.radius_m, trigger.recurring, waits, bool(self.stop_ms)]

    def is_over(self, now_ms: int) -> bool:
        return self.stop_ms is not None and self.stop_ms <= now_ms

    def serves(self, need: lip.Trigger, now_ms: int) -> bool:
        *_, recurring, waits, stops = self.fingerprint(now_ms)
        return recurring and not waits and not stops and spacing(self.trigger) <= spacing(need)

    def tightened_for(self, need: lip.Trigger) -> "RadioTrigger":
        """A trigger that fires whenever this one or the needed one would."""
        stricter = min(self.trigger, need, key=spacing)
        return RadioTrigger(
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
    def unpack(cls, packed: list[Any]) -> "RadioTrigger":
        pdu = lip.decode(bytes.fromhex(packed[0]))
        assert isinstance(pdu, lip.AddTriggerRequest)
        return cls(pdu.triggers[0], pdu.report_type, *packed[1:])


Triggers = Mapping[lip.TriggerKey, RadioTrigger]


def triggers_in(pdu: WithTriggers, now_ms: int) -> Triggers:
    found = {}
    for trigger in pdu.triggers:
        times: dict[type, int | None] = {lip.StartTime: None, lip.StopTime: None}
        for element in trigger.elements:
            if isinstance(element, lip.StartTime | lip.StopTime):
                moment = upcoming(element.time, from_ms(now_ms))
                times[type(element)] = to_ms(moment) if moment else None
        others = tuple(element for element in trigger.elements if type(element) not in times)
        found[key_of(trigger)] = RadioTrigger(
            replace(trigger, elements=others), pdu.report_type, *times.values()
        )
    return found
