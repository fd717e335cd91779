"""Running a delivery for each address that clients have pushes sent to."""

import asyncio
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field

from lipgate.core import clock
from lipgate.core.access import Access, Client
from lipgate.core.clients import ClientSettings
from lipgate.core.journal.journal import Journal
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.core.subscriptions.subscription import Subscription
from lipgate.model.subscriptions import Webhook
from lipgate.plugin import TaskSet
from lipgate.store import Store, StoreError

from .loop import Delivery, Target, save_cursors
from .receiver import Receiver
from .sender import PushSender

_CURSOR_PREFIX = "push:"
# An unused receiver is kept for a while, because it is made before its subscription is stored.
_UNUSED_FOR_S = 60


def _cursor_name(client: str, address: str | Webhook, is_unsolicited: bool = False) -> str:
    # Each secret has its own receiver, so that a wrong one holds up no other subscription.
    if isinstance(address, Webhook):
        address = f"{address.url} {address.secret.get_secret_value()}"
    # The name is logged, so it holds only a hash of the URL. A configured URL is left out, so that
    # its cursor survives a change of it.
    which = "mlp" if is_unsolicited else hashlib.sha256(address.encode()).hexdigest()[:12]
    return f"{_CURSOR_PREFIX}{client}:{which}"


def _address(subscription: Subscription) -> str | Webhook | None:
    return subscription.push.address.url if subscription.push else subscription.webhook


@dataclass
class Pushes:
    """Each address has its own cursor, so one that fails delays no other. The leader runs them."""

    _store: Store
    _journal: Journal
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

    async def start(self, clients: list[ClientSettings], has_lease: Callable[[], bool]) -> None:
        self._has_lease = has_lease
        for settings in clients:
            if settings.mlp.emergencies or settings.mlp.reports:
                client = self._access.by_id(settings.id, "push")
                await self._ensure(client, str(client.default_url), is_unsolicited=True)
        for subscription in self._subscriptions:
            await self.prepare(subscription)
        for name in await self._store.cursors():
            if name.startswith(_CURSOR_PREFIX) and name not in self._running:
                await self._store.delete_cursor(name)

    async def prepare(self, subscription: Subscription) -> None:
        """Call this before adding the subscription, so that the cursor misses no notice."""
        if address := _address(subscription):
            await self._ensure(subscription.owner, address, is_unsolicited=False)

    async def _ensure(self, client: Client, address: str | Webhook, is_unsolicited: bool) -> None:
        name = _cursor_name(client.id, address, is_unsolicited)
        async with self._changing:
            if name not in self._running:
                delivery = await Delivery.open(name, self._store, self._journal)
                # A receiver made now would keep the expired lease, and never deliver again.
                if not self._has_lease():
                    raise StoreError("this node has lost the lead")
                shared = (self._access, self._subscriptions, self.sender)
                receiver = Receiver(*shared, client, address, is_unsolicited, delivery)
                target = Target(receiver.deliver, receiver.dead_letter, has_lease=self._has_lease)
                self._running[name] = receiver, self._tasks.start(delivery.run(target))
            self._running[name][0].used_at = clock.monotonic()

    async def remove_unused(self) -> None:
        async with self._changing:
            addresses = ((each.owner.id, _address(each)) for each in self._subscriptions)
            used = {_cursor_name(client, address) for client, address in addresses if address}
            for name, (receiver, task) in list(self._running.items()):
                is_idle = clock.monotonic() - receiver.used_at > _UNUSED_FOR_S
                if is_idle and not receiver.is_unsolicited and name not in used:
                    del self._running[name]
                    task.cancel()
                    await asyncio.wait([task])
                    await self._store.delete_cursor(name)

    async def stop(self) -> None:
        """The receivers are forgotten first, so that none is left if this call is cancelled."""
        self._has_lease = lambda: False
        deliveries, self._running = self.deliveries, {}
        await self._tasks.cancel()
        await save_cursors(self._store, deliveries)
