"""The operations for an administrator: rejected messages, and the audit record."""

from dataclasses import dataclass
from typing import Any

import orjson
from typing_extensions import TypedDict

from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.clock import from_ms
from lipgate.core.uplink.rejects import Rejects
from lipgate.formats.geojson import Timestamp, timestamp
from lipgate.model import RequestError
from lipgate.model.requests import ListAudit, ListRejects
from lipgate.store import Store

from .operations import operation


class RejectDocument(TypedDict):
    received_at: Timestamp
    link: str
    peer: str | None
    code: str
    cause: str
    hex: str


class RejectList(TypedDict):
    rejects: list[RejectDocument]


class AuditDocument(TypedDict):
    """`outcome` is null while the request runs, or if the gateway stopped meanwhile."""

    id: int
    time: Timestamp
    client: str
    via: str
    verb: str
    radios: list[str]
    request: dict[str, Any]
    outcome: str | None


class AuditList(TypedDict):
    records: list[AuditDocument]


def _check_unscoped(client: Client) -> None:
    if not client.sees_all:
        detail = f"This is about all radios, and client {client.id} is limited to some."
        raise RequestError(403, "forbidden", detail)


@dataclass
class LogService:
    _store: Store
    _rejects: Rejects

    @operation("GET /v1/rejects", Right.ADMIN)
    async def rejects(self, client: Client, request: ListRejects) -> RejectList:
        """The latest rejected messages, newest first."""
        _check_unscoped(client)
        return {
            "rejects": [
                {
                    "received_at": timestamp(from_ms(reject.received_ms)),
                    "link": reject.link,
                    "peer": reject.peer,
                    "code": reject.code,
                    "cause": reject.cause,
                    "hex": reject.data.hex().upper(),
                }
                for reject in await self._rejects.latest(request.limit)
            ]
        }

    @operation("GET /v1/audit", Right.ADMIN)
    async def audit(self, client: Client, request: ListAudit) -> AuditList:
        """Who located, subscribed to or configured which radio, newest first."""
        _check_unscoped(client)
        found = await self._store.audit(
            request.limit, request.before, request.radio, request.client
        )
        return {
            "records": [
                {
                    "id": number,
                    "time": timestamp(from_ms(record.time_ms)),
                    "client": record.client,
                    "via": record.via,
                    "verb": record.verb,
                    "radios": record.radios.split(),
                    "request": orjson.loads(record.request),
                    "outcome": record.outcome,
                }
                for number, record in found
            ]
        }
