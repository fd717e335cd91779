"""Each address that is pushed to follows the journal with its own cursor, and delays no other."""

import asyncio
import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from lipgate.core import clock
from lipgate.core.access import Access, Client
from lipgate.core.clients import READING
from lipgate.core.settings import Config
from lipgate.core.tracking.subscriptions import SUBSCRIBING, Subscription, Subscriptions
from lipgate.core.uplink.delivery import Delivery, Target, save_cursors
from lipgate.core.uplink.journal import Journal
from lipgate.formats.batches import notice_batch
from lipgate.formats.mlp.reports import emergency_report, standard_report
from lipgate.model import Notice, Update
from lipgate.model.subscriptions import Webhook
from lipgate.store import Store, StoreError

from .mlp import HEADERS, style_of, triggered_report
from .sender import Sender

CURSOR_PREFIX = "push:"

# Time for a subscription to be stored after its receiver was made.
_UNUSED_FOR_S = 60

# What a message is about, for telling whether it was pushed already.
Keys = list[tuple[int, str]]


@dataclass
class Receiver:
    client: Client
    url: str
    delivery: Delivery
    is_standing: bool
    """Whether it is the client's configured address for `emerep` and `slrep`."""
    webhook: Webhook | None
    used_at: float = field(default_factory=clock.monotonic)
    taken: set[tuple[int, str]] = field(default_factory=set)
    task: asyncio.Task[None] | None = None


def _name(client: str, address: str | Webhook, is_standing: bool = False) -> str:
    # Each secret has its own receiver, so that a wrong one holds up no other subscription.
    if isinstance(address, Webhook):
        address = f"{address.url} {address.secret.get_secret_value()}"
    # A URL may hold a secret, and this name is logged. A standing one can change, and goes on.
    which = "mlp" if is_standing else hashlib.sha256(address.encode()).hexdigest()[:12]
    return f"{CURSOR_PREFIX}{client}:{which}"


def _address(subscription: Subscription) -> str | Webhook | None:
    return subscription.push.address.url if subscription.push else subscription.webhook


