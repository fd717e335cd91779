"""`hlir`: a radio's past positions."""

from datetime import timedelta
from functools import partial

from lipgate.core.clients import READING
from lipgate.formats import feature
from lipgate.formats.mlp.quality import check_quality
from lipgate.formats.mlp.requests import Historic
from lipgate.formats.mlp.results import MlpError, Result
from lipgate.formats.mlp.terms import Item, Msid

from .call import Call, unknown

# MLP's times are whole seconds, and a stop time includes its second.
_REST_OF_SECOND = timedelta(milliseconds=999)


async def serve_historic(call: Call, request: Historic) -> bytes:
    msid, radio = call.targets([request.msid])[0]
    await call.admit("hlir", READING, [(msid, radio)])
    if radio is None or call.core.fleet.get(radio) is None:
        raise unknown(msid)
    address = call.address(request.address) if request.is_async else None
    read = partial(_read, call, request, msid, radio)
    work = partial(call.core.gate.execute, call.action("hlir", READING, [radio]), read)
    return await call.answer(("hlia", "hlirep"), [msid], address, work)


async def _read(call: Call, request: Historic, msid: Msid, radio: str) -> list[Item]:
    """The latest positions that meet the request, oldest first."""
    items: list[Item] = []
    stop = request.stop + _REST_OF_SECOND if request.stop else None
    gap, latest = timedelta(seconds=request.interval_s), stop
    async for position in call.core.history.track(radio, request.start, stop, backwards=True):
        if latest is None or position.time <= latest:
            item = check_quality(msid, feature(position), request.quality)
            if not isinstance(item.outcome, MlpError):
                items.append(item)
                latest = position.time - gap
        if len(items) == request.count:
            break
    none = MlpError(Result.POSITION_METHOD_FAILURE, "No such position is known from that time.")
    return items[::-1] or [Item(msid, none)]
