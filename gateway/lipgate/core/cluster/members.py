"""What each node tells the others of itself."""

import hashlib
import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import orjson

from lipgate.core.settings import Config
from lipgate.store import Cluster

log = logging.getLogger(__name__)


def digests(config: Config) -> dict[str, str]:
    names = ("ssi", "mcc", "mnc", "stale_after_s")
    shared = {f"gateway.{name}": repr(getattr(config.gateway, name)) for name in names}
    shared |= {
        "[air]": config.air.model_dump_json(),
        "[retention]": config.retention.model_dump_json(),
        "[[clients]]": repr([each.model_dump_json() for each in config.clients]),
        "[[profiles]]": repr([each.model_dump_json() for each in config.profiles]),
    }
    return {name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in shared.items()}


@dataclass
class Member:
    name: str
    settings: dict[str, str]
    """Digests of those that must be the same on every node."""
    holds: list[str] = field(default_factory=list)
    offers: list[str] = field(default_factory=list)
    """The duties that it could hold."""
    links: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Those that are up."""

    @classmethod
    def unpack(cls, state: bytes) -> "Member":
        """A later release may say more."""
        told = orjson.loads(state)
        return cls(**{name: told[name] for name in cls.__dataclass_fields__ if name in told})


class Members:
    def __init__(self, cluster: Cluster, own: Member) -> None:
        self._cluster = cluster
        self.own = own
        self.others: dict[int, Member] = {}
        self.listeners: list[Callable[[], None]] = []
        self._uneven: set[str] = set()
        cluster.on_nodes = self._read
        self._read()
        self.publish()

    def publish(self) -> None:
        self._cluster.publish(orjson.dumps(self.own))

    def holder(self, duty: str) -> int | None:
        """The address of the other node that holds it."""
        return next((at for at, member in self.others.items() if duty in member.holds), None)

    def is_next_for(self, duty: str, turn: int) -> bool:
        """Every node works out the same, so that a series of duties is dealt round."""
        able = [(each.name, at) for at, each in self.others.items() if duty in each.offers]
        own = (self.own.name, self._cluster.address or 0)
        if duty in self.own.offers or not able:
            able.append(own)
        return sorted(able)[turn % len(able)] == own

    def offer(self, duty: str, *, is_able: bool) -> None:
        others = [each for each in self.own.offers if each != duty]
        self.own.offers = [*others, duty] if is_able else others
        self.publish()

    def _read(self) -> None:
        before = self.others
        self.others = {at: Member.unpack(node.state) for at, node in self._cluster.others.items()}
        for at in self.others.keys() - before.keys():
            self._greet(self.others[at])
        for at in before.keys() - self.others.keys() if self._cluster.address else ():
            log.warning("The other node %s has left", before[at].name)
        self._compare_shards()
        for listener in self.listeners:
            listener()

    def _compare_shards(self) -> None:
        offers = [duty for each in (self.own, *self.others.values()) for duty in each.offers]
        splits = {(duty.partition("#")[0], duty.partition("/")[2]) for duty in offers}
        uneven = {name for name, count in Counter(name for name, _ in splits).items() if count > 1}
        for duty in uneven - self._uneven:
            log.error("The nodes differ in the shards of %s, so it runs twice", duty)
        self._uneven = uneven

    def _greet(self, member: Member) -> None:
        log.info("Node %s is in the cluster", member.name)
        if member.name == self.own.name:
            log.warning("Another node is called %s too; give each its gateway.node", member.name)
        own = self.own.settings
        if differing := [name for name in own if member.settings.get(name) != own[name]]:
            log.warning(
                "Node %s differs in %s, so what happens depends on which node leads",
                member.name,
                ", ".join(differing),
            )
