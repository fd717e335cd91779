"""Subscriptions at work: merging what they need, and telling how each radio stands."""

from collections.abc import Iterable
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple

from lipgate import lip
from lipgate.core import clock
from lipgate.core.air.downlink import Downlink
from lipgate.core.air.exchanges import MODIFIED, Exchanges
from lipgate.core.air.locator import Locator
from lipgate.core.directory import Directory
from lipgate.core.settings import Config
from lipgate.core.uplink.fleet import Fleet
from lipgate.core.uplink.rules import Step
from lipgate.model import RequestError, identity
from lipgate.model.subscriptions import Needs, triggers_for
from lipgate.model.triggers import spacing
from lipgate.store import Store, StoreError

from .matching import is_done
from .plan import Plan
from .plans import Plans
from .poller import Poller
from .programmer import Programmer
from .reconciler import Reconciler
from .subscriptions import Phase, Subscription, Subscriptions


class Standing(StrEnum):
    IN_FORCE = "in_force"
    PENDING = "pending"
    MODIFIED = "modified"
    REFUSED = "refused"
    UNREACHABLE = "unreachable"
    DISABLED = "disabled"
    OVER_BUDGET = "over_budget"
    DONE = "done"
    INACTIVE = "inactive"


class Verdict(NamedTuple):
    standing: Standing
    detail: str | None = None


class Tracker:
    def __init__(
        self,
        config: Config,
        store: Store,
        fleet: Fleet,
        directory: Directory,
        subscriptions: Subscriptions,
        downlink: Downlink,
        exchanges: Exchanges,
        locator: Locator,
    ) -> None:
        self._fleet = fleet
        self._directory = directory
        self._limit = config.limits.subscriptions
        self._profiles = {
            each.name: triggers_for(each.every_s, each.every_m, each.on, each.statuses)
            for each in config.profiles
        }
        self._counted: set[Subscription] = set()
        self.subscriptions = subscriptions
        self.plans = Plans(store)
        programmer = Programmer(config.air, self.plans, exchanges, self.needs)
        self.reconciler = Reconciler(config.air, fleet, self.plans, programmer)
        self.poller = Poller(config.air, subscriptions, fleet, downlink, locator)
        subscriptions.listeners += [self.reconciler.wake, self.poller.wake]

    async def load(self) -> None:
        await self.plans.load()
        await self.subscriptions.load()
        self._counted.update(each for each in self.subscriptions if each.request.count)
        self.review_all()

    def review_all(self) -> None:
        radios = {radio for radio, each in self._directory.listings.items() if each.profile}
        radios.update(self.plans, *map(self.subscriptions.members, self.subscriptions))
        self.reconciler.wake(sorted(radios))
        self.poller.wake()

    async def subscribe(self, subscription: Subscription) -> None:
        now_ms, owner = clock.now_ms(), subscription.owner.id
        if subscription.phase(now_ms) == Phase.ENDED:
            raise RequestError(400, "invalid_request", "stop: has passed")
        own = [each for each in self.subscriptions if each.owner.id == owner]
        ended = [each for each in own if each.phase(now_ms) == Phase.ENDED]
        if len(own) - len(ended) >= self._limit:
            detail = f"Client {owner} has {self._limit} subscriptions, which is the limit."
            raise RequestError(409, "too_many_subscriptions", detail)
        self.poller.check_budget(subscription)
        await self.subscriptions.add(subscription)
        if len(own) >= self._limit and ended:
            await self.subscriptions.remove(ended[0])

    def needs(self, radio: str) -> Needs:
        """The least set of triggers that serves the radio's profile and all its subscriptions."""
        if identity(radio) is None:
            return {}
        listing, state, now_ms = (
            self._directory.listings.get(radio),
            self._fleet.get(radio),
            clock.now_ms(),
        )
        wishes = [self._profiles[listing.profile]] if listing and listing.profile else []
        wishes += [
            each.demand.triggers
            for each in self.subscriptions.of(radio)
            if each.phase(now_ms) == Phase.ACTIVE and not is_done(each, state)
        ]
        return _merged(wishes)

    def hear(self, step: Step) -> None:
        self.reconciler.hear(step)
        change = step.change
        has_moved = change.before is None or change.before.link != change.radio.link
        if has_moved and any(s.demand.poll_s for s in self.subscriptions.of(change.entry.radio)):
            self.poller.wake()
        for notice in step.update.notices:
            subscription = self.subscriptions.get(notice.subscription)
            if subscription and is_done(subscription, change.radio):
                self._counted.add(subscription)
                self.reconciler.wake([change.entry.radio])
                self.poller.wake()

    async def tick(self) -> None:
        # Ingest reports a failing store, and all of this is tried again.
        with suppress(StoreError):
            while self._counted:
                subscription = self._counted.pop()
                radios = self.subscriptions.members(subscription)
                if radios and all(is_done(subscription, self._fleet.get(r)) for r in radios):
                    await self.subscriptions.end(subscription)
            await self.subscriptions.tick()
            await self.plans.save()

    def verdict(self, subscription: Subscription, radio: str) -> Verdict:
        if is_done(subscription, self._fleet.get(radio)):
            return Verdict(Standing.DONE)
        if subscription.phase(clock.now_ms()) != Phase.ACTIVE:
            return Verdict(Standing.INACTIVE)
        if identity(radio) is None:
            return Verdict(Standing.IN_FORCE, "A source outside TETRA reports as it pleases.")
        demand = subscription.demand
        if demand.poll_s:
            poll = self.poller.polls.get(radio)
            if poll is None or poll.interval_s > demand.poll_s:
                return Verdict(Standing.OVER_BUDGET, "Older subscriptions use up the polling.")
            if poll.problem:
                return Verdict(Standing.UNREACHABLE, poll.problem.detail)
        if not demand.triggers:
            return Verdict(Standing.IN_FORCE)
        if problem := self.reconciler.problem(radio):
            is_refusal = problem.code == "refused"
            return Verdict(Standing.REFUSED if is_refusal else Standing.UNREACHABLE, problem.detail)
        return _judge(self.plans.get(radio), demand.triggers)


def _merged(wishes: Iterable[Needs]) -> Needs:
    needs: Needs = {}
    for wish in wishes:
        for key, trigger in wish.items():
            needs[key] = min(needs.get(key, trigger), trigger, key=spacing)
    return needs


def _judge(plan: Plan | None, needs: Needs) -> Verdict:
    if plan is None or plan.listed_ms is None:
        return Verdict(Standing.PENDING)
    for key, need in needs.items():
        held, declined = plan.held.get(key), plan.declined.get(key)
        if held and held.serves(need, clock.now_ms()):
            continue
        if declined is None or key in plan.unsure:
            return Verdict(Standing.PENDING)
        if held and declined.result in MODIFIED:
            unit = "s" if key.type == lip.TriggerType.MAX_INTERVAL else "m"
            chosen = f"{spacing(held.trigger):g} {unit}" if spacing(held.trigger) else "other terms"
            return Verdict(Standing.MODIFIED, f"For {key.type.label}, the radio chose {chosen}.")
        result = f"{declined.result.label} (result code {declined.result:d})"
        return Verdict(Standing.REFUSED, f"The radio refused {key.type.label}: {result}.")
    if not plan.enabled:
        return Verdict(Standing.DISABLED, "Reporting is disabled in the radio.")
    return Verdict(Standing.IN_FORCE)
