"""The triggers that a radio sets on a third party. Each is a subscription that the radio owns."""

from dataclasses import dataclass
from functools import partial

from lipgate import lip
from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.clients import SUBSCRIBING
from lipgate.core.downlink.pdus import TRIGGERS_PER_PDU
from lipgate.core.subscriptions.subscription import Phase, Subscription
from lipgate.core.triggers.tracker import Tracker
from lipgate.model.air_requests import subscribe_for
from lipgate.model.requests import RadioRequest
from lipgate.model.triggers import key_of

from .gate import Action, Gate

_CODES = lip.ResultCode


def origin_of(subscription: Subscription) -> lip.AddTriggerRequest:
    pdu = lip.decode(bytes.fromhex(subscription.origin or ""))
    assert isinstance(pdu, lip.AddTriggerRequest)
    return pdu


@dataclass
class RadioTriggers:
    """Each method returns the responses, without the terminal that they are about."""

    _gate: Gate
    _tracker: Tracker

    def _owned(self, client: Client, radio: str) -> dict[lip.TriggerKey, Subscription]:
        return {
            key_of(origin_of(each).triggers[0]): each
            for each in self._tracker.subscriptions.of(radio)
            if each.origin
            and each.owner.id == client.id
            and each.phase(clock.now_ms()) != Phase.ENDED
        }

    async def add(
        self, client: Client, radio: str, pdu: lip.AddTriggerRequest
    ) -> list[lip.LongPdu]:
        """Answer ADD/MODIFY TRIGGER (5.3.12)."""
        taken = []
        for trigger in pdu.triggers:
            if request := subscribe_for(trigger, radio, clock.now()):
                terminal = pdu.find(lip.Terminal)
                origin = lip.AddTriggerRequest(
                    report_type=pdu.report_type, elements=(*filter(None, [terminal]), trigger)
                )
                new = Subscription(client, request, lip.encode(origin).hex())
                work = partial(self._replace, self._owned(client, radio).get(key_of(trigger)), new)
                await self._gate.execute(Action(client, "subscribe", SUBSCRIBING, request), work)
                taken.append(trigger)
        response = partial(lip.AddTriggerResponse, report_type=pdu.report_type)
        if not taken:
            return [response(result=_CODES.TRIGGERS_NOT_SUPPORTED)]
        if len(taken) < len(pdu.triggers):
            return [response(result=_CODES.ACCEPTED_WITH_CHANGES, elements=tuple(taken))]
        return [response(result=_CODES.ACCEPTED)] if pdu.acknowledge else []

    async def _replace(self, old: Subscription | None, new: Subscription) -> None:
        await self._tracker.subscribe(new)
        if old:
            await self._tracker.unsubscribe(old)

    async def remove(
        self, client: Client, radio: str, pdu: lip.RemoveTriggerRequest
    ) -> list[lip.LongPdu]:
        """Answer REMOVE TRIGGER (5.3.16)."""
        removal = pdu.find(lip.TriggerRemoval)

        async def work() -> None:
            for key, subscription in self._owned(client, radio).items():
                if removal and (removal.all_triggers or key in (removal.triggers or ())):
                    await self._tracker.unsubscribe(subscription)

        action = Action(client, "unsubscribe", SUBSCRIBING, RadioRequest(radio=radio))
        await self._gate.execute(action, work)
        return [lip.RemoveTriggerResponse(result=_CODES.SUCCESS)] if pdu.acknowledge else []

    def report(self, client: Client, radio: str) -> list[lip.LongPdu]:
        """Answer REPORT TRIGGER (5.3.17)."""
        triggers = [origin_of(each).triggers[0] for each in self._owned(client, radio).values()]
        return [
            lip.ReportTriggersResponse(
                result=_CODES.SUCCESS,
                enabled=lip.EnableFlags(),
                report_type=lip.ReportType.LONG_TIME_OF_POSITION,
                elements=tuple(triggers[start : start + TRIGGERS_PER_PDU]),
            )
            for start in range(0, len(triggers) or 1, TRIGGERS_PER_PDU)
        ]
