"""The operations on subscriptions."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from typing_extensions import TypedDict

from lipgate import lip
from lipgate.core import clock
from lipgate.core.access import Access, Client
from lipgate.core.clients import SUBSCRIBING, Right
from lipgate.core.delivery.pushes import Pushes
from lipgate.core.directory import unknown_group
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.subscriptions.subscription import Phase, Subscription
from lipgate.core.triggers.status import ServedBy, TriggerStatus
from lipgate.core.triggers.tracker import Tracker
from lipgate.formats.geojson import Timestamp, timestamp
from lipgate.model import RequestError
from lipgate.model.subscriptions import ListSubscriptions, Subscribe, SubscriptionRequest

from .operations import operation


class RadioStanding(TypedDict):
    radio: str
    in_force: bool
    state: TriggerStatus
    detail: str | None
    served_by: ServedBy | None
    interval_s: float | None
    """The recent mean time between the radio's positions."""


class SubscriptionSummary(TypedDict):
    """`triggers` and `poll_s` are what it needs of each radio, in LIP's steps."""

    id: str
    client: str
    state: Phase
    created_at: Timestamp
    request: dict[str, Any]
    triggers: list[dict[str, Any]]
    poll_s: float | None


class SubscriptionDocument(SubscriptionSummary):
    radios: list[RadioStanding]


class SubscriptionList(TypedDict):
    subscriptions: list[SubscriptionSummary]


def _summary(subscription: Subscription) -> SubscriptionSummary:
    triggers = [lip.to_dict(trigger) for trigger in subscription.demand.triggers.values()]
    return {
        "id": subscription.id,
        "client": subscription.owner.id,
        "state": subscription.phase(clock.now_ms()),
        "created_at": timestamp(clock.from_ms(subscription.created_ms)),
        "request": subscription.request.model_dump(mode="json", exclude_defaults=True),
        "triggers": [{k: v for k, v in t.items() if not k.startswith("element")} for t in triggers],
        "poll_s": subscription.demand.poll_s,
    }


def _may_manage(client: Client, subscription: Subscription) -> bool:
    return subscription.owner.id == client.id or (Right.ADMIN in client.rights and client.sees_all)


@dataclass
class SubscriptionService:
    """A client sees only its own subscriptions, unless it is an administrator over all radios."""

    _tracker: Tracker
    _pushes: Pushes
    _fleet: Fleet
    _access: Access

    def find(self, client: Client, subscription: str) -> Subscription:
        found = self._tracker.subscriptions.get(subscription)
        if found is None or not _may_manage(client, found):
            detail = f"Client {client.id} has no subscription {subscription!r:.80}."
            raise RequestError(404, "unknown_subscription", detail)
        return found

    def implied_radios(self, client: Client, request: object) -> RadioFilter | None:
        """The radios of a request that names only a subscription."""
        registry = self._tracker.subscriptions
        found = isinstance(request, SubscriptionRequest) and registry.get(request.subscription)
        return registry.members(found) if found and _may_manage(client, found) else None

    async def _document(self, subscription: Subscription) -> SubscriptionDocument:
        radios: list[RadioStanding] = []
        async for radio in self._tracker.subscriptions.members(subscription).ids():
            status = self._tracker.statuses.of(subscription, radio)
            radios.append(
                {
                    "radio": radio,
                    "in_force": status.state == TriggerStatus.IN_FORCE,
                    "state": status.state,
                    "detail": status.detail,
                    "served_by": status.served_by,
                    "interval_s": status.interval_s,
                }
            )
        return {**_summary(subscription), "radios": radios}

    def _visible(self, client: Client, groups: Iterable[str]) -> set[str]:
        members, sees = self._fleet.directory.groups, self._access.sees
        return {g for g in groups if any(sees(client, radio) for radio in members.get(g, ()))}

    @operation("POST /v1/subscriptions", SUBSCRIBING, acts=True, status=201)
    async def subscribe(self, client: Client, request: Subscribe) -> SubscriptionDocument:
        """Ask for positions and events, which the gateway then gets from the radios."""
        zone = self._fleet.zones.known(request.zone) if request.zone else None
        subscription = Subscription(client, request, zone=zone)
        # A group that the client cannot see is reported as absent.
        wanted = subscription.radios.groups
        if unknown := wanted - self._visible(client, wanted):
            seen = self._visible(client, self._fleet.directory.groups)
            raise unknown_group("radios", min(unknown), seen)
        if subscription.webhook:
            self._access.check_push(client, subscription.webhook.url)
        await self._pushes.prepare(subscription)
        await self._tracker.subscribe(subscription)
        # The client's rights or the zone may have changed while the subscription was being saved.
        zone_now = self._fleet.zones.get(request.zone or "")
        if zone_now is not zone or self._access.by_id(client.id, client.via) != client:
            self._tracker.refresh_subscriptions()
        return await self._document(subscription)

    @operation("GET /v1/subscriptions", SUBSCRIBING)
    async def subscriptions(self, client: Client, request: ListSubscriptions) -> SubscriptionList:
        """The client's subscriptions."""
        own = (each for each in self._tracker.subscriptions if _may_manage(client, each))
        return {"subscriptions": [_summary(each) for each in own]}

    @operation("GET /v1/subscriptions/{subscription}", SUBSCRIBING, on_leader=True)
    async def subscription(
        self, client: Client, request: SubscriptionRequest
    ) -> SubscriptionDocument:
        """One subscription, and for each of its radios whether it is in force."""
        return await self._document(self.find(client, request.subscription))

    @operation("DELETE /v1/subscriptions/{subscription}", SUBSCRIBING, acts=True)
    async def unsubscribe(
        self, client: Client, request: SubscriptionRequest
    ) -> SubscriptionSummary:
        """End a subscription."""
        subscription = self.find(client, request.subscription)
        await self._tracker.unsubscribe(subscription)
        return {**_summary(subscription), "state": Phase.ENDED}
