"""The triggers that a radio sets on a third party. Each is a subscription that the radio owns."""

import asyncio
from dataclasses import dataclass, field
from functools import partial

from lipgate import lip
from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.clients import SUBSCRIBING
from lipgate.core.downlink.pdus import TRIGGERS_PER_PDU
from lipgate.core.subscriptions.subscription import Phase, Subscription
from lipgate.core.triggers.tracker import Tracker
from lipgate.model import RequestError
from lipgate.model.air_requests import as_served, subscribe_for
from lipgate.model.requests import RadioRequest
from lipgate.model.triggers import key_of

from .disabled_triggers import DisabledTriggers
from .gate import Action, Gate

_CODES = lip.ResultCode


def origin_of(subscription: Subscription) -> lip.AddTriggerRequest:
    pdu = lip.decode(bytes.fromhex(subscription.origin or ""))
    assert isinstance(pdu, lip.AddTriggerRequest)
    return pdu


def _by_key(subscriptions: list[Subscription]) -> dict[lip.TriggerKey, Subscription]:
    return {
        key_of(origin_of(each).triggers[0]): each
        for each in subscriptions
        if each.phase(clock.now_ms()) != Phase.ENDED
    }


@dataclass
class RadioTriggers:
    """Each method returns the responses, without the terminal that they are about."""

    _gate: Gate
    _tracker: Tracker
    _disabled: DisabledTriggers
    _lock: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def _owned(
        self, client: Client, radio: str
    ) -> tuple[dict[lip.TriggerKey, Subscription], bool]:
        """The client's triggers on the radio, and whether they are enabled."""
        disabled = await self._disabled.get(client, radio)
        if disabled is None:
            return _by_key(self._subscribed(client, radio)), True
        return _by_key(disabled), False

    def _subscribed(self, client: Client, radio: str) -> list[Subscription]:
        every = self._tracker.subscriptions.of(radio)
        return [each for each in every if each.origin and each.owner.id == client.id]

    async def add(
        self, client: Client, radio: str, pdu: lip.AddTriggerRequest
    ) -> list[lip.LongPdu]:
        """Answer ADD/MODIFY TRIGGER. A response leaves out what is not supported (5.3.12)."""
        terminal, taken = pdu.find(lip.Terminal), []
        for trigger in (as_served(each, clock.now()) for each in pdu.triggers):
            if request := subscribe_for(trigger, radio, clock.now()):
                origin = lip.AddTriggerRequest(
                    report_type=pdu.report_type, elements=(*filter(None, [terminal]), trigger)
                )
                new = Subscription(client, request, lip.encode(origin).hex())
                work = partial(self._replace, radio, key_of(trigger), new)
                await self._gate.execute(Action(client, "subscribe", SUBSCRIBING, request), work)
                taken.append(trigger)
        response = partial(lip.AddTriggerResponse, report_type=pdu.report_type)
        if not taken:
            return [response(result=_CODES.TRIGGERS_NOT_SUPPORTED)]
        addresses = (lip.Terminal, lip.Destination)
        if taken != [each for each in pdu.elements if not isinstance(each, addresses)]:
            return [response(result=_CODES.ACCEPTED_WITH_CHANGES, elements=tuple(taken))]
        return [response(result=_CODES.ACCEPTED)] if pdu.acknowledge else []

    async def _replace(self, radio: str, key: lip.TriggerKey, new: Subscription) -> None:
        async with self._lock:
            owned, is_enabled = await self._owned(new.owner, radio)
            if not is_enabled:
                await self._disabled.put(new.owner, radio, list((owned | {key: new}).values()))
                return
            await self._tracker.subscribe(new)
            if key in owned:
                await self._tracker.unsubscribe(owned[key])

    async def remove(
        self, client: Client, radio: str, pdu: lip.RemoveTriggerRequest
    ) -> list[lip.LongPdu]:
        """Answer REMOVE TRIGGER (5.3.16)."""
        removal = pdu.find(lip.TriggerRemoval) or lip.TriggerRemoval()
        action = Action(client, "unsubscribe", SUBSCRIBING, RadioRequest(radio=radio))
        await self._gate.execute(action, partial(self._remove, client, radio, removal))
        return [lip.RemoveTriggerResponse(result=_CODES.SUCCESS)]

    async def _remove(self, client: Client, radio: str, removal: lip.TriggerRemoval) -> None:
        async with self._lock:
            owned, is_enabled = await self._owned(client, radio)
            keys = list(owned) if removal.all_triggers else removal.triggers or ()
            removed = [owned.pop(key) for key in keys if key in owned]
            if is_enabled:
                await self._tracker.unsubscribe(*removed)
            else:
                await self._disabled.put(client, radio, list(owned.values()))

    async def set_reporting(
        self, client: Client, radio: str, pdu: lip.EnableReportingRequest
    ) -> list[lip.LongPdu]:
        """Answer ENABLE/DISABLE (5.3.18). It acts only on the client's own triggers."""
        switch = self._enable if pdu.enabled.reporting else self._disable
        action = Action(client, "set_reporting", SUBSCRIBING, RadioRequest(radio=radio))
        await self._gate.execute(action, partial(switch, client, radio))
        flags = lip.EnableFlags(reporting=pdu.enabled.reporting)
        return [lip.EnableReportingResponse(enabled=flags)]

    async def _disable(self, client: Client, radio: str) -> None:
        async with self._lock:
            owned, _ = await self._owned(client, radio)
            await self._disabled.put(client, radio, list(owned.values()))
            await self._tracker.unsubscribe(*self._subscribed(client, radio))

    async def _enable(self, client: Client, radio: str) -> None:
        async with self._lock:
            owned, is_enabled = await self._owned(client, radio)
            if is_enabled:
                return
            try:
                for each in owned.values():
                    await self._tracker.subscribe(each)
            except RequestError:
                # The client is told that reporting stays disabled, so none of them may fire.
                await self._tracker.unsubscribe(*self._subscribed(client, radio))
                raise
            await self._disabled.forget(client, radio)

    async def report(self, client: Client, radio: str) -> list[lip.LongPdu]:
        """Answer REPORT TRIGGER (5.3.17)."""
        async with self._lock:
            owned, is_enabled = await self._owned(client, radio)
        triggers = [as_served(origin_of(each).triggers[0], clock.now()) for each in owned.values()]
        return [
            lip.ReportTriggersResponse(
                result=_CODES.SUCCESS,
                enabled=lip.EnableFlags(reporting=is_enabled),
                report_type=lip.ReportType.LONG_TIME_OF_POSITION,
                elements=tuple(triggers[start : start + TRIGGERS_PER_PDU]),
            )
            for start in range(0, len(triggers) or 1, TRIGGERS_PER_PDU)
        ]
