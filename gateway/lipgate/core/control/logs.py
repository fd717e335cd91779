"""The operations on raw and rejected messages, and on the audit record."""

from dataclasses import dataclass
from typing import Any, NotRequired

import orjson
from typing_extensions import TypedDict

from lipgate import lip
from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.clock import from_ms
from lipgate.core.ingest.rejects import Rejects
from lipgate.core.journal.entries import Entry, Kind, position_of, read_row
from lipgate.formats.geojson import Timestamp, timestamp
from lipgate.model import RequestError
from lipgate.model.requests import ListAudit, ListRejects, RadioRequest, ReadJournal
from lipgate.store import Row, Store

from .operations import operation

_LAST = 2**63 - 1
_PAGE, _PAGES = 500, 10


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


class PduDocument(TypedDict):
    """`hex` begins with the protocol id. `pdu` is in the codec's JSON."""

    radio: str
    seq: int
    received_at: Timestamp
    link: str | None
    hex: str
    bits: int | None
    pdu: dict[str, Any] | None


def _raw(row: Row) -> RawMessage:
    received_at = timestamp(from_ms(row.received_ms))
    message: RawMessage = {
        "seq": row.seq,
        "received_at": received_at,
        "link": row.link,
        "from": row.radio,
    }
    if Entry(Kind(row.kind), row.radio, row.received_ms, data=row.data).came_as_status:
        message["status"] = int.from_bytes(row.data)
    else:
        message["data"], message["bits"] = row.data.hex().upper(), row.bits
    return message


@dataclass
class LogService:
    """Reads the raw records. Those about all radios need a client whose scope is all radios."""

    _store: Store
    _rejects: Rejects

    @operation("GET /v1/radios/{radio}/pdu", Right.READ)
    async def pdu(self, client: Client, request: RadioRequest) -> PduDocument:
        """The radio's last report, raw and field by field. For an administrator, any PDU."""
        # Other PDUs show how a radio is configured, or name radios beyond the client's scope.
        only_reports = not (Right.ADMIN in client.rights and client.sees_all)
        row = await self._last_lip(request.radio, only_reports)
        if row is None:
            detail = f"Radio {request.radio} has sent no fix in LIP, and no other LIP of late."
            raise RequestError(404, "not_found", detail)
        pdu = read_row(row, None)[0].pdu
        return {
            "radio": row.radio,
            "seq": row.seq,
            "received_at": timestamp(from_ms(row.received_ms)),
            "link": row.link,
            "hex": row.data.hex().upper(),
            "bits": row.bits,
            "pdu": lip.to_dict(pdu) if pdu else None,
        }

    async def _last_lip(self, radio: str, only_reports: bool) -> Row | None:
        """Only fixes are indexed by radio, so other messages are sought near the journal's end."""
        fixes = await self._store.track(radio, (_LAST, _LAST), 0, 1, backwards=True)
        fix = next((row for row in fixes if row.kind == Kind.LIP), None)
        last_seq = (await self._store.head()).seq
        floor = max(last_seq - _PAGE * _PAGES, fix.seq if fix else 0)
        for until in range(last_seq, floor, -_PAGE):
            for row in reversed(await self._store.export(max(until - _PAGE, floor), until, _PAGE)):
                is_its_pdu = row.radio == radio and row.kind == Kind.LIP
                if is_its_pdu and (not only_reports or position_of(row, None)):
                    return row
        return fix

    @operation("GET /v1/rejects", Right.ADMIN)
    async def rejects(self, client: Client, request: ListRejects) -> RejectList:
        """The latest rejected messages, newest first."""
        client.check_sees_all()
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
        client.check_sees_all()
        rows = await self._store.export(request.after, _LAST, request.limit)
        wanted = (row for row in rows if row.link and request.radio in (None, row.radio))
        last = rows[-1].seq if len(rows) == request.limit else None
        return {"messages": [_raw(row) for row in wanted], "next": last}

    @operation("GET /v1/audit", Right.ADMIN)
    async def audit(self, client: Client, request: ListAudit) -> AuditList:
        """Who located, subscribed to or configured which radio, newest first."""
        client.check_sees_all()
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
