"""`tlrr` and `tlrsr`. Each criterion is a subscription, and they share the `req_id`."""

import secrets
from dataclasses import replace
from functools import partial

from lipgate.core import clock
from lipgate.core.clients import SUBSCRIBING
from lipgate.core.control.gate import Action
from lipgate.core.control.operations import parse_request
from lipgate.core.delivery.outbox import Outbox
from lipgate.core.subscriptions.subscription import Phase, Subscription
from lipgate.core.triggers.tracker import Tracker
from lipgate.formats.mlp.messages import Message
from lipgate.formats.mlp.results import MlpError, Result
from lipgate.formats.mlp.terms import Item, TriggeredPush
from lipgate.formats.mlp.triggered import Triggered
from lipgate.model.subscriptions import Subscribe

from .call import Call, unknown


async def serve_triggered(call: Call, request: Triggered) -> bytes:
    core, targets, msids = call.core, call.targets(request.msids), {}
    for msid, radio in targets:
        if radio is None:
            raise unknown(msid)
        msids[radio] = msid
    await call.admit("tlrr", SUBSCRIBING, targets)
    address, req_id = call.address(request.address), secrets.token_hex(6)
    common = {"radios": list(msids), "start": request.start, "stop": request.stop}
    subscriptions = [
        Subscription(
            call.client,
            parse_request(Subscribe, common | criterion.fields, core.config.gateway.home),
            push=TriggeredPush(
                address,
                req_id,
                call.style.version,
                call.style.circles_only,
                criterion.trigger,
                criterion.with_position,
                request.quality,
                msids,
            ),
        )
        for criterion in request.criteria
    ]
    await core.pushes.prepare(subscriptions[0])  # All of them have the same address.
    try:
        for each in subscriptions:
            action = Action(call.client, "tlrr", SUBSCRIBING, each.request)
            await core.gate.execute(action, partial(core.tracker.subscribe, each))
    except Exception:
        await core.tracker.unsubscribe(*subscriptions)  # A request is accepted whole or not at all.
        raise
    return Message("tlra", call.style).with_req_id(req_id).to_bytes()


async def serve_stop(call: Call, req_id: str) -> bytes:
    own = [
        each
        for each in call.core.tracker.subscriptions
        if each.owner.id == call.client.id and each.push and each.push.req_id == req_id
    ]
    if not own:
        info = f"Client {call.client.id} has no request with req_id {req_id[:40]}."
        raise MlpError(Result.INVALID_PROTOCOL_ELEMENT_VALUE, info)
    tracker = call.core.tracker
    action = call.action("tlrsr", SUBSCRIBING, tracker.subscriptions.members(own[0]).few_ids())
    await call.core.gate.execute(action, partial(tracker.unsubscribe, *own))
    return Message("tlrsa", call.style).with_req_id(req_id).to_bytes()


async def cancel_disallowed(tracker: Tracker, outbox: Outbox) -> None:
    """Cancel a `tlrr` for the radios that its client may no longer locate, and say so (5.2.3.6)."""
    told: set[str] = set()
    for each in tracker.subscriptions:
        client, push, phase = each.owner, each.push, each.phase(clock.now_ms())
        if push is None or phase == Phase.ENDED:
            continue
        allowed = () if phase == Phase.SUSPENDED else tracker.subscriptions.members(each)
        kept = {radio: msid for radio, msid in push.msids.items() if radio in allowed}
        info = f"Client {client.id} may no longer locate it."
        error = MlpError(Result.CANCELLATION_OF_TRIGGERED_LOCATION_REQUEST, info)
        lost = [Item(msid, error) for radio, msid in push.msids.items() if radio not in kept]
        if lost and push.req_id not in told:
            told.add(push.req_id)
            message = Message("tlrep", client.mlp_style(push.version), push.address)
            message = message.with_req_id(push.req_id).with_items(lost, clock.now(), push.trigger)
            await outbox.send(client, push.address.url, message.to_bytes())
        if lost and kept:
            request = each.request.model_copy(update={"radios": list(kept)})
            await tracker.save(replace(each, request=request, push=replace(push, msids=kept)))
        elif lost:
            await tracker.unsubscribe(each)
