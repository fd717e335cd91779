"""The latest committed state of each radio."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import islice

from lipgate.core.directory import Directory
from lipgate.core.zones.zone_set import NO_ZONES
from lipgate.model import RequestError, identity
from lipgate.model.ids import id_order, ids_in, in_order
from lipgate.plugin.pacing import paced
from lipgate.store import StoreError, damaged

from .plausibility import has_waited
from .radio import ABSENT_PREFIX, Absence, Radio

_UNPACKED_AT_START = 5000


class Fleet:
    """Every radio's committed state. Most are unpacked on first use, so that a start is quick."""

    def __init__(self, saved: Iterable[tuple[str, bytes]], directory: Directory) -> None:
        self.directory = directory
        self.zones = NO_ZONES
        self._packed = dict(saved)
        self._radios: dict[str, Radio] = {}
        self._absent: dict[str, Radio] = {}
        self.last_heard_on: dict[str | None, Radio] = {}
        """By link, the state that has the latest peer."""
        self._wild_since_ms: dict[str, int] = {}
        self._with_timeout: set[str] = set()
        absent = [radio for radio, each in self._packed.items() if each.startswith(ABSENT_PREFIX)]
        for radio in dict.fromkeys([*islice(self._packed, _UNPACKED_AT_START), *absent]):
            self._keep(Radio.unpack(radio, self._packed.pop(radio), directory.name(radio)))
        self._order = in_order([*self._radios, *self._packed])
        self.unwritten: dict[str, Radio] = {}
        """For outputs only: the state at each emergency that the disk has not taken yet."""

    def __len__(self) -> int:
        return len(self._order)

    def get(self, radio: str) -> Radio | None:
        return self._radios.get(radio) or (self._unpack(radio) if radio in self._packed else None)

    def stored(self, radio: str) -> Radio | None:
        """The same as `get`, but it also finds a radio that is retired or was never heard."""
        return self.get(radio) or self._absent.get(radio)

    def is_retired(self, radio: str) -> bool:
        return radio in self._absent and self._absent[radio].absence == Absence.RETIRED

    def count_unheard(self) -> int:
        return sum(each.absence == Absence.UNHEARD for each in self._absent.values())

    def takes_requests(self, radio: str) -> bool:
        """Whether the gateway may program and poll it."""
        return identity(radio) is not None and not self.is_retired(radio)

    @property
    def absent(self) -> Collection[str]:
        return self._absent.keys()

    def _keep(self, state: Radio) -> None:
        (self._absent if state.absence else self._radios)[state.radio] = state
        if state.peer and state.last_heard >= self.last_heard_on.get(state.link, state).last_heard:
            self.last_heard_on[state.link] = state
        if state.unconfirmed and state.unconfirmed.held_since_ms and not state.absence:
            self._wild_since_ms[state.radio] = state.unconfirmed.held_since_ms
        else:
            self._wild_since_ms.pop(state.radio, None)
        if state.texts or state.messages:
            self._with_timeout.add(state.radio)

    def _unpack(self, radio: str) -> Radio:
        try:
            state = Radio.unpack(radio, self._packed[radio], self.directory.name(radio))
        except (ValueError, KeyError, TypeError) as error:
            cause = damaged(f"a radio's state is unreadable: {error}")
            raise StoreError(f"cannot use the database: {cause}") from None
        self._keep(state)
        del self._packed[radio]
        return state

    async def unpack_rest(self) -> None:
        """Unpack every state, so that damage is found soon and later walks are quick."""
        async for radio in paced(list(self._packed)):
            self.get(radio)

    async def all_states(self) -> list[Radio]:
        """In no particular order, which is far quicker than a walk."""
        await self.unpack_rest()
        return list(self._radios.values())

    def known(self, radio: str) -> Radio:
        if state := self.get(radio):
            return state
        if self.is_retired(radio):
            raise RequestError(404, "unknown_radio", f"Radio {radio} is retired.")
        raise RequestError(404, "unknown_radio", f"Radio {radio} has not been heard.")

    def ids(self, after: str | None = None) -> Iterator[str]:
        """The ids in sorted order, so that paging neither skips nor repeats when radios join."""
        start = 0 if after is None else bisect_right(self._order, id_order(after), key=id_order)
        return iter(self._order[start:])

    def ids_in(self, span: range) -> Iterator[str]:
        return ids_in(self._order, span)

    def update(self, changed: Mapping[str, Radio]) -> None:
        for radio, state in changed.items():
            was_present = radio in self._radios or self._packed.pop(radio, None) is not None
            if state.absence and was_present:
                self._radios.pop(radio, None)
                del self._order[bisect_left(self._order, id_order(radio), key=id_order)]
            elif not (state.absence or was_present):
                self._absent.pop(radio, None)
                insort(self._order, radio, key=id_order)
            self._keep(state)
        self.unwritten.clear()

    def with_wild_fix_due(self, now_ms: int) -> list[str]:
        """The radios whose wild fix has waited long enough for another fix to confirm it."""
        held = self._wild_since_ms.items()
        return [radio for radio, since_ms in held if has_waited(since_ms, now_ms)]

    def with_timeout_due(self, now_ms: int) -> list[str]:
        """The radios for which a part of a text, or a message's outcome, is overdue."""
        states = filter(None, map(self.stored, self._with_timeout))
        due = {each.radio: due_ms for each in states if (due_ms := each.timeout_ms)}
        self._with_timeout = set(due)
        return [radio for radio, due_ms in due.items() if due_ms <= now_ms]

    async def rename(self, radios: Iterable[str]) -> None:
        """Give these radios the names that the directory has now."""
        async for radio in paced(radios):
            state = self._radios.get(radio)
            if state and (name := self.directory.name(radio)) != state.name:
                state.rename(name)
