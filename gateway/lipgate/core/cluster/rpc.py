"""Calls between nodes."""

import asyncio
import itertools
import logging
from contextlib import suppress
from typing import Any

import orjson

from lipgate.core.errors import pack_error, store_failing, unpack_outcome
from lipgate.core.node import CallHandler
from lipgate.model import RequestError
from lipgate.plugin import TaskSet
from lipgate.store import Cluster, StoreError

from .members import Members

log = logging.getLogger(__name__)


class NotHandledError(Exception):
    """The other node did nothing, so the call may be sent elsewhere."""


class Rpc:
    """Carries out each call at most once.

    A call has no timeout, because a node that stops working soon stops being a member.
    """

    def __init__(self, cluster: Cluster, members: Members) -> None:
        self._cluster = cluster
        self._members = members
        self._call_ids = itertools.count()
        self._waiting: dict[int, tuple[int, asyncio.Future[dict[str, Any] | None]]] = {}
        self._serving = TaskSet()
        self.handlers: dict[str, CallHandler] = {}
        self._is_stopped = False

    async def stop(self) -> None:
        self._is_stopped = True
        await self._serving.cancel(grace_s=1)

    async def call(self, to: int, kind: str, body: object) -> Any:
        """Body and answer are JSON data. A `RequestError` there is raised here."""
        number = next(self._call_ids)
        _, replied = self._waiting[number] = (to, asyncio.Future())
        try:
            message = {"call": number, "kind": kind, "body": body}
            message_id = await self._cluster.send(to, orjson.dumps(message))
            self.fail_calls_to_absent()
            reply = await replied
            if reply is None and await self._cluster.cancel(message_id):
                raise NotHandledError
        except StoreError as error:
            raise store_failing(error) from None
        finally:
            del self._waiting[number]
        if reply is None:
            detail = "The node that had taken the request was lost. It may have been carried out."
            raise RequestError(503, "node_lost", detail)
        if "error" not in reply and "answer" not in reply:
            raise NotHandledError
        return unpack_outcome(reply)

    def fail_calls_to_absent(self) -> None:
        for to, replied in self._waiting.values():
            if to not in self._members.others and not replied.done():
                replied.set_result(None)

    def receive(self, sender: int, body: bytes) -> None:
        if self._is_stopped:
            return
        if "call" in (message := orjson.loads(body)):
            self._serving.start(self._serve(sender, message))
        elif (waiting := self._waiting.get(message["reply"])) and not waiting[1].done():
            waiting[1].set_result(message)

    async def _serve(self, sender: int, message: dict[str, Any]) -> None:
        reply: dict[str, Any] = {"reply": message["call"]}
        try:
            if handler := self.handlers.get(message["kind"]):
                reply["answer"] = orjson.Fragment(orjson.dumps(await handler(message["body"])))
        except NotHandledError:
            pass
        except RequestError as error:
            reply |= pack_error(error)
        except Exception:
            log.exception("A call from another node failed")
            reply |= pack_error(RequestError(500, "internal", "Another node's log has the cause."))
        with suppress(StoreError):
            await self._cluster.send(sender, orjson.dumps(reply))
