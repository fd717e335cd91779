"""A `tlrr` that its client is no longer allowed is cancelled, and the client told (5.2.3.6)."""

from dataclasses import replace

from lipgate.core import clock
from lipgate.core.access import Access
from lipgate.core.tracking.subscriptions import Phase, Subscriptions

from .mlp import cancellation
from .outbox import Outbox


async def cancel_disallowed(subscriptions: Subscriptions, access: Access, outbox: Outbox) -> None:
    told: set[str] = set()
    for each in subscriptions:
        push, phase = each.push, each.phase(clock.now_ms())
        if push is None or phase == Phase.ENDED:
            continue
        kept = {
            radio: msid
            for radio, msid in push.msids.items()
            if phase != Phase.SUSPENDED and access.sees(each.owner, radio)
        }
        lost = [msid for radio, msid in push.msids.items() if radio not in kept]
        if lost and push.req_id not in told:
            told.add(push.req_id)
            body = cancellation(each.owner, push, lost, clock.now())
            await outbox.send(each.owner, push.address.url, body)
        if lost and kept:
            request = each.request.model_copy(update={"radios": list(kept)})
            await subscriptions.add(replace(each, request=request, push=replace(push, msids=kept)))
        elif lost:
            await subscriptions.remove(each)
