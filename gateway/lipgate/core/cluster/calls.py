"""Asking another node to do something. It is done at most once."""

import asyncio
import itertools
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import orjson

from lipgate.core.failures import store_failing
from lipgate.model import RequestError
from lipgate.store import Cluster, StoreError

from .members import Members

log = logging.getLogger(__name__)

Handler = Callable[[Any], Awaitable[Any]]


class NotTakenError(Exception):
    """Nothing was done, so another node may be asked."""


class Calls:
    """A call needs no time limit: a node that stops working soon stops being a member."""

    def __init__(self, cluster: Cluster, members: Members) -> None:
        self._cluster = cluster
        self._members = members
        self._numbers = itertools.count()
        self._waiting: dict[int, tuple[int, asyncio.Future[dict[str, Any] | None]]] = {}
        self._serving: set[asyncio.Task[None]] = set()
        self.handlers: dict[str, Handler] = {}
        cluster.on_letter = self._read
        members.listeners.append(self._give_up_on_absent)

    async def call(self, to: int, kind: str, body: object) -> Any:
        """Body and answer are JSON data. A `RequestError` there is raised here."""
        number = next(self._numbers)
        _, replied = self._waiting[number] = (to, asyncio.Future())
        try:
            message = {"call": number, "kind": kind, "body": body}
            letter = await self._cluster.post(to, orjson.dumps(message))
            self._give_up_on_absent()
            reply = await replied
            if reply is None and await self._cluster.recall(letter):
                raise NotTakenError
        except StoreError as error:
            raise store_failing(error) from None
        finally:
            del self._waiting[number]
        if reply is None:
            detail = "The node that had taken the request was lost. It may have been carried out."
            raise RequestError(503, "node_lost", detail)
        if "error" in reply:
            raise RequestError(*reply["error"], **reply["extra"])
        if "answer" not in reply:
            raise NotTakenError
        return reply["answer"]

    def _give_up_on_absent(self) -> None:
        for to, replied in self._waiting.values():
            if to not in self._members.others and not replied.done():
                replied.set_result(None)

    def _read(self, sender: int, letter: bytes) -> None:
        message = orjson.loads(letter)
        if "call" in message:
            task = asyncio.create_task(self._serve(sender, message))
            self._serving.add(task)
            task.add_done_callback(self._serving.discard)
        elif (waiting := self._waiting.get(message["reply"])) and not waiting[1].done():
            waiting[1].set_result(message)

    async def _serve(self, sender: int, message: dict[str, Any]) -> None:
        reply: dict[str, Any] = {"reply": message["call"]}
        try:
            if handler := self.handlers.get(message["kind"]):
                reply["answer"] = orjson.Fragment(orjson.dumps(await handler(message["body"])))
        except NotTakenError:
            pass
        except RequestError as error:
            reply |= {"error": [error.status, error.code, error.detail], "extra": error.extra}
        except Exception:
            log.exception("A call from another node failed")
            reply |= {"error": [500, "internal", "Another node's log has the cause."], "extra": {}}
        with suppress(StoreError):
            await self._cluster.post(sender, orjson.dumps(reply))

    async def stop(self) -> None:
        self._cluster.on_letter = lambda sender, letter: None
        if self._serving:
            await asyncio.wait(self._serving, timeout=1)
        for task in self._serving:
            task.cancel()
        await asyncio.gather(*self._serving, return_exceptions=True)
