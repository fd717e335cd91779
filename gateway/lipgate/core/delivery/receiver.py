from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from lipgate.core import clock
from lipgate.core.access import Access, Client
from lipgate.core.clients import READING, SUBSCRIBING
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.formats.batches import notice_batch
from lipgate.formats.mlp.messages import Message
from lipgate.formats.mlp.reports import emergency_report, item_of, standard_report
from lipgate.formats.mlp.terms import Msid, TriggeredPush
from lipgate.model import Notice, Update
from lipgate.model.subscriptions import Webhook
from lipgate.plugin import SentSet

from .loop import Delivery
from .sender import PushSender

_Reports = Iterator[tuple[list[tuple[int, str]], bytes]]
"""MLP messages, each with the keys that it adds to the sent set."""


@dataclass
class Receiver:
    """Posts a client's share of the journal. It skips what the client no longer wants or may see.

    If `is_unsolicited`, the address is the client's configured one for `emerep` and `slrep`.
    """

    _access: Access
    _subscriptions: Subscriptions
    _sender: PushSender
    _client: Client
    _address: str | Webhook
    is_unsolicited: bool
    delivery: Delivery
    used_at: float = field(default_factory=clock.monotonic)
    _sent: SentSet = field(default_factory=SentSet)

    async def deliver(self, updates: Sequence[Update]) -> None:
        if isinstance(self._address, Webhook):
            if notices := list(self._webhook_notices(updates)):
                await self._sender.post_webhook(self._client, self._address, notice_batch(notices))
            return
        reports = self._unsolicited_reports if self.is_unsolicited else self._triggered_reports
        for keys, body in reports(updates):
            await self._sender.post_mlp(self._client, self._address, body)
            self._sent.update(keys)
        self._sent.forget_through(self.delivery.cursor.seq)

    def dead_letter(self, _: Update, cause: str) -> None:
        self._sender.drop(self._client, cause)

    def _webhook_notices(self, updates: Sequence[Update]) -> Iterator[Notice]:
        client = self._client
        for update in updates:
            for notice in update.notices:
                found = self._subscriptions.get(notice.subscription)
                is_ours = notice.client == client.id and found and found.webhook == self._address
                if is_ours and client.may(SUBSCRIBING) and self._access.sees(client, update.radio):
                    yield notice

    def _triggered_reports(self, updates: Sequence[Update]) -> _Reports:
        due: defaultdict[str, list[tuple[int, Notice]]] = defaultdict(list)
        for update in updates:
            for notice in update.notices:
                is_new = (update.seq, notice.subscription) not in self._sent
                if is_new and notice.client == self._client.id and notice.deliver == "push":
                    due[notice.subscription].append((update.seq, notice))
        for key, found in due.items():
            each = self._subscriptions.get(key)
            if each and each.push and each.push.address.url == self._address:
                now, stop = clock.now(), each.request.stop
                report = self._tlrep(each.push, [notice for _, notice in found])
                report = report.with_time_remaining(stop - now if stop else None)
                yield [(seq, key) for seq, _ in found], report.to_bytes()

    def _tlrep(self, push: TriggeredPush, notices: list[Notice]) -> Message:
        subjects = [notice.subject for notice in notices]
        items = [item_of(push.msids.get(s.radio, Msid(s.radio)), s, push.quality) for s in subjects]
        if not push.with_position:
            items = [item._replace(outcome=None) for item in items]
        style = self._client.mlp_style(push.version, circles=push.circles_only)
        message = Message("tlrep", style, push.address).with_req_id(push.req_id)
        return message.with_items(items, clock.now(), push.trigger)

    def _unsolicited_reports(self, updates: Sequence[Update]) -> _Reports:
        client, style = self._client, self._client.mlp_style()
        seen = [u for u in updates if client.may(READING) and self._access.sees(client, u.radio)]
        for event in (event for update in seen for event in update.events):
            key = (event.seq, event.type.value)
            if client.mlp.emergencies and event.type.urgent and key not in self._sent:
                yield [key], emergency_report(event, style)
        fresh = [u for u in seen if client.mlp.reports and (u.seq, "") not in self._sent]
        if positions := [update.position for update in fresh if update.position]:
            yield [(update.seq, "") for update in fresh], standard_report(positions, style)
