"""From an HTTP request to a service, and from any failure to a valid MLP error."""

import logging
from dataclasses import replace
from functools import partial

from aiohttp import web

from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.failures import store_failing
from lipgate.core.parts import Parts
from lipgate.core.push.mlp import style_of
from lipgate.formats.mlp import requests
from lipgate.formats.mlp.envelope import ANSWERS, Envelope, guess, read_envelope
from lipgate.formats.mlp.messages import MEDIA_TYPE, Message, general_error
from lipgate.formats.mlp.results import MlpError, Result, as_mlp
from lipgate.formats.mlp.terms import LATEST, Style
from lipgate.formats.mlp.triggered import read_triggered
from lipgate.formats.xml import XmlError, name_of, parse
from lipgate.model import RequestError
from lipgate.store import StoreError
from lipgate.web.guard import caller

from .call import Call
from .historic import serve_historic
from .immediate import serve_immediate
from .triggered import serve_stop, serve_triggered

log = logging.getLogger(__name__)

_CALL = "mlp"


def _respond(body: bytes, status: int = 200) -> web.Response:
    return web.Response(body=body, status=status, content_type=MEDIA_TYPE, charset="utf-8")


def _unreadable(data: bytes, error: MlpError, status: int) -> web.Response:
    """In the answer that the client seems to expect, or else as a general error."""
    version, answer = guess(data)
    if answer is None:
        return _respond(general_error(error, version or LATEST), status)
    body = Message(answer, Style(version or LATEST)).with_error(error).to_bytes()
    return _respond(body, 413 if status == 413 else 200)


async def _read_body(request: web.Request, most: int) -> bytes:
    """One octet more than `most` if it is too long, of which only the start was read."""
    if (request.content_length or 0) > most:
        return (await request.content.read(8192)).ljust(most + 1)
    data = bytearray()
    while len(data) <= most and (chunk := await request.content.readany()):
        data += chunk
    return bytes(data)


async def serve_mlp(parts: Parts, request: web.Request) -> web.Response:
    most = parts.config.limits.body_bytes
    data = await _read_body(request, most)
    if len(data) > most:
        error = MlpError(Result.SYNTAX_ERROR, f"The request is larger than {most} bytes.")
        return _unreadable(data, error, 413)
    try:
        envelope = read_envelope(parse(data))
    except XmlError as error:
        return _unreadable(data, MlpError(Result.SYNTAX_ERROR, str(error)), 400)
    except MlpError as error:
        return _unreadable(data, error, 400)
    service = name_of(envelope.service)
    if not envelope.is_known:
        info = f"{service[:40]} is not supported in version {envelope.version}."
        refusal = MlpError(Result.SERVICE_NOT_SUPPORTED, info)
        return _respond(general_error(refusal, envelope.version), 404)
    try:
        client = _authenticate(parts, envelope, request)
        parts.access.spend(client)
        here = partial(_answer, parts, client, envelope)
        if parts.lead.is_alone or _only_reads(envelope, parts.config.mlp.max_items):
            return _respond((await here()).encode())
        body = [client.id, data.decode("latin-1")]
        return _respond((await parts.lead.run(_CALL, body, here)).encode())
    except Exception as error:
        return _respond(_refusal(envelope, error))


def serve_other_nodes(parts: Parts) -> None:
    async def answer(body: list[str]) -> str:
        envelope = read_envelope(parse(body[1].encode("latin-1")))
        try:
            client = parts.access.by_id(body[0], "mlp")
            parts.access.spend(client)
            return await _answer(parts, client, envelope)
        except Exception as error:
            return _refusal(envelope, error).decode()

    parts.lead.serve(_CALL, answer)


def _only_reads(envelope: Envelope, most: int) -> bool:
    """Whether any node can answer it, with no radio to ask and nothing to push."""
    match name_of(envelope.service):
        case "tlrr" | "tlrsr":
            return False
        case "hlir":
            return not requests.read_historic(envelope.service, most).is_async
    immediate = requests.read_immediate(envelope.service, envelope.version, most)
    return immediate.loc_type == "LAST" and not immediate.is_async


async def _answer(parts: Parts, client: Client, envelope: Envelope) -> str:
    style = style_of(client, envelope.version, circles=envelope.wants_circles)
    work = partial(_dispatch, Call(parts, client, style), envelope)
    answer: bytes = await parts.repeats.once(None, work)
    return answer.decode()


def _refusal(envelope: Envelope, error: Exception) -> bytes:
    message = Message(ANSWERS[name_of(envelope.service)], Style(envelope.version))
    return message.with_error(_explain(error)).to_bytes()


def _explain(error: Exception) -> MlpError:
    if isinstance(error, MlpError):
        return error
    if isinstance(error, RequestError):
        return as_mlp(error)
    if isinstance(error, StoreError):
        return as_mlp(store_failing(error))
    if isinstance(error, XmlError):
        return MlpError(Result.SYNTAX_ERROR, str(error))
    log.error("An MLP request failed", exc_info=error)
    return MlpError(Result.SYSTEM_FAILURE, "The gateway's log has the cause.")


def _authenticate(parts: Parts, envelope: Envelope, request: web.Request) -> Client:
    if envelope.password is None:
        return replace(caller(parts.access, request), via="mlp")
    client = parts.access.by_token(envelope.password, "mlp")
    if not parts.access.is_open and client.id != envelope.client:
        raise MlpError(Result.UNAUTHORIZED_APPLICATION, "pwd is not the token of that id.")
    return client


async def _dispatch(call: Call, envelope: Envelope) -> bytes:
    element, version, most = envelope.service, envelope.version, call.most_items
    match name_of(element):
        case "tlrr":
            return await serve_triggered(call, read_triggered(element, version, most, clock.now()))
        case "tlrsr":
            return await serve_stop(call, requests.read_stop(element))
        case "hlir":
            return await serve_historic(call, requests.read_historic(element, most))
        case name:
            immediate = requests.read_immediate(element, version, most)
            return await serve_immediate(call, immediate, is_emergency=name == "eme_lir")
