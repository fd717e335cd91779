"""What a client may follow as it happens."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from lipgate.core.access import Access, Client
from lipgate.core.clients import READING
from lipgate.core.directory import Directory
from lipgate.core.tracking.subscriptions import SUBSCRIBING
from lipgate.formats import event_document, feature, notice_document
from lipgate.model import Position, Update
from lipgate.model.requests import Follow
from lipgate.model.selectors import EVERYTHING, RadioSet, group_name

from .service import Control
from .subscriptions import SubscriptionService

Messages = Callable[[Update], Iterator[tuple[str, object]]]
"""The names and documents that an update has for one client."""


@dataclass
class Following:
    _control: Control
    _access: Access
    _directory: Directory
    _subscriptions: SubscriptionService

    def begin(self, client: Client, fields: Mapping[str, Any]) -> tuple[Follow, Messages]:
        self._access.spend(client)
        follow = self._control.parse(Follow, fields, from_query=True)
        needs = SUBSCRIBING if follow.subscription else READING
        self._access.check(client, needs, follow.named())
        if follow.subscription:
            self._subscriptions.find(client, follow.subscription)
        radios, groups = (
            RadioSet.of(follow.radio or [EVERYTHING]),
            frozenset(map(group_name, follow.group)),
        )

        def messages(update: Update) -> Iterator[tuple[str, object]]:
            radio, its_groups = update.radio, self._directory.groups_of(update.radio)
            if (
                radios.holds(radio, its_groups)
                and (not groups or groups & its_groups)
                and self._access.sees(client, radio)
            ):
                found = _messages(update, follow.subscription)
                yield from (each for each in found if not follow.event or each[0] in follow.event)

        return follow, messages


def _messages(update: Update, subscription: str | None) -> Iterator[tuple[str, object]]:
    if subscription:
        for notice in update.notices:
            if notice.subscription == subscription:
                is_position = isinstance(notice.subject, Position)
                yield "position" if is_position else notice.cause, notice_document(notice)
        return
    if update.position:
        yield "position", feature(update.position)
    for event in update.events:
        yield event.type.value, event_document(event)
