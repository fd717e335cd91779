"""The operations for an administrator: raw and rejected messages, and the audit record."""

from dataclasses import dataclass
from typing import Any, NotRequired

import orjson
from typing_extensions import TypedDict

from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.clock import from_ms
from lipgate.core.uplink.entries import Kind
from lipgate.core.uplink.rejects import Rejects
from lipgate.formats.geojson import Timestamp, timestamp
from lipgate.model import RequestError
from lipgate.model.requests import ListAudit, ListRejects, ReadJournal
from lipgate.store import Row, Store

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


RawMessage = TypedDict(
    "RawMessage",
    {
        "seq": int,
        "received_at": Timestamp,
        "link": str | None,
        "from": str,
        "data": NotRequired[str],
        "bits": NotRequired[int | None],
        "status": NotRequired[int],
    },
)


class RawTraffic(TypedDict):
    messages: list[RawMessage]
    next: int | None


def _raw(row: Row) -> RawMessage:
    received_at = timestamp(from_ms(row.received_ms))
    message: RawMessage = {
        "seq": row.seq,
        "received_at": received_at,
        "link": row.link,
        "from": row.radio,
    }
    if row.kind == Kind.STATUS:
        message["status"] = int.from_bytes(row.data)
    else:
        message["data"], message["bits"] = row.data.hex().upper(), row.bits
    return message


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

    @operation("GET /v1/journal", Right.ADMIN)
    async def journal(self, client: Client, request: ReadJournal) -> RawTraffic:
        """What the links delivered, as they delivered it."""
        _check_unscoped(client)
        rows = await self._store.read(request.after, 2**63 - 1, request.limit)
        wanted = (row for row in rows if row.link and request.radio in (None, row.radio))
        last = rows[-1].seq if len(rows) == request.limit else None
        return {"messages": [_raw(row) for row in wanted], "next": last}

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
