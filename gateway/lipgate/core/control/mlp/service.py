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
from lipgate.formats.mlp.triggered import read_triggered
from lipgate.formats.xml import XmlError, name_of, parse
from lipgate.model import RequestError
from lipgate.store import StoreError

from .call import Call, MlpBackend
from .historic import serve_historic
from .immediate import serve_immediate
from .triggered import serve_stop, serve_triggered

log = logging.getLogger(__name__)

MLP_CALL = "mlp"


@dataclass
class MlpService:
    """Answers MLP's reads on any node, and forwards to the leader what asks a radio or pushes.

    A request runs to its end even if its caller disconnects. Any failure gives a valid MLP answer.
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
            here = partial(self._idempotency.run, None, partial(self._serve, client, envelope))
            if is_forwarded or _only_reads(envelope, self._backend.config.mlp.max_items):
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

    async def _serve(self, client: Client, envelope: Envelope) -> str:
        core, element, version = self._backend, envelope.service, envelope.version
        call = Call(core, client, client.mlp_style(version, circles=envelope.wants_circles))
        most = core.config.mlp.max_items
        match name_of(element):
            case "tlrr":
                work = serve_triggered(call, read_triggered(element, version, most, clock.now()))
            case "tlrsr":
                work = serve_stop(call, requests.read_stop(element))
            case "hlir":
                work = serve_historic(call, requests.read_historic(element, most))
            case verb:
                work = serve_immediate(call, verb, requests.read_immediate(element, version, most))
        return (await work).decode()


def _only_reads(envelope: Envelope, most: int) -> bool:
    match name_of(envelope.service):
        case "tlrr" | "tlrsr":
            return False
        case "hlir":
            return not requests.read_historic(envelope.service, most).is_async
    immediate = requests.read_immediate(envelope.service, envelope.version, most)
    return immediate.loc_type == "LAST" and not immediate.is_async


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
