"""`slir` and `eme_lir`."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from lipgate.core import clock
from lipgate.core.clients import LOCATING, READING
from lipgate.core.downlink.airtime import Priority
from lipgate.formats import feature
from lipgate.formats.mlp.quality import check_quality
from lipgate.formats.mlp.requests import Immediate
from lipgate.formats.mlp.results import MlpError, Result, as_mlp
from lipgate.formats.mlp.terms import Item, Msid, Quality
from lipgate.model import Position, RequestError, identity
from lipgate.model.locating import FRESH_S, unmet
from lipgate.model.requests import Locate

from .call import Call, Target, unknown

_USUAL_WAIT_S, _MOST_SYNC_S, _MOST_WAIT_S = 10, 60, 300
_AIR_TIME_S, _REQUEUE_S = 2, 1


async def serve_immediate(call: Call, verb: str, request: Immediate) -> bytes:
    rights = (*LOCATING, *READING) if request.loc_type == "LAST" else LOCATING
    gate, is_emergency = call.core.gate, verb == "eme_lir"
    targets = call.targets([msid for each in request.targets for msid in call.chosen(each)])
    radios = list(dict.fromkeys(radio for _, radio in targets if radio))
    allowed = [radio for radio in radios if call.core.access.sees(call.client, radio)]
    if not call.client.may(rights):
        await gate.admit(call.action(verb, rights, radios))
    # Radios outside the scope are recorded as refused, and each gets an error in the answer.
    if refused := sorted(set(radios) - set(allowed)):
        with suppress(RequestError):
            await gate.admit(call.action(verb, rights, refused))
    address = call.address(request.address) if request.is_async else None
    priority = Priority.EMERGENCY if is_emergency else Priority.INTERACTIVE
    search = _Search(call, request, request.quality, priority)
    work = partial(gate.execute, call.action(verb, rights, allowed), partial(search.run, targets))
    tags = ("eme_lia", "eme_lirep") if is_emergency else ("slia", "slirep")
    return await call.answer(tags, [msid for msid, _ in targets], address, work)


@dataclass
class _Search:
    """Finds all targets at once. Each gets a position or an error of its own, by one deadline."""

    _call: Call
    _request: Immediate
    _quality: Quality
    _priority: Priority

    async def run(self, targets: list[Target]) -> list[Item]:
        deadline = clock.monotonic() + self._timeout_s(len(targets))
        return await asyncio.gather(*(self._item(*target, deadline) for target in targets))

    def _timeout_s(self, count: int) -> float:
        """Without a timer, a list gets the time that the airtime budget needs for it."""
        if self._quality.timer_s is not None:
            return min(self._quality.timer_s, _MOST_WAIT_S)
        queues = self._call.core.downlink.queues.values()
        rate = min((each.link.settings.requests_per_second for each in queues), default=1)
        most_s = _MOST_WAIT_S if self._request.is_async else _MOST_SYNC_S
        return min(_USUAL_WAIT_S + (count - 1) / rate, most_s)

    async def _item(self, msid: Msid, radio: str | None, deadline: float) -> Item:
        if radio is None:
            return Item(msid, unknown(msid))
        if not self._call.core.access.sees(self._call.client, radio):
            info = self._call.out_of_scope(msid)
            return Item(msid, MlpError(Result.POSITIONING_NOT_ALLOWED, info))
        try:
            position = await self._find(msid, radio, deadline)
        except MlpError as error:
            return Item(msid, error)
        item = check_quality(msid, feature(position), self._quality)
        if "max_age_s" in unmet(position, Locate(radio=radio, max_age_s=self._quality.max_age_s)):
            return item._replace(is_short_of_quality=True)
        return item

    async def _find(self, msid: Msid, radio: str, deadline: float) -> Position:
        loc_type, state = self._request.loc_type, self._call.core.fleet.get(radio)
        if loc_type == "INITIAL" and state and (initial := state.initial_position()):
            return initial
        if loc_type == "LAST" or self._quality.timer_s == 0 or identity(radio) is None:
            return self._last(msid, radio)
        if loc_type == "LAST_OR_CURRENT":
            with suppress(MlpError):
                last = self._last(msid, radio)
                item = check_quality(msid, feature(last), self._quality)
                if not item.is_short_of_quality and not isinstance(item.outcome, MlpError):
                    return last
        try:
            return await self._current(radio, deadline)
        except (RequestError, MlpError) as error:
            if loc_type in ("CURRENT_OR_LAST", "INITIAL"):
                with suppress(MlpError):
                    return self._last(msid, radio)
            raise error if isinstance(error, MlpError) else as_mlp(error) from None

    def _last(self, msid: Msid, radio: str) -> Position:
        state, max_age_s = self._call.core.fleet.get(radio), self._quality.max_age_s
        if state is None and radio not in self._call.core.fleet.directory.listings:
            raise unknown(msid)
        if state is None or state.position is None:
            raise MlpError(Result.POSITION_METHOD_FAILURE, f"No position of {msid.text} is known.")
        age_s = None if state.position.last_known else state.position.age_s(clock.now())
        if max_age_s is not None and (age_s is None or age_s > max_age_s):
            info = f"The last position is not known to be within max_loc_age {max_age_s:g} s."
            raise MlpError(Result.QOP_NOT_ATTAINABLE, info)
        return state.position

    async def _current(self, radio: str, deadline: float) -> Position:
        """A last known fix is not `CURRENT`, and `max_loc_age` is a limit, not a wish."""
        asked_at, max_age_s = clock.now(), self._quality.max_age_s
        position = await self._ask(radio, deadline)
        if position.last_known:
            raise MlpError(Result.POSITION_METHOD_FAILURE, "The radio has only a last known fix.")
        least_age_s = (asked_at - position.latest_time).total_seconds()
        if max_age_s is not None and least_age_s > max(max_age_s, FRESH_S):
            info = f"The radio's fix is older than max_loc_age {max_age_s:g} s."
            raise MlpError(Result.QOP_NOT_ATTAINABLE, info)
        return position

    async def _ask(self, radio: str, deadline: float) -> Position:
        """A list can be longer than the airtime queue, so try again while the queue is full."""
        while True:
            left_s = max(deadline - clock.monotonic(), 0.001)
            try:
                request = _locate(radio, self._quality, left_s)
                locator, client = self._call.core.locator, self._call.client.id
                return (await locator.locate(request, client, self._priority)).position
            except RequestError as error:
                if error.code != "queue_full" or left_s < _AIR_TIME_S + _REQUEUE_S:
                    raise
            await asyncio.sleep(_REQUEUE_S)


def _locate(radio: str, quality: Quality, left_s: float) -> Locate:
    asked_s = _USUAL_WAIT_S if quality.timer_s is None else quality.timer_s
    return Locate(
        radio=radio,
        timeout_s=left_s,
        response_time_s=max(min(asked_s, round(left_s)) - _AIR_TIME_S, 0),
        max_age_s=quality.max_age_s,
        accuracy_m=None if quality.accuracy_m is None else max(quality.accuracy_m, 1),
        accuracy_required=quality.is_assured,
        altitude_accuracy_m=None if quality.altitude_m is None else max(quality.altitude_m, 1),
        altitude_accuracy_required=quality.is_altitude_assured,
    )
