"""Answers that are pushed later. Each is on disk from the moment that it is promised."""

import asyncio
import logging
import secrets
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any

import orjson

from lipgate.core.access import Access, Client
from lipgate.core.clock import now_ms
from lipgate.model import RequestError
from lipgate.plugin import PluginError
from lipgate.store import Store, StoreError

from .mlp import HEADERS
from .sender import Sender

log = logging.getLogger(__name__)

_KIND = "push"
_KEPT_FOR_MS = 3_600_000
_MOST_FOR_A_CLIENT = 100
_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 30


class Outbox:
    def __init__(self, store: Store, access: Access, sender: Sender) -> None:
        self._store = store
        self._access = access
        self._sender = sender
        self._tasks: set[asyncio.Task[None]] = set()
        self._waiting: Counter[str] = Counter()

    async def load(self) -> None:
        for key, value in await self._store.records(_KIND):
            client, url, body, until_ms = orjson.loads(value)
            owner = self._access.by_id(client, "push")
            self._waiting[client] += 1
            self._spawn(owner, self._push(key, owner, url, body.encode(), until_ms))

    async def promise(
        self, client: Client, url: str, apology: bytes, work: Callable[[], Awaitable[bytes]]
    ) -> None:
        """`apology` is what is pushed if the gateway stops before `work` is done."""
        if self._waiting[client.id] >= _MOST_FOR_A_CLIENT:
            detail = f"{_MOST_FOR_A_CLIENT} answers wait for client {client.id} already."
            raise RequestError(429, "too_many_pushes", detail)
        key, until_ms = secrets.token_hex(8), now_ms() + _KEPT_FOR_MS

        async def save(body: bytes) -> None:
            record = orjson.dumps([client.id, url, body.decode(), until_ms])
            await self._store.save_records(_KIND, {key: record}, until_ms)

        async def keep() -> None:
            body = apology
            try:
                body = await work()
                await save(body)
            except Exception as error:
                log.error("An answer for %s is not as it should be: %r", client.id, error)
            await self._push(key, client, url, body, until_ms)

        self._waiting[client.id] += 1
        try:
            await save(apology)
        except BaseException:
            self._waiting[client.id] -= 1
            raise
        self._spawn(client, keep())

    async def send(self, client: Client, url: str, body: bytes) -> None:
        async def ready() -> bytes:
            return body

        with suppress(RequestError):
            await self.promise(client, url, body, ready)

    def _spawn(self, client: Client, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda _: self._waiting.subtract([client.id]))

    async def _push(self, key: str, client: Client, url: str, body: bytes, until_ms: int) -> None:
        pause_s = _FIRST_RETRY_S
        while True:
            # The first pause lets the answer that names the request get there first.
            await asyncio.sleep(pause_s / 5 if pause_s == _FIRST_RETRY_S else pause_s)
            try:
                await self._sender.post(client, url, body, HEADERS)
                break
            except PluginError as error:
                if now_ms() > until_ms:
                    log.warning("An answer for %s is given up: %s", client.id, error)
                    break
                pause_s = min(pause_s * 2, _LAST_RETRY_S)
        with suppress(StoreError):
            await self._store.save_records(_KIND, {key: None})

    async def stop(self) -> None:
        # aiohttp turns a cancellation into a timeout if one is due, as all are after a thaw.
        while self._tasks:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks, timeout=_FIRST_RETRY_S)
