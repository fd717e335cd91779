"""`tlrr` and `tlrsr`. Each criterion is a subscription, and they share the `req_id`."""

import secrets
from functools import partial

from lipgate.core.tracking.subscriptions import SUBSCRIBING, Subscription
from lipgate.formats.mlp.messages import Message
from lipgate.formats.mlp.results import MlpError, Result
from lipgate.formats.mlp.terms import TriggeredPush
from lipgate.formats.mlp.triggered import Triggered
from lipgate.model.requests import AboutRadios
from lipgate.model.subscriptions import Subscribe

from .call import Call, unknown


async def serve_triggered(call: Call, request: Triggered) -> bytes:
    parts, targets, msids = call.parts, call.targets(request.msids), {}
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
            parts.control.parse(Subscribe, common | criterion.fields),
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
    await parts.receivers.ensure(call.client, address.url)
    try:
        for each in subscriptions:
            work = partial(parts.tracker.subscribe, each)
            await parts.gate.act(call.client, "tlrr", SUBSCRIBING, each.request, work)
    except Exception:
        await _remove(call, subscriptions)
        raise
    return Message("tlra", call.style).with_req_id(req_id).to_bytes()


async def serve_stop(call: Call, req_id: str) -> bytes:
    own = [
        each
        for each in call.parts.tracker.subscriptions
        if each.owner.id == call.client.id and each.push and each.push.req_id == req_id
    ]
    if not own:
        info = f"Client {call.client.id} has no request with req_id {req_id[:40]}."
        raise MlpError(Result.INVALID_PROTOCOL_ELEMENT_VALUE, info)
    about = AboutRadios(radios=call.parts.tracker.subscriptions.members(own[0]))
    await call.parts.gate.act(call.client, "tlrsr", SUBSCRIBING, about, partial(_remove, call, own))
    return Message("tlrsa", call.style).with_req_id(req_id).to_bytes()


async def _remove(call: Call, subscriptions: list[Subscription]) -> None:
    for each in subscriptions:
        await call.parts.tracker.subscriptions.remove(each)
