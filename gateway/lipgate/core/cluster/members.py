"""What each node tells the others of itself."""

import asyncio
import hashlib
import logging
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import orjson

from lipgate.core.settings import Config
from lipgate.store import Cluster

log = logging.getLogger(__name__)


def settings_digests(config: Config) -> dict[str, str]:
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
    """What a node publishes. The names of the fields are those on the wire."""

    name: str
    settings: dict[str, str]
    """Digests of the settings that must be the same on every node."""
    holds: list[str] = field(default_factory=list)
    """The leases that it owns."""
    offers: list[str] = field(default_factory=list)
    """The leases that it campaigns for."""
    links: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Its links that are up."""

    @classmethod
    def unpack(cls, state: bytes) -> "Member":
        """Unknown fields are ignored, since a later release may add some."""
        published = orjson.loads(state)
        return cls(
            **{name: published[name] for name in cls.__dataclass_fields__ if name in published}
        )


class Members:
    """This node and the others that are connected. It logs nodes whose settings differ."""

    def __init__(self, cluster: Cluster, own: Member) -> None:
        self._cluster = cluster
        self.own = own
        self.others: dict[int, Member] = {}
        self.changed = asyncio.Event()
        self._uneven: set[str] = set()

    def publish(self) -> None:
        self._cluster.publish(orjson.dumps(self.own))

    def owner(self, lease: str) -> int | None:
        """The address of the other node that owns the lease, if there is one."""
        return next((at for at, member in self.others.items() if lease in member.holds), None)

    def is_assigned(self, lease: str, shard: int) -> bool:
        """Whether this node should run the shard. Every node computes the same round-robin."""
        able = [(each.name, at) for at, each in self.others.items() if lease in each.offers]
        own = (self.own.name, self._cluster.address or 0)
        if lease in self.own.offers or not able:
            able.append(own)
        return sorted(able)[shard % len(able)] == own

    def offer(self, lease: str, *, is_able: bool) -> None:
        others = [each for each in self.own.offers if each != lease]
        self.own.offers = [*others, lease] if is_able else others
        self.publish()

    def refresh(self) -> None:
        before = self.others
        self.others = {at: Member.unpack(state) for at, state in self._cluster.others.items()}
        for at in self.others.keys() - before.keys():
            self._check_newcomer(self.others[at])
        for at in before.keys() - self.others.keys() if self._cluster.address else ():
            log.warning("The other node %s has left", before[at].name)
        self._compare_shards()
        self.changed.set()

    def _compare_shards(self) -> None:
        offers = [lease for each in (self.own, *self.others.values()) for lease in each.offers]
        splits = {(lease.partition("#")[0], lease.partition("/")[2]) for lease in offers}
        uneven = {name for name, count in Counter(name for name, _ in splits).items() if count > 1}
        for lease in uneven - self._uneven:
            log.error("The nodes differ in the shards of %s, so it runs twice", lease)
        self._uneven = uneven

    def _check_newcomer(self, member: Member) -> None:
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
