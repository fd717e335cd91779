"""MLP over HTTP: reading the envelope and identifying the caller. The core does the rest."""

from dataclasses import replace

from aiohttp import web

from lipgate.core.api import Api, Client, mlp_refusal
from lipgate.formats.mlp.envelope import Envelope, guess, read_envelope
from lipgate.formats.mlp.messages import MEDIA_TYPE, Message, general_error
from lipgate.formats.mlp.results import MlpError, Result
from lipgate.formats.mlp.terms import LATEST, Style
from lipgate.formats.xml import XmlError, name_of, parse

from .guard import caller


def _respond(body: bytes, status: int = 200) -> web.Response:
    return web.Response(body=body, status=status, content_type=MEDIA_TYPE, charset="utf-8")


def _unreadable(data: bytes, error: MlpError, status: int) -> web.Response:
    """Write the error in the answer that the client seems to expect, or as a general error."""
    version, answer = guess(data)
    if answer is None:
        return _respond(general_error(error, version or LATEST), status)
    body = Message(answer, Style(version or LATEST)).with_error(error).to_bytes()
    return _respond(body, 413 if status == 413 else 200)


async def _read_body(request: web.Request, most: int) -> bytes:
    """Return the body. If it is too long, return its start, padded to more than `most`."""
    if (request.content_length or 0) > most:
        return (await request.content.read(8192)).ljust(most + 1)
    data = bytearray()
    while len(data) <= most and (chunk := await request.content.readany()):
        data += chunk
    return bytes(data)


async def serve_mlp(api: Api, request: web.Request) -> web.Response:
    most = api.config.limits.body_bytes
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
        client = _authenticate(api, envelope, request)
    except Exception as error:
        return _respond(mlp_refusal(envelope, error))
    return _respond(await api.mlp.answer(client, envelope, data))


def _authenticate(api: Api, envelope: Envelope, request: web.Request) -> Client:
    if envelope.password is None:
        return replace(caller(api.access, request), via="mlp")
    client = api.access.by_token(envelope.password, "mlp")
    if not api.access.is_open and client.id != envelope.client:
        raise MlpError(Result.UNAUTHORIZED_APPLICATION, "pwd is not the token of that id.")
    return client
