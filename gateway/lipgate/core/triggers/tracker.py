import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from lipgate.core import clock
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.exchanges import Exchanges
from lipgate.core.downlink.pdus import lip_payload
from lipgate.core.downlink.router import Downlink
from lipgate.core.fleet.change import Step
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.entries import Kind
from lipgate.core.settings import Config, Profile
from lipgate.core.subscriptions.matching import is_done, sent_count
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.core.subscriptions.subscription import Phase, Subscription
from lipgate.model import RequestError, identity
from lipgate.model.ids import in_order
from lipgate.model.locating import immediate_request
from lipgate.model.requests import Locate
from lipgate.plugin import paced
from lipgate.store import Store, StoreError

from .accuracy import AccuracyRequests
from .admission import Admission
from .demands import Demands
from .list_reader import ListReader
from .plan_store import PlanStore
from .poll_queues import PollQueues
from .poller import Poller
from .programmer import Programmer
from .radio_status import RadioStatuses
from .reconciler import Reconciler
from .status import TriggerStatus
from .tracking_audit import TrackingAudit

# A link can make up any number of radios, so together they get the limit of this many clients.
_CLIENTS_ON_AIR = 10
_KEPT_AFTER_END_MS = 3_600_000


@dataclass
class Tracker:
    """Adds, starts, ends and removes subscriptions, and wakes its reconciler and poller each time.

    It runs on the leader. After any change, each radio that it affects is looked at again, in the
    background, so that a change to a large fleet does not hold up reports.
    """

    _config: Config
    _store: Store
    _fleet: Fleet
    subscriptions: Subscriptions
    _downlink: Downlink
    _exchanges: Exchanges
    _is_ingest_behind: Callable[[], bool]

    def __post_init__(self) -> None:
        config, fleet, exchanges = self._config, self._fleet, self._exchanges
        self._demands = demands = Demands(config.profiles, fleet, self.subscriptions.index)
        self._reviews: dict[Hashable, Callable[[], Awaitable[None]]] = {}
        self._has_reviews, self._subscribing = asyncio.Event(), asyncio.Lock()
        self._audit = TrackingAudit(self._store)
        self._maybe_done: set[Subscription] = set()
        self._starting: set[Subscription] = set()
        self.plans = plans = PlanStore(self._store)
        list_reader = ListReader(config.air, fleet, exchanges)
        air, times, reported = config.air, exchanges.answer_times, self._own_reported_ms
        programmer = Programmer(config, plans, exchanges, list_reader, demands.desired, reported)
        self.reconciler = reconciler = Reconciler(
            air, fleet, plans, programmer, exchanges, demands.payer, reported, self._programmed
        )
        self._admission = admission = Admission(air, self.subscriptions, fleet, self._downlink)
        queues, is_behind = PollQueues(air.poll_share, self._downlink), self._is_ingest_behind
        self._poller = poller = Poller(
            config, fleet, demands, plans, reconciler, admission, queues, times, is_behind
        )
        index = self.subscriptions.index
        self._accuracy = AccuracyRequests(air, index, demands, plans, poller, queues, times)
        self.statuses = RadioStatuses(config, fleet, plans, reconciler, admission, poller)

    def _own_reported_ms(self, radio: str) -> int:
        return self._poller.own_reported_ms(radio)

    def _programmed(self, radio: str) -> None:
        self._poller.reconsider(radio)

    async def load(self) -> None:
        """Call this each time that the node becomes the leader."""
        await self.plans.load()
        await self.subscriptions.load()
        self._maybe_done = {each for each in self.subscriptions if each.request.count}
        self._starting = set(filter(_starts_at_once, self.subscriptions))
        await self.subscriptions.record_accounts()
        self._demands.invalidate()
        self._accuracy.clear()
        self._review_later("everything", self._review_everything)

    def _review_later(self, key: Hashable, review: Callable[[], Awaitable[None]]) -> None:
        """Reviews with the same key that are still waiting are done once."""
        self._reviews[key] = review
        self._has_reviews.set()

    def tasks(self) -> list[Coroutine[Any, Any, None]]:
        admission = self._admission.run(self._poller.reconsider)
        return [self.reconciler.run(), self._poller.run(), admission, self._run_reviews()]

    async def _run_reviews(self) -> None:
        while True:
            await self._has_reviews.wait()
            self._has_reviews.clear()
            while self._reviews:
                await self._reviews.pop(next(iter(self._reviews)))()

    async def _review_everything(self) -> None:
        await self._review([*self.plans, *self.subscriptions.index.named_ids()])
        if any(self.subscriptions) or self._demands.profiles:
            async for radio in RadioFilter(self._fleet).ids():
                if self._demands.desired(radio):
                    self.reconciler.wake([radio])
                self._poller.reconsider(radio)

    async def _review(self, radios: Iterable[str]) -> None:
        async for radio in paced(in_order(radios)):
            self._review_radio(radio)

    def _review_radio(self, radio: str) -> None:
        self.reconciler.wake([radio])
        self._admission.reconsider(radio)
        self._poller.reconsider(radio)

    async def _review_members(self, subscription: Subscription) -> None:
        async for radio in self.subscriptions.members(subscription).ids():
            self.reconciler.wake([radio])
            self._poller.reconsider(radio)

    def _changed(self, subscription: Subscription) -> None:
        self._demands.invalidate()
        if subscription.demand.triggers or subscription.demand.poll_s:
            key = subscription.radios, subscription.owner.scopes
            self._review_later(key, partial(self._review_members, subscription))
        if subscription.demand.poll_s:
            self._admission.reallocate()

    def directory_changed(self, radios: list[str]) -> None:
        self.refresh_subscriptions()
        self._review_later(object(), partial(self._review, radios))

    def refresh_subscriptions(self) -> None:
        """Call this when the clients or the zones have changed."""
        for each in self.subscriptions.refresh():
            self._changed(each)

    def set_profiles(self, profiles: list[Profile]) -> None:
        self._demands.set_profiles(profiles)
        self._review_later("everything", self._review_everything)

    def link_is_up(self) -> None:
        self._review_later("link", self.reconciler.retries.link_is_up)
        self._review_later("polls", self._poller.link_is_up)
        self._admission.reallocate()

    async def subscribe(self, subscription: Subscription) -> None:
        """Add a new subscription, if it is within the limits and the polling budget."""
        # One at a time, or two could pass the same check of the budget.
        async with self._subscribing:
            await self._subscribe(subscription)

    async def _subscribe(self, subscription: Subscription) -> None:
        now_ms, owner = clock.now_ms(), subscription.owner.id
        limit = self._config.limits.subscriptions
        if subscription.phase(now_ms) == Phase.ENDED:
            raise RequestError(400, "invalid_request", "stop: has passed")
        own = [each for each in self.subscriptions if each.owner.id == owner]
        ended = [each for each in own if each.phase(now_ms) == Phase.ENDED]
        if len(own) - len(ended) >= limit:
            detail = f"Client {owner} has {limit} subscriptions, which is the limit."
            raise RequestError(409, "too_many_subscriptions", detail)
        most = limit * _CLIENTS_ON_AIR
        if subscription.origin and sum(1 for each in self.subscriptions if each.origin) >= most:
            detail = f"Radios have {most} subscriptions in all, which is the limit."
            raise RequestError(409, "too_many_subscriptions", detail)
        await self._admission.check_budget(subscription)
        await self.save(subscription)
        if _starts_at_once(subscription):
            self._starting.add(subscription)
            self._ask_for_first_reports()
        if len(own) >= limit and ended:
            await self.unsubscribe(ended[0])

    async def save(self, subscription: Subscription) -> None:
        try:
            await self.subscriptions.add(subscription)
        finally:
            self._changed(subscription)

    async def unsubscribe(self, *subscriptions: Subscription) -> None:
        for each in subscriptions:
            await self.subscriptions.remove(each)
            self._changed(each)

    def hear(self, step: Step) -> None:
        change, radio = step.change, step.row.radio
        self.reconciler.hear(change)
        if change.entry.kind == Kind.RETIRE:
            self._review_radio(radio)
        elif change.before is None or change.before.link != change.radio.link:
            self._admission.reconsider(radio)
            self._poller.reconsider(radio)
        if self._poller.watches:
            self._poller.hear(change)
            self._accuracy.hear(change)
        if not step.update.notices:
            return
        keys = dict.fromkeys(notice.subscription for notice in step.update.notices)
        for each in filter(None, map(self.subscriptions.get, keys)):
            if not sent_count(each, change.before) and radio not in each.radios.ids:
                self._audit.note(each, radio)
            if is_done(each, change.radio):
                self._maybe_done.add(each)
                self._review_radio(radio)

    async def tick(self) -> None:
        # Ingest reports a failing store, and all of this is tried again.
        with suppress(StoreError):
            for subscription in list(self._maybe_done):
                self._maybe_done.discard(subscription)
                if await self._is_done_for_all(subscription):
                    await self._end(subscription)
            await self._audit.save()
            self._ask_for_first_reports()
            await self._follow_schedules()
            await self.plans.save()

    async def _is_done_for_all(self, subscription: Subscription) -> bool:
        has_members = False
        async for radio in self.subscriptions.members(subscription).ids():
            if not is_done(subscription, self._fleet.get(radio)):
                return False
            has_members = True
        return has_members

    async def _end(self, subscription: Subscription) -> None:
        try:
            await self.subscriptions.end(subscription)
        except StoreError:
            self._maybe_done.add(subscription)
            raise

    async def _follow_schedules(self) -> None:
        """Start and stop subscriptions on time. One that has ended can be read for a while."""
        now_ms = clock.now_ms()
        for each in self.subscriptions.scheduled_or_ended():
            phase = each.phase(now_ms)
            if self.subscriptions.note_phase(each, phase):
                self._changed(each)
            if phase == Phase.ENDED and each.ended_ms is None:
                await self.subscriptions.end(each)
            elif each.ended_ms and now_ms > each.ended_ms + _KEPT_AFTER_END_MS:
                await self.unsubscribe(each)

    def _ask_for_first_reports(self) -> None:
        """A radio reports when it gets a trigger. One that holds it already must be asked."""
        for each in [s for s in self._starting if s.phase(clock.now_ms()) != Phase.SCHEDULED]:
            self._starting.remove(each)
            if self.subscriptions.get(each.id) is not each:
                continue
            for radio in filter(identity, self.subscriptions.members(each).few_ids()):
                is_held = self.statuses.of(each, radio).state == TriggerStatus.IN_FORCE
                if is_held and not sent_count(each, self._fleet.get(radio)):
                    request = Locate(radio=radio)
                    payload = lip_payload(immediate_request(request))
                    until = clock.monotonic() + request.timeout_s
                    with suppress(RequestError):
                        self._downlink.send(
                            radio, payload, Priority.INTERACTIVE, each.owner.id, until
                        )


def _starts_at_once(subscription: Subscription) -> bool:
    """MLP promises a periodic request its first report at the start."""
    is_periodic = subscription.request.every_s and not subscription.demand.poll_s
    return bool(subscription.push and is_periodic)
