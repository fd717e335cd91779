"""MLP answers that are pushed later."""

import asyncio
import logging
import secrets
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import orjson

from lipgate.core.access import Access, Client
from lipgate.core.clock import now_ms
from lipgate.model import RequestError
from lipgate.plugin import Backoff, PluginError, RefusedError, TaskSet
from lipgate.store import Store, StoreError

from .sender import PushSender

log = logging.getLogger(__name__)

_KIND = "push"
_KEPT_FOR_MS = 3_600_000
_MOST_FOR_A_CLIENT = 100
_FIRST_PUSH_S, _FIRST_RETRY_S, _LAST_RETRY_S = 0.1, 1, 30


@dataclass
class Outbox:
    """Saves each answer when it is promised, and tries to push it for an hour, across restarts."""

    _store: Store
    _access: Access
    _sender: PushSender
    _tasks: TaskSet = field(default_factory=TaskSet)
    _waiting: Counter[str] = field(default_factory=Counter)

    async def load(self) -> None:
        for key, value in await self._store.records(_KIND):
            client, url, body, until_ms = orjson.loads(value)
            owner = self._access.by_id(client, "push")
            self._waiting[client] += 1
            self._spawn(owner, self._push(key, owner, url, body.encode(), until_ms))

    async def push_later(
        self, client: Client, url: str, fallback: bytes, work: Callable[[], Awaitable[bytes]]
    ) -> None:
        """Push what `work` returns, or `fallback` if the gateway stops before `work` is done."""
        if self._waiting[client.id] >= _MOST_FOR_A_CLIENT:
            detail = f"{_MOST_FOR_A_CLIENT} answers wait for client {client.id} already."
            raise RequestError(429, "too_many_pushes", detail)
        key, until_ms = secrets.token_hex(8), now_ms() + _KEPT_FOR_MS

        async def save(body: bytes) -> None:
            record = orjson.dumps([client.id, url, body.decode(), until_ms])
            await self._store.save_records(_KIND, {key: record}, until_ms)

        async def finish() -> None:
            body = fallback
            try:
                body = await work()
                await save(body)
            except Exception as error:
                log.error("An answer for %s is not as it should be: %r", client.id, error)
            await self._push(key, client, url, body, until_ms)

        self._waiting[client.id] += 1
        try:
            await save(fallback)
        except BaseException:
            self._waiting[client.id] -= 1
            raise
        self._spawn(client, finish())

    async def send(self, client: Client, url: str, body: bytes) -> None:
        with suppress(RequestError):
            await self.push_later(client, url, body, lambda: asyncio.sleep(0, body))

    def _spawn(self, client: Client, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.start(work).add_done_callback(lambda _: self._waiting.subtract([client.id]))

    async def _push(self, key: str, client: Client, url: str, body: bytes, until_ms: int) -> None:
        backoff = Backoff(_FIRST_RETRY_S, _LAST_RETRY_S)
        # Wait, so that the client first gets the response that tells it the `req_id`.
        await asyncio.sleep(_FIRST_PUSH_S)
        failure = None
        while True:
            try:
                # A reload may have taken the URL from the client.
                await self._sender.post_mlp(self._access.by_id(client.id, "push"), url, body)
                break
            except PluginError as error:
                if isinstance(error, RefusedError) or now_ms() > until_ms:
                    log.warning("An answer for %s is given up: %s", client.id, error)
                    self._sender.refused += 1
                    break
                if str(error) != failure:
                    log.warning("An answer for %s will be tried again: %s", client.id, error)
                failure = str(error)
            await asyncio.sleep(backoff.next_s())
        with suppress(StoreError):
            await self._store.save_records(_KIND, {key: None})

    async def stop(self) -> None:
        await self._tasks.cancel(again_after_s=0.5)