class Receivers:
    def __init__(
        self,
        store: Store,
        journal: Journal,
        access: Access,
        subscriptions: Subscriptions,
        sender: Sender,
    ) -> None:
        self._store = store
        self._journal = journal
        self._access = access
        self._subscriptions = subscriptions
        self._sender = sender
        self._receivers: dict[str, Receiver] = {}
        self._changing = asyncio.Lock()
        self._is_held: Callable[[], bool] = lambda: False
        subscriptions.preparers.append(self._prepare)

    @property
    def deliveries(self) -> list[Delivery]:
        return [receiver.delivery for receiver in self._receivers.values()]

    async def load(self, config: Config, is_held: Callable[[], bool]) -> None:
        self._is_held = is_held
        for settings in config.clients:
            if settings.mlp.emergencies or settings.mlp.reports:
                client = self._access.by_id(settings.id, "push")
                await self.ensure(client, str(client.default_url), is_standing=True)
        for subscription in self._subscriptions:
            await self._prepare(subscription)
        for name in await self._store.cursors():
            if name.startswith(CURSOR_PREFIX) and name not in self._receivers:
                await self._store.delete_cursor(name)

    async def _prepare(self, subscription: Subscription) -> None:
        if address := _address(subscription):
            await self.ensure(subscription.owner, address)

    async def ensure(
        self, client: Client, address: str | Webhook, *, is_standing: bool = False
    ) -> None:
        """Call it before a subscription is added, so that the cursor is ahead of no notice."""
        name = _name(client.id, address, is_standing)
        url, webhook = (address, None) if isinstance(address, str) else (address.url, address)
        async with self._changing:
            if name not in self._receivers:
                delivery = await Delivery.open(name, self._store, self._journal)
                # One that was made after its term would stand in the way of the next term's.
                if not self._is_held():
                    raise StoreError("this node has lost the lead")
                receiver = Receiver(client, url, delivery, is_standing, webhook)
                self._receivers[name] = receiver
                target = Target(
                    partial(self._deliver, receiver),
                    lambda _, cause: self._sender.drop(client, cause),
                    is_held=self._is_held,
                )
                receiver.task = asyncio.create_task(delivery.run(target))
            self._receivers[name].used_at = clock.monotonic()

    async def sweep(self) -> None:
        async with self._changing:
            used = {
                _name(each.owner.id, address)
                for each in self._subscriptions
                if (address := _address(each))
            }
            for name, receiver in list(self._receivers.items()):
                is_idle = clock.monotonic() - receiver.used_at > _UNUSED_FOR_S
                if is_idle and not receiver.is_standing and name not in used:
                    await self._end(self._receivers.pop(name))
                    await self._store.delete_cursor(name)

    async def stop(self) -> None:
        """Even if it is cancelled, it leaves nothing to the next term."""
        self._is_held = lambda: False
        ended, self._receivers = list(self._receivers.values()), {}
        tasks = [each.task for each in ended if each.task]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await save_cursors(self._store, [each.delivery for each in ended])

    @staticmethod
    async def _end(receiver: Receiver) -> None:
        if receiver.task:
            receiver.task.cancel()
            await asyncio.wait([receiver.task])

    async def _deliver(self, receiver: Receiver, updates: Sequence[Update]) -> None:
        if receiver.webhook:
            if notices := list(self._hooked(receiver, updates)):
                batch = notice_batch(notices)
                await self._sender.post_to_webhook(receiver.client, receiver.webhook, batch)
            return
        messages = self._unsolicited if receiver.is_standing else self._subscribed
        for keys, body in messages(receiver, updates):
            await self._sender.post(receiver.client, receiver.url, body, HEADERS)
            receiver.taken.update(keys)
        delivered = receiver.delivery.cursor.seq
        receiver.taken = {key for key in receiver.taken if key[0] > delivered}

    def _hooked(self, receiver: Receiver, updates: Sequence[Update]) -> Iterator[Notice]:
        """A backlog can outlast its subscription, and its client's rights or scope."""
        client = receiver.client
        for update in updates:
            for notice in update.notices:
                found = self._subscriptions.get(notice.subscription)
                is_ours = notice.client == client.id and found and found.webhook == receiver.webhook
                if is_ours and client.may(SUBSCRIBING) and self._access.sees(client, update.radio):
                    yield notice

    def _subscribed(
        self, receiver: Receiver, updates: Sequence[Update]
    ) -> Iterator[tuple[Keys, bytes]]:
        due: defaultdict[str, list[tuple[int, Notice]]] = defaultdict(list)
        for update in updates:
            for notice in update.notices:
                is_new = (update.seq, notice.subscription) not in receiver.taken
                if is_new and notice.client == receiver.client.id and notice.deliver == "push":
                    due[notice.subscription].append((update.seq, notice))
        for key, found in due.items():
            # What was still waiting when its subscription was stopped is no longer wanted.
            subscription = self._subscriptions.get(key)
            if subscription and subscription.push and subscription.push.address.url == receiver.url:
                notices, stop = [notice for _, notice in found], subscription.request.stop
                body = triggered_report(
                    receiver.client, subscription.push, notices, stop, clock.now()
                )
                yield [(seq, key) for seq, _ in found], body

    def _unsolicited(
        self, receiver: Receiver, updates: Sequence[Update]
    ) -> Iterator[tuple[Keys, bytes]]:
        client, style = receiver.client, style_of(receiver.client)
        seen = [u for u in updates if client.may(READING) and self._access.sees(client, u.radio)]
        for event in (event for update in seen for event in update.events):
            key = (event.seq, event.type.value)
            if client.mlp.emergencies and event.type.urgent and key not in receiver.taken:
                yield [key], emergency_report(event, style)
        fresh = [u for u in seen if client.mlp.reports and (u.seq, "") not in receiver.taken]
        if positions := [update.position for update in fresh if update.position]:
            yield [(update.seq, "") for update in fresh], standard_report(positions, style)
