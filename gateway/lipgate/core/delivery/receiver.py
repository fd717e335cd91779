import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from lipgate.core import clock
from lipgate.core.access import Access, Client
from lipgate.core.clients import READING, SUBSCRIBING
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.core.subscriptions.subscription import Subscription
from lipgate.formats.batches import notice_batch
from lipgate.formats.mlp.messages import Message
from lipgate.formats.mlp.reports import emergency_report, item_of, standard_report
from lipgate.formats.mlp.terms import Msid, TriggeredPush
from lipgate.model import Notice, Update
from lipgate.model.subscriptions import Webhook
from lipgate.plugin import SentSet

from .loop import Delivery
from .sender import PushSender
from .target import urgent_event

log = logging.getLogger(__name__)

_Reports = Iterator[tuple[list[tuple[int, str]], bytes]]
"""MLP messages, each with the keys that it adds to the sent set."""


def address_of(subscription: Subscription) -> str | Webhook | None:
    return subscription.push.address.url if subscription.push else subscription.webhook


def _keys(update: Update) -> Iterator[tuple[int, str]]:
    yield from ((update.seq, notice.subscription) for notice in update.notices)
    yield from ((update.seq, event.type.value) for event in update.events)
    if update.position:
        yield update.seq, ""


@dataclass
class Receiver:
    """Posts a client's share of the journal. It skips what the client no longer wants or may see.

    If `is_unsolicited`, the address is the client's configured one for `emerep` and `slrep`.
    """

    _access: Access
    _subscriptions: Subscriptions
    _sender: PushSender
    client: Client
    _address: str | Webhook
    is_unsolicited: bool
    delivery: Delivery
    is_allowed: bool
    used_at: float = field(default_factory=clock.monotonic)
    _sent: SentSet = field(default_factory=SentSet)

    @property
    def is_configured(self) -> bool:
        return self.is_unsolicited and self.client.mlp.is_pushed_unasked

    def refresh(self) -> None:
        """Take on the client's settings as they are now."""
        self.client = client = self._access.by_id(self.client.id, "push")
        if self.is_configured:
            self._address = str(client.default_url)
        url = self._address.url if isinstance(self._address, Webhook) else self._address
        self.is_allowed = not self._sender.objection(client, url)

    def select(self, update: Update, _: bool) -> Update | None:
        client, radio = self.client, update.radio
        if not self.is_unsolicited:
            notices = tuple(each for each in update.notices if self._wants(each, radio))
            return Update(seq=update.seq, radio=radio, notices=notices) if notices else None
        events = tuple(e for e in update.events if client.mlp.emergencies and e.type.urgent)
        position = update.position if client.mlp.reports else None
        if (events or position) and client.may(READING) and self._access.sees(client, radio):
            return Update(seq=update.seq, radio=radio, position=position, events=events)
        return None

    def _wants(self, notice: Notice, radio: str) -> bool:
        client = self.client
        found = notice.client == client.id and self._subscriptions.get(notice.subscription)
        if not found or address_of(found) != self._address:
            return False
        return client.may(SUBSCRIBING) and self._access.sees(client, radio)

    async def deliver(self, updates: Sequence[Update]) -> None:
        if isinstance(self._address, Webhook):
            notices = [notice for update in updates for notice in update.notices]
            await self._sender.post_webhook(self.client, self._address, notice_batch(notices))
            return
        self._sent.forget_through(self.delivery.cursor.seq)
        reports = self._unsolicited_reports if self.is_unsolicited else self._triggered_reports
        for keys, body in reports(updates):
            await self._sender.post_mlp(self.client, self._address, body)
            self._sent.update(keys)
        # A held radio keeps the cursor back, so the set cannot wait for that to pass.
        self._sent.difference_update(key for update in updates for key in _keys(update))

    def dead_letter(self, update: Update, cause: str) -> None:
        self._sender.note_refused(self.client, cause)
        if event := urgent_event(update):
            text = "The %s of radio %s was not pushed to %s: %s"
            log.error(text, event.type, update.radio, self.client.id, cause)

    def _triggered_reports(self, updates: Sequence[Update]) -> _Reports:
        due: defaultdict[str, list[tuple[int, Notice]]] = defaultdict(list)
        for update in updates:
            for notice in update.notices:
                if (update.seq, notice.subscription) not in self._sent:
                    due[notice.subscription].append((update.seq, notice))
        for key, found in due.items():
            each = self._subscriptions.get(key)
            if each and each.push:
                now, stop = clock.now(), each.request.stop
                report = self._tlrep(each.push, [notice for _, notice in found])
                report = report.with_time_remaining(stop - now if stop else None)
                yield [(seq, key) for seq, _ in found], report.to_bytes()

    def _tlrep(self, push: TriggeredPush, notices: list[Notice]) -> Message:
        subjects = [notice.subject for notice in notices]
        items = [item_of(push.msids.get(s.radio, Msid(s.radio)), s, push.quality) for s in subjects]
        if not push.with_position:
            items = [item._replace(outcome=None) for item in items]
        style = self.client.mlp_style(push.version, circles=push.circles_only)
        message = Message("tlrep", style, push.address).with_req_id(push.req_id)
        return message.with_items(items, clock.now(), push.trigger)

    def _unsolicited_reports(self, updates: Sequence[Update]) -> _Reports:
        style = self.client.mlp_style()
        for event in (event for update in updates for event in update.events):
            if (key := (event.seq, event.type.value)) not in self._sent:
                yield [key], emergency_report(event, style)
        fresh = {u.seq: u.position for u in updates if u.position and (u.seq, "") not in self._sent}
        if fresh:
            yield [(seq, "") for seq in fresh], standard_report(list(fresh.values()), style)
