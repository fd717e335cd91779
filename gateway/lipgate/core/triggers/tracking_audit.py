from dataclasses import dataclass, field

from lipgate.core import clock
from lipgate.core.subscriptions.subscription import Subscription
from lipgate.store import AuditRecord, Store


@dataclass
class TrackingAudit:
    """Records the radios that a subscription reports on.

    A radio can join a range or a group long after the request itself was recorded.
    """

    _store: Store
    _unsaved: dict[Subscription, list[str]] = field(default_factory=dict)

    def note(self, subscription: Subscription, radio: str) -> None:
        self._unsaved.setdefault(subscription, []).append(radio)

    async def save(self) -> None:
        """After a `StoreError`, the next call writes the same radios."""
        saving, self._unsaved, now_ms = self._unsaved, {}, clock.now_ms()
        try:
            await self._store.add_audits([_record(*each, now_ms) for each in saving.items()])
        except BaseException:
            for subscription, radios in saving.items():
                self._unsaved.setdefault(subscription, [])[:0] = radios
            raise


def _record(subscription: Subscription, radios: list[str], now_ms: int) -> AuditRecord:
    who, fields = subscription.owner.id, f'{{"subscription":"{subscription.id}"}}'
    return AuditRecord(now_ms, who, "subscription", "track", " ".join(radios), fields, "ok")
