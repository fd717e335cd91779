"""Posting each batch of updates, as GeoJSON or as MLP."""

from collections.abc import Sequence
from datetime import UTC, datetime

from pydantic import Field, SecretStr

from lipgate.formats import Batch, BatchFormat, write_batches
from lipgate.model import Event, Position, Update
from lipgate.plugin import OutputContext, SentSet
from lipgate_plugins.outputs.http import HttpOutput, HttpSettings


class WebhookSettings(HttpSettings):
    format: BatchFormat = "geojson"
    """The body of each request."""
    secret: SecretStr | None = Field(None, min_length=1)
    """The key with which each request is signed. Without one, none is."""
    batch_size: int = Field(100, ge=1, le=1000)
    """The most entries of the journal in one request."""


def _key(subject: Position | Event) -> tuple[int, str]:
    if isinstance(subject, Position):
        return subject.seq or 0, ""
    # One entry can raise several events of a type.
    return subject.seq, repr(
        (subject.type, subject.zone, subject.message, subject.outcome, subject.text)
    )


class WebhookOutput(HttpOutput):
    Settings = WebhookSettings
    settings: WebhookSettings

    def __init__(self, settings: WebhookSettings, gateway: OutputContext) -> None:
        super().__init__(settings, gateway)
        self.batch_size = settings.batch_size
        # In MLP a batch can be several requests, and one that fails must not repeat the others.
        self._sent = SentSet()

    async def check(self) -> None:
        """Also post an empty collection, to test the path and the secret. MLP cannot do that."""
        await super().check()
        for batch in write_batches([], self.settings.format):
            await self._post(batch)

    async def deliver(self, updates: Sequence[Update]) -> None:
        self._sent.forget_through(self.gateway.delivered_seq)
        # Events come first, so that an emergency is delivered even if its position is refused.
        subjects: list[Position | Event | None] = [
            each for update in updates for each in (*update.events, update.position)
        ]
        if due := [each for each in subjects if each and _key(each) not in self._sent]:
            for batch in write_batches(due, self.settings.format):
                await self._post(batch)
                self._sent.update(map(_key, batch.subjects))
        # A held radio keeps the cursor back, so the set cannot wait for that to pass.
        self._sent.difference_update(_key(each) for each in subjects if each)

    async def _post(self, batch: Batch) -> None:
        secret = self.settings.secret.get_secret_value() if self.settings.secret else None
        await self.request("POST", self.url, batch.body, batch.headers(secret, datetime.now(UTC)))
