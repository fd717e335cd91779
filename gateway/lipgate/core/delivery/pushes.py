"""Running a delivery for each address that clients have pushes sent to."""

import asyncio
import hashlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from lipgate.core import clock
from lipgate.core.access import Access, Client
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.journal import Journal
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.core.subscriptions.subscription import Subscription
from lipgate.model import Update
from lipgate.model.subscriptions import Webhook
from lipgate.model.urls import push_url
from lipgate.plugin import TaskSet
from lipgate.store import Store, StoreError

from .loop import Delivery
from .receiver import Receiver, address_of
from .saving import forget, open_delivery, save_cursors
from .sender import PushSender
from .target import Target, emergency_check, without_overtaken

log = logging.getLogger(__name__)

CURSOR_PREFIX = "push:"
# An unused receiver is kept for a while, because it is made before its subscription is stored.
_UNUSED_FOR_S = 60
_PUSHED = ("webhook", "push")


def _cursor_name(client: str, address: str | Webhook, is_unsolicited: bool = False) -> str:
    # Each secret has its own receiver, so that a wrong one holds up no other subscription.
    if isinstance(address, Webhook):
        address = f"{address.url} {address.secret.get_secret_value()}"
    # The name is logged, so it holds only a hash of the URL. A configured URL is left out, so that
    # its cursor survives a change of it.
    which = "mlp" if is_unsolicited else hashlib.sha256(address.encode()).hexdigest()[:12]
    return f"{CURSOR_PREFIX}{client}:{which}"


@dataclass(eq=False)
class Pushes:
    """Each address has its own cursor, so one that fails delays no other. The leader runs them."""

    _store: Store
    _journal: Journal
    _fleet: Fleet
    _access: Access
    _subscriptions: Subscriptions
    sender: PushSender
    _running: dict[str, tuple[Receiver, asyncio.Task[None]]] = field(default_factory=dict)
    _tasks: TaskSet = field(default_factory=TaskSet)
    _changing: asyncio.Lock = field(default_factory=asyncio.Lock)
    _has_lease: Callable[[], bool] = lambda: False

    @property
    def deliveries(self) -> list[Delivery]:
        return [receiver.delivery for receiver, _ in self._running.values()]

    @property
    def not_allowed(self) -> int:
        """The number of receivers whose URL is outside their client's `push_to`."""
        return sum(not receiver.is_allowed for receiver, _ in self._running.values())

    async def start(self, has_lease: Callable[[], bool]) -> None:
        self._has_lease = has_lease
        await self.add_unsolicited()
        for subscription in self._subscriptions:
            await self.prepare(subscription)
        for name in await self._store.cursors():
            if name.startswith(CURSOR_PREFIX) and name not in self._running:
                await forget(self._store, name)

    async def add_unsolicited(self) -> None:
        for settings in self._access.configured:
            if settings.mlp.is_pushed_unasked:
                client = self._access.by_id(settings.id, "push")
                await self._ensure(client, str(client.default_url), is_unsolicited=True)

    def clients_changed(self) -> None:
        for receiver, _ in self._running.values():
            receiver.refresh()

    async def prepare(self, subscription: Subscription) -> None:
        """Call this before adding the subscription, so that the cursor misses no notice."""
        if address := address_of(subscription):
            await self._ensure(subscription.owner, address, is_unsolicited=False)

    async def _ensure(self, client: Client, address: str | Webhook, is_unsolicited: bool) -> None:
        name = _cursor_name(client.id, address, is_unsolicited)
        async with self._changing:
            if name not in self._running:
                delivery = await open_delivery(name, self._store, self._journal)
                # A receiver made now would keep the expired lease, and never deliver again.
                if not self._has_lease():
                    raise StoreError("this node has lost the lead")
                self._run(client, address, is_unsolicited, delivery)
            self._running[name][0].used_at = clock.monotonic()

    def _run(
        self, client: Client, address: str | Webhook, is_unsolicited: bool, delivery: Delivery
    ) -> None:
        url = address.url if isinstance(address, Webhook) else address
        if objection := self.sender.objection(client, url):
            text = "A subscription's pushes to %s are refused until its URL is allowed again. %s"
            log.warning(text, push_url(url).origin(), objection)
        shared = (self._access, self._subscriptions, self.sender)
        receiver = Receiver(*shared, client, address, is_unsolicited, delivery, not objection)
        if not is_unsolicited:
            delivery.want_only_announced()
            self._journal.followers.add(self._announce)
        target = Target(
            receiver.deliver,
            receiver.dead_letter,
            without_overtaken(self._fleet, receiver.select),
            emergency_check(self._fleet),
            self._has_lease,
        )
        self._running[delivery.name] = receiver, self._tasks.start(delivery.run(target))

    def _announce(self, updates: Sequence[Update]) -> None:
        """Wake only the receivers that have a notice, so that the others cost nothing."""
        for update in updates:
            for notice in update.notices:
                if notice.deliver not in _PUSHED:
                    continue
                found = self._subscriptions.get(notice.subscription)
                address = address_of(found) if found else None
                if address and (running := self._running.get(_cursor_name(notice.client, address))):
                    running[0].delivery.announce(update.seq)
        if self._journal.last_unwritten_seq:
            for delivery in self.deliveries:
                delivery.wake()

    async def remove_unused(self) -> None:
        async with self._changing:
            addresses = ((each.owner.id, address_of(each)) for each in self._subscriptions)
            used = {_cursor_name(client, address) for client, address in addresses if address}
            for name, (receiver, task) in list(self._running.items()):
                is_idle = clock.monotonic() - receiver.used_at > _UNUSED_FOR_S
                if is_idle and not receiver.is_configured and name not in used:
                    del self._running[name]
                    task.cancel()
                    await asyncio.wait([task])
                    await forget(self._store, name)

    async def stop(self) -> None:
        """The receivers are forgotten first, so that none is left if this call is cancelled."""
        self._has_lease = lambda: False
        deliveries, self._running = self.deliveries, {}
        self._journal.followers.discard(self._announce)
        for delivery in deliveries:
            delivery.want_all()
        await self._tasks.cancel()
        await save_cursors(self._store, deliveries)
