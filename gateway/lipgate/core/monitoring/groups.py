"""Noticing a group that is in use and has no members. Its emergencies would reach nobody."""

import logging
from dataclasses import dataclass, field

from lipgate.core.clock import now_ms
from lipgate.core.directory import Directory
from lipgate.core.settings import Config
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.core.subscriptions.subscription import Phase
from lipgate.model.selectors import RadioSet

log = logging.getLogger(__name__)


@dataclass
class EmptyGroups:
    """Looks at the groups that clients, links, outputs, requesters and subscriptions name."""

    _config: Config
    _directory: Directory
    _subscriptions: Subscriptions
    _logged: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        config = self._config
        lists = [link.radios for _, link in config.links]
        lists += [output.radios for _, output in config.outputs]
        lists += [each.radios for each in config.clients]
        lists += [each.radios + each.about for each in config.air.requesters]
        self._configured = RadioSet.of(text for selectors in lists for text in selectors).groups

    def names(self) -> list[str]:
        now = now_ms()
        live = (each for each in self._subscriptions if each.phase(now) != Phase.ENDED)
        in_use = self._configured.union(*(each.radios.groups for each in live))
        return sorted(in_use - self._directory.groups.keys())

    def log_changes(self) -> None:
        empty = set(self.names())
        for group in sorted(empty - self._logged):
            log.error("The group %r is in use, and the directory gives it no radios", group)
        self._logged = empty
