import math
from dataclasses import dataclass, field
from typing import NamedTuple

from lipgate.core import clock
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.settings import Profile
from lipgate.core.subscriptions.index import Audience, SubscriptionIndex
from lipgate.core.subscriptions.matching import is_done
from lipgate.core.subscriptions.subscription import Phase, Subscription
from lipgate.model.subscriptions import DesiredTriggers, triggers_for
from lipgate.model.triggers import spacing

from .plan import DISTANCE
from .planning import merge


class WantedPositions(NamedTuple):
    """The strictest of what a radio's subscribers need. Infinity means that none needs it."""

    interval_s: float = math.inf
    client: str = ""
    """The client that needs positions most often. Its share of the polling pays."""
    sample_s: float = math.inf
    distance_m: float = math.inf
    half_width_m: float = math.inf
    """That of the smallest area."""


class _Merged(NamedTuple):
    triggers: DesiredTriggers
    positions: WantedPositions
    counted: list[Subscription]


def _positions_of(subscription: Subscription) -> WantedPositions:
    demand, area = subscription.demand, subscription.area
    distance = demand.triggers.get(DISTANCE)
    return WantedPositions(
        demand.interval_s or math.inf,
        subscription.owner.id,
        demand.sample_s or math.inf,
        spacing(distance) if distance else math.inf,
        area.half_width_m if area else math.inf,
    )


def _strictest(wanted: list[WantedPositions]) -> WantedPositions:
    if len(wanted) <= 1:
        return wanted[0] if wanted else WantedPositions()
    payer = min(wanted, key=lambda each: min(each.interval_s, each.sample_s))
    return WantedPositions(*map(min, *wanted))._replace(client=payer.client)


@dataclass
class Demands:
    """Tells what is needed of a radio, at a cost that does not grow with its subscriptions."""

    profiles: list[Profile]
    _fleet: Fleet
    _index: SubscriptionIndex
    _merged: dict[Audience, _Merged] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.set_profiles(self.profiles)

    def set_profiles(self, profiles: list[Profile]) -> None:
        self.profiles = profiles
        self._of_profile = {
            each.name: triggers_for(each.every_s, each.every_m, each.on, each.statuses)
            for each in profiles
        }

    def invalidate(self) -> None:
        """Call this when a subscription is added or removed, or changes its phase."""
        self._merged.clear()

    def desired(self, radio: str) -> DesiredTriggers:
        """The least set of triggers that serves the radio's profile and all its subscriptions."""
        if not self._fleet.takes_requests(radio):
            return {}
        listing, state = self._fleet.directory.listings.get(radio), self._fleet.get(radio)
        demands = [self._of_profile[listing.profile]] if listing and listing.profile else []
        for audience in self._index.audiences(radio):
            shared, _, counted = self._of_audience(audience)
            demands += [shared, *(s.demand.triggers for s in counted if not is_done(s, state))]
        return merge(demands)

    def positions(self, radio: str) -> WantedPositions:
        """A profile is left out: it only programs the radio, and has no subscriber."""
        wanted = []
        for audience in self._index.audiences(radio) if self._fleet.takes_requests(radio) else ():
            _, shared, counted = self._of_audience(audience)
            unfinished = (each for each in counted if not is_done(each, self._fleet.get(radio)))
            wanted += [shared, *map(_positions_of, unfinished)]
        return _strictest(wanted)

    def _of_audience(self, audience: Audience) -> _Merged:
        """One with a `count` is kept apart, because it ends for each radio separately."""
        if audience not in self._merged:
            now_ms = clock.now_ms()
            active = [each for each in audience.all.values() if each.phase(now_ms) == Phase.ACTIVE]
            shared = [each for each in active if not each.request.count]
            self._merged[audience] = _Merged(
                merge(each.demand.triggers for each in shared),
                _strictest([_positions_of(each) for each in shared]),
                [each for each in active if each.request.count],
            )
        return self._merged[audience]

    def payer(self, radio: str) -> str:
        """The client whose airtime share pays for programming this radio."""
        audiences = self._index.audiences(radio)
        return next(reversed(audiences[-1].all.values())).owner.id if audiences else "(triggers)"
