"""Noticing a group that is in use and has no members. Its emergencies would reach nobody."""

import logging
from dataclasses import dataclass, field

from lipgate.core.access import Access
from lipgate.core.clock import now_ms
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.settings import Config
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.core.subscriptions.subscription import Phase
from lipgate.model.selectors import RadioSet

log = logging.getLogger(__name__)


@dataclass
class EmptyGroups:
    """Checks the groups that clients, links, outputs, requesters, subscriptions and zones name."""

    _config: Config
    _access: Access
    _fleet: Fleet
    _subscriptions: Subscriptions
    _logged: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        config = self._config
        lists = [link.radios for _, link in config.links]
        lists += [output.radios for _, output in config.outputs]
        lists += [each.radios + each.about for each in config.air.requesters]
        self._configured = RadioSet.of(text for selectors in lists for text in selectors).groups

    def names(self) -> list[str]:
        now = now_ms()
        live = (each for each in self._subscriptions if each.phase(now) != Phase.ENDED)
        in_use = self._configured.union(*(each.radios.groups for each in live))
        in_use |= RadioSet.of(text for c in self._access.configured for text in c.radios).groups
        in_use = in_use.union(*(zone.radios.groups for zone in self._fleet.zones))
        return sorted(in_use - self._fleet.directory.groups.keys())

    def log_changes(self) -> None:
        empty = set(self.names())
        for group in sorted(empty - self._logged):
            log.error("The group %r is in use, and the directory gives it no radios", group)
        self._logged = empty
