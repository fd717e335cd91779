"""The one filter on radios, for outputs, streams, searches and subscriptions."""

from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from heapq import merge
from itertools import groupby

from lipgate.core.access import ALL_RADIOS, Client
from lipgate.model.ids import id_order, in_order
from lipgate.model.selectors import RadioSet
from lipgate.plugin import paced

from .fleet import Fleet
from .radio import Radio


@dataclass(slots=True)
class RadioFilter:
    """Passes a radio that is in `radios`, in the client's scope, and in one of `groups` if any.

    It reads the directory at each call, so it follows a reload.
    """

    fleet: Fleet
    radios: RadioSet = ALL_RADIOS
    client: Client | None = None
    groups: frozenset[str] = frozenset()

    def __contains__(self, radio: str) -> bool:
        groups = self.fleet.directory.groups_of(radio)
        return (
            self.radios.holds(radio, groups)
            and not (self.groups and self.groups.isdisjoint(groups))
            and (self.client is None or self.client.sees(radio, groups))
        )

    @property
    def passes_all(self) -> bool:
        return self.radios.everything and self._passes_whole_set

    @property
    def _passes_whole_set(self) -> bool:
        return not self.groups and (self.client is None or self.client.sees_all)

    def states(self, after: str | None = None) -> AsyncIterator[Radio]:
        """The radios that were heard, in the order of their ids. The walk yields to reports."""
        fleet, passes_all = self.fleet, self.passes_all
        ids = fleet.ids(after) if self.radios.is_open_ended or after else in_order(self.radios.ids)
        return (
            state
            async for radio in paced(ids)
            if (passes_all or radio in self) and (state := fleet.get(radio))
        )

    def ids(self, after: str | None = None) -> AsyncIterator[str]:
        """The radios that are named, listed or heard, in order. The walk yields to reports."""
        passes, last = self._passes_whole_set, after and id_order(after)
        return (
            radio
            async for radio in paced(self._named())
            if (not last or id_order(radio) > last) and (passes or radio in self)
        )

    def few_ids(self) -> list[str]:
        """The same as `ids`, at once, for a set whose size the caller has limited."""
        return [radio for radio in self._named() if radio in self]

    def _named(self) -> Iterator[str]:
        """A range holds only the radios that are listed or heard: its other ids may not exist."""
        fleet, radios = self.fleet, self.radios
        heard = [fleet.ids()] if radios.everything else map(fleet.ids_in, radios.ranges)
        runs = [in_order(radios.ids), *fleet.directory.sorted_runs(radios), *heard]
        return (radio for radio, _ in groupby(merge(*runs, key=id_order)))
