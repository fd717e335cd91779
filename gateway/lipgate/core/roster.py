"""Which radios a set stands for, as one client sees them."""

from collections.abc import AsyncIterator
from dataclasses import dataclass

from lipgate.model.selectors import RadioSet
from lipgate.plugin.pacing import paced

from .access import Access, Client
from .directory import Directory
from .uplink.fleet import Fleet, Radio, in_order


@dataclass
class Roster:
    _fleet: Fleet
    _directory: Directory
    _access: Access

    def includes(self, radios: RadioSet, client: Client, radio: str) -> bool:
        groups = self._directory.groups_of(radio)
        return radios.holds(radio, groups) and self._access.sees(client, radio)

    def heard(self, radios: RadioSet, client: Client) -> AsyncIterator[Radio]:
        """The states, in the order of their ids. It lets reports pass between them."""
        ids = self._fleet.ids() if radios.is_open_ended else in_order(radios.ids)
        is_everyone = radios.everything and client.sees_all
        return (
            state
            async for radio in paced(ids)
            if (is_everyone or self.includes(radios, client, radio))
            and (state := self._fleet.get(radio))
        )

    def expand(self, radios: RadioSet, client: Client) -> list[str]:
        """A range holds the radios that were heard or are listed: its other ids may not exist."""
        found = self._directory.within(radios).union(
            radios.ids,
            self._fleet.ids() if radios.everything else (),
            *map(self._fleet.ids_in, radios.ranges),
        )
        seen = found if client.sees_all else (r for r in found if self._access.sees(client, r))
        return in_order(seen)
