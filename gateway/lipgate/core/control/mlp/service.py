"""Running an MLP request on the right node, and turning any failure into a valid MLP answer."""

import logging
from dataclasses import dataclass
from functools import partial

from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.control.idempotency import IdempotencyCache
from lipgate.core.errors import store_failing
from lipgate.core.node import Node
from lipgate.formats.mlp import requests
from lipgate.formats.mlp.envelope import ANSWERS, Envelope, read_envelope
from lipgate.formats.mlp.messages import Message
from lipgate.formats.mlp.results import MlpError, Result, as_mlp
from lipgate.formats.mlp.terms import Style
from lipgate.formats.mlp.triggered import Triggered, read_triggered
from lipgate.formats.xml import XmlError, name_of, parse
from lipgate.model import RequestError
from lipgate.store import StoreError

from .call import Call, MlpBackend
from .historic import serve_historic
from .immediate import serve_immediate
from .triggered import serve_stop, serve_triggered

log = logging.getLogger(__name__)

MLP_CALL = "mlp"

_Request = requests.Immediate | requests.Historic | Triggered | str
"""A `tlrsr` is only its `req_id`."""


@dataclass
class MlpService:
    """Answers reads on any node, and forwards to the leader whatever asks a radio or pushes.

    A request runs to its end even if its caller disconnects.
    """

    _backend: MlpBackend
    _node: Node
    _idempotency: IdempotencyCache

    async def answer(
        self, client: Client, envelope: Envelope, data: bytes, *, is_forwarded: bool = False
    ) -> bytes:
        """`data` is the document that `envelope` was read from."""
        try:
            self._backend.access.spend(client)
            request = _read(envelope, self._backend.config.mlp.max_items)
            here = partial(
                self._idempotency.run, None, partial(self._serve, client, envelope, request)
            )
            if is_forwarded or _only_reads(request):
                answer: str = await here()
            else:
                body = [client.id, data.decode("latin-1")]
                answer = await self._node.on_leader(MLP_CALL, body, here)
            return answer.encode()
        except Exception as error:
            return mlp_refusal(envelope, error)

    async def answer_forwarded(self, body: list[str]) -> str:
        client, data = self._backend.access.by_id(body[0], "mlp"), body[1].encode("latin-1")
        answer = await self.answer(client, read_envelope(parse(data)), data, is_forwarded=True)
        return answer.decode()

    async def _serve(self, client: Client, envelope: Envelope, request: _Request) -> str:
        style = client.mlp_style(envelope.version, circles=envelope.wants_circles)
        call = Call(self._backend, client, style)
        if isinstance(request, Triggered):
            answer = await serve_triggered(call, request)
        elif isinstance(request, requests.Historic):
            answer = await serve_historic(call, request)
        elif isinstance(request, requests.Immediate):
            answer = await serve_immediate(call, name_of(envelope.service), request)
        else:
            answer = await serve_stop(call, request)
        return answer.decode()


def _read(envelope: Envelope, most: int) -> _Request:
    match name_of(element := envelope.service):
        case "tlrr":
            return read_triggered(element, envelope.version, most, clock.now())
        case "tlrsr":
            return requests.read_stop(element)
        case "hlir":
            return requests.read_historic(element, most)
    return requests.read_immediate(element, envelope.version, most)


def _only_reads(request: _Request) -> bool:
    if isinstance(request, requests.Immediate):
        return request.loc_type == "LAST" and not request.is_async
    return isinstance(request, requests.Historic) and not request.is_async


def mlp_refusal(envelope: Envelope, error: Exception) -> bytes:
    if isinstance(error, RequestError | StoreError):
        error = as_mlp(error if isinstance(error, RequestError) else store_failing(error))
    elif isinstance(error, XmlError):
        error = MlpError(Result.SYNTAX_ERROR, str(error))
    elif not isinstance(error, MlpError):
        log.error("An MLP request failed", exc_info=error)
        error = MlpError(Result.SYSTEM_FAILURE, "The gateway's log has the cause.")
    message = Message(ANSWERS[name_of(envelope.service)], Style(envelope.version))
    return message.with_error(error).to_bytes()
