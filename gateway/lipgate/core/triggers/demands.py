from dataclasses import dataclass, field

from lipgate.core import clock
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.settings import Profile
from lipgate.core.subscriptions.index import Audience, SubscriptionIndex
from lipgate.core.subscriptions.matching import is_done
from lipgate.core.subscriptions.subscription import Phase, Subscription
from lipgate.model import identity
from lipgate.model.subscriptions import DesiredTriggers, triggers_for

from .planning import merge


@dataclass
class Demands:
    """Tells which triggers a radio needs, at a cost that does not grow with its subscriptions."""

    _profiles: list[Profile]
    _fleet: Fleet
    _index: SubscriptionIndex
    _merged: dict[Audience, tuple[DesiredTriggers, list[Subscription]]] = field(
        default_factory=dict
    )

    def __post_init__(self) -> None:
        self._of_profile = {
            each.name: triggers_for(each.every_s, each.every_m, each.on, each.statuses)
            for each in self._profiles
        }

    def invalidate(self) -> None:
        """Call this when a subscription is added or removed, or changes its phase."""
        self._merged.clear()

    def desired(self, radio: str) -> DesiredTriggers:
        """The least set of triggers that serves the radio's profile and all its subscriptions."""
        if identity(radio) is None:
            return {}
        listing, state = self._fleet.directory.listings.get(radio), self._fleet.get(radio)
        demands = [self._of_profile[listing.profile]] if listing and listing.profile else []
        for audience in self._index.audiences(radio):
            shared, counted = self._of_audience(audience)
            demands += [shared, *(s.demand.triggers for s in counted if not is_done(s, state))]
        return merge(demands)

    def _of_audience(self, audience: Audience) -> tuple[DesiredTriggers, list[Subscription]]:
        """One with a `count` is kept apart, because it ends for each radio separately."""
        if audience not in self._merged:
            now_ms = clock.now_ms()
            active = [each for each in audience.all.values() if each.phase(now_ms) == Phase.ACTIVE]
            shared = merge(each.demand.triggers for each in active if not each.request.count)
            self._merged[audience] = shared, [each for each in active if each.request.count]
        return self._merged[audience]

    def payer(self, radio: str) -> str:
        """The client whose airtime share pays for programming this radio."""
        audiences = self._index.audiences(radio)
        return next(reversed(audiences[-1].all.values())).owner.id if audiences else "(triggers)"
