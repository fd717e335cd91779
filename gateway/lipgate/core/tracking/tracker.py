"""Subscriptions at work: merging what they need, and telling how each radio stands."""

from collections.abc import Iterable
from contextlib import suppress

from lipgate.core import clock
from lipgate.core.air.airtime import Priority
from lipgate.core.air.downlink import Downlink
from lipgate.core.air.exchanges import Exchanges
from lipgate.core.air.locator import Locator
from lipgate.core.directory import Directory
from lipgate.core.settings import Config
from lipgate.core.uplink.fleet import Fleet
from lipgate.core.uplink.rules import Step
from lipgate.model import RequestError, identity
from lipgate.model.locating import immediate_request
from lipgate.model.requests import Locate
from lipgate.model.subscriptions import Needs, triggers_for
from lipgate.model.triggers import spacing
from lipgate.store import AuditRecord, Store, StoreError

from .lister import Lister
from .matching import is_done, sent_count
from .plans import Plans
from .poller import Poller
from .programmer import Programmer
from .reconciler import Reconciler
from .standing import Standing, Verdict, judge
from .subscriptions import Phase, Subscription, Subscriptions

# Each radio is a client, and a link can make up radios, so together they count as this many.
_CLIENTS_ON_AIR = 10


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
        self._ssi = config.gateway.ssi
        self._store = store
        self._newly_tracked: dict[Subscription, list[str]] = {}
        self._fleet = fleet
        self._directory = directory
        self._limit = config.limits.subscriptions
        self._profiles = {
            each.name: triggers_for(each.every_s, each.every_m, each.on, each.statuses)
            for each in config.profiles
        }
        self._counted: set[Subscription] = set()
        self._starting: set[Subscription] = set()
        self._downlink = downlink
        self.subscriptions = subscriptions
        self.plans = Plans(store)
        programmer = Programmer(
            config, self.plans, exchanges, Lister(config.air, fleet, exchanges), self.needs
        )
        self.reconciler = Reconciler(config.air, fleet, self.plans, programmer, self._client_of)
        self.poller = Poller(config.air, subscriptions, fleet, downlink, locator)
        subscriptions.listeners += [self.reconciler.wake, self.poller.wake]

    async def load(self) -> None:
        """Each time that this node takes the lead."""
        await self.plans.load()
        await self.subscriptions.load()
        self._counted = {each for each in self.subscriptions if each.request.count}
        self._starting = set(filter(_starts_at_once, self.subscriptions))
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
        most = self._limit * _CLIENTS_ON_AIR
        if subscription.origin and sum(1 for each in self.subscriptions if each.origin) >= most:
            detail = f"Radios have {most} subscriptions in all, which is the limit."
            raise RequestError(409, "too_many_subscriptions", detail)
        self.poller.check_budget(subscription)
        await self.subscriptions.add(subscription)
        if _starts_at_once(subscription):
            self._starting.add(subscription)
            self._ask_for_first_reports()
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

    def _client_of(self, radio: str) -> str:
        """On whose turn the radio is programmed."""
        subscriptions = self.subscriptions.of(radio)
        return subscriptions[-1].owner.id if subscriptions else "(triggers)"

    def hear(self, step: Step) -> None:
        self.reconciler.hear(step)
        change = step.change
        has_moved = change.before is None or change.before.link != change.radio.link
        if has_moved and any(s.demand.poll_s for s in self.subscriptions.of(change.entry.radio)):
            self.poller.wake()
        if step.update.notices:
            self._count_notices(step)

    def _count_notices(self, step: Step) -> None:
        change = step.change
        for key in dict.fromkeys(notice.subscription for notice in step.update.notices):
            subscription = self.subscriptions.get(key)
            if subscription is None:
                continue
            is_first = not sent_count(subscription, change.before)
            if is_first and change.entry.radio not in subscription.radios.ids:
                self._newly_tracked.setdefault(subscription, []).append(change.entry.radio)
            if is_done(subscription, change.radio):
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
            await self._audit_tracking()
            self._ask_for_first_reports()
            await self.subscriptions.tick()
            await self.plans.save()

    def _ask_for_first_reports(self) -> None:
        """A radio reports when it is given a trigger, and so not if it holds that one already."""
        for each in [s for s in self._starting if s.phase(clock.now_ms()) != Phase.SCHEDULED]:
            self._starting.remove(each)
            if self.subscriptions.get(each.id) is not each:
                continue
            for radio in filter(identity, self.subscriptions.members(each)):
                is_held = self.verdict(each, radio).standing == Standing.IN_FORCE
                if is_held and not sent_count(each, self._fleet.get(radio)):
                    request = Locate(radio=radio)
                    terms = (Priority.INTERACTIVE, each.owner.id)
                    deadline = clock.monotonic() + request.timeout_s
                    with suppress(RequestError):
                        self._downlink.send(radio, immediate_request(request), *terms, deadline)

    async def _audit_tracking(self) -> None:
        """A radio can join a range or a group long after the request was recorded."""
        while self._newly_tracked:
            subscription, radios = self._newly_tracked.popitem()
            fields = f'{{"subscription":"{subscription.id}"}}'
            who = (subscription.owner.id, "subscription", "track")
            await self._store.add_audit(
                AuditRecord(clock.now_ms(), *who, " ".join(radios), fields, "ok")
            )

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
        state = self._fleet.get(radio)
        return judge(
            self.plans.get(radio), demand.triggers, self._ssi, state.reported_ms if state else 0
        )


def _starts_at_once(subscription: Subscription) -> bool:
    """MLP promises a periodic request its first report at the start."""
    is_periodic = subscription.request.every_s and not subscription.demand.poll_s
    return bool(subscription.push and is_periodic)


def _merged(wishes: Iterable[Needs]) -> Needs:
    needs: Needs = {}
    for wish in wishes:
        for key, trigger in wish.items():
            needs[key] = min(needs.get(key, trigger), trigger, key=spacing)
    return needs
