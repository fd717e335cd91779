"""The control requests of clause 5.3: what each changes, and whether it is answered."""

from dataclasses import dataclass, replace

from lipgate import lip

from .manners import Manners
from .parameters import Basic, asked, destination, find, supported, window
from .settings import Settings
from .temporary import temporary
from .triggers import PERIODIC, key

Code = lip.ResultCode

_MAX_SDS_OCTETS = 140


@dataclass(frozen=True)
class Control:
    """The handling of one request."""

    settings: Settings
    manners: Manners
    sender: int
    group: bool
    now: float

    def handle(self, pdu: lip.Pdu) -> list[lip.Pdu]:
        if self.manners.only_immediate:
            return []
        match pdu:
            case lip.BasicParametersRequest():
                return self._set_basic(pdu)
            case lip.ReportParametersRequest():
                return [self._report_basic()]
            case lip.AddTriggerRequest():
                return self._add(pdu)
            case lip.RemoveTriggerRequest():
                return self._remove(pdu)
            case lip.ReportTriggersRequest():
                return [] if self.manners.ignores_list else self._list()
            case lip.EnableReportingRequest():
                return self._enable(pdu)
            case lip.TemporaryControlRequest():
                return self._control_temporarily(pdu)
        return []

    def _answers(self, acknowledge: bool, changed: bool) -> bool:
        """5.3.7, 5.3.12: answer if asked to, or if it changed a request that was not to a group."""
        return acknowledge or (changed and not self.group)

    def _set_basic(self, request: lip.BasicParametersRequest) -> list[lip.Pdu]:
        wanted = asked(request.elements)
        kept = supported(wanted, self.now)
        self.settings.basic = Basic(
            request.min_interval_s,
            request.report_type,
            kept,
            destination(kept, self.sender),  # table 6.4, note 4
            window(kept, self.now),
        )
        self.settings.number_from(kept)
        changed = kept != wanted
        response = lip.BasicParametersResponse(
            result=Code.ACCEPTED_WITH_CHANGES if changed else Code.SUCCESS,
            enabled=self.settings.flags,
            min_interval_s=request.min_interval_s,
            report_type=request.report_type,
            elements=self._basic_elements() if changed else (),
        )
        return [response] if self._answers(request.acknowledge, changed) else []

    def _basic_elements(self) -> tuple[lip.Element, ...]:
        """Tables 6.5 and 6.7 give the start time only while it lies ahead."""
        basic = self.settings.basic
        is_ahead = basic.window.start is not None and basic.window.start > self.now
        return tuple(e for e in basic.elements if is_ahead or not isinstance(e, lip.StartTime))

    def _report_basic(self) -> lip.Pdu:
        basic, elements = self.settings.basic, self._basic_elements()
        # Table 6.7, note 5.
        if basic.destination not in (None, self.sender) and not find(elements, lip.Destination):
            address = lip.Address(type=lip.AddressType.SSI, ssi=basic.destination)
            elements += (lip.Destination(address),)
        return lip.ReportParametersResponse(
            result=Code.SUCCESS,
            enabled=self.settings.flags,
            min_interval_s=basic.min_interval_s,
            report_type=basic.report_type,
            elements=elements,
        )

    def _add(self, request: lip.AddTriggerRequest) -> list[lip.Pdu]:
        if (refusal := self.manners.add_refusal) is not None:
            response = lip.AddTriggerResponse(result=refusal, report_type=request.report_type)
            return [response] if self._answers(request.acknowledge, changed=True) else []
        # Parameters ahead of the first trigger belong to none, so they count for all.
        wanted = tuple(
            replace(trigger, elements=asked(trigger.elements + request.elements))
            for trigger in request.triggers
        )
        kept = tuple(
            self._adjusted(trigger)
            for trigger in wanted
            if trigger.type.known and trigger.type not in self.manners.unsupported
        )
        for trigger in kept:
            self.settings.hold(trigger, request.report_type, self.sender, self.now)
        if not kept:
            result = Code.TRIGGERS_NOT_SUPPORTED
        else:
            result = Code.ACCEPTED if kept == wanted else Code.ACCEPTED_WITH_CHANGES
        changed = result != Code.ACCEPTED
        response = lip.AddTriggerResponse(
            result=result, report_type=request.report_type, elements=kept if changed else ()
        )
        return [response] if self._answers(request.acknowledge, changed) else []

    def _adjusted(self, trigger: lip.Trigger) -> lip.Trigger:
        if trigger.interval_s is not None and trigger.interval_s < self.manners.least_interval_s:
            trigger = replace(trigger, interval_s=self.manners.least_interval_s)
        return replace(trigger, elements=supported(trigger.elements, self.now))

    def _remove(self, request: lip.RemoveTriggerRequest) -> list[lip.Pdu]:
        held, missing = self.settings.held, []
        for removal in request.elements:
            if isinstance(removal, lip.TriggerRemoval):
                if removal.all_triggers:
                    held.clear()
                missing += [k for k in removal.triggers or () if not held.pop(key(k), None)]
        response = lip.RemoveTriggerResponse(
            result=Code.NO_SUCH_REQUEST if missing else Code.SUCCESS,
            elements=(lip.TriggerRemoval(triggers=tuple(missing)),) if missing else (),
        )
        return [response] if request.acknowledge else []  # 5.3.16

    def _list(self) -> list[lip.Pdu]:
        empty = lip.ReportTriggersResponse(
            result=Code.SUCCESS,
            enabled=self.settings.flags,
            report_type=self.settings.basic.report_type,
        )
        if not self.manners.lists_triggers:
            return [replace(empty, result=Code.SERVICE_NOT_SUPPORTED)]
        # Table 6.13 has one report type for all the triggers of a PDU.
        by_type: dict[lip.ReportType, list[lip.Trigger]] = {}
        for held in self.settings.held.values():
            report_type = self.settings.basic.under(held.report_type, ()).report_type
            by_type.setdefault(report_type, []).append(held.trigger)
        parts = [
            part
            for report_type, triggers in by_type.items()
            for part in self._parts(replace(empty, report_type=report_type), triggers)
        ] or [empty]
        if self.manners.marks_last_part:
            parts[-1] = replace(parts[-1], result=Code.REPORT_COMPLETE)
        return list(parts)

    def _parts(
        self, empty: lip.ReportTriggersResponse, triggers: list[lip.Trigger]
    ) -> list[lip.ReportTriggersResponse]:
        parts = [replace(empty, elements=(triggers[0],))]
        for trigger in triggers[1:]:
            longer = replace(empty, elements=(*parts[-1].elements, trigger))
            if (
                len(longer.elements) <= self.manners.triggers_per_pdu
                and len(lip.encode_sds(longer)) <= _MAX_SDS_OCTETS
            ):
                parts[-1] = longer
            else:
                parts.append(replace(empty, elements=(trigger,)))
        return parts

    def _enable(self, request: lip.EnableReportingRequest) -> list[lip.Pdu]:
        settings = self.settings
        settings.enabled = request.enabled.reporting
        until_attach = lip.EnableLifetime(lip.Lifetime.UNTIL_ATTACH)
        settings.enabled_again_at_attach = until_attach in request.elements
        if not settings.enabled:
            # An event that was kept back would be stale by the time reporting resumes.
            for held in settings.held.values():
                held.due &= held.trigger.type in PERIODIC
        return [lip.EnableReportingResponse(enabled=settings.flags)] if request.acknowledge else []

    def _control_temporarily(self, request: lip.TemporaryControlRequest) -> list[lip.Pdu]:
        self.settings.temporary = temporary(request, self.now)
        started = self.settings.temporary.validity != lip.Validity.BACK_TO_NORMAL
        return [lip.TemporaryControlResponse(started=started)] if request.acknowledge else []
