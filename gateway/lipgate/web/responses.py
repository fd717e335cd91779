"""JSON answers, and every error as a problem document."""

import logging
import math
from collections.abc import AsyncIterator, Mapping
from functools import partial
from http import HTTPStatus

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from lipgate.core.api import store_failing
from lipgate.formats import problem, to_json
from lipgate.model import RequestError
from lipgate.plugin import paced
from lipgate.store import StoreError

log = logging.getLogger(__name__)

_CODES = {404: "not_found", 405: "method_not_allowed", 413: "too_large"}
_SENT_AT_ONCE = 100


def media_type_of(document: object) -> str:
    kind = document.get("type") if isinstance(document, dict) else None
    return (
        "application/geo+json" if kind in ("Feature", "FeatureCollection") else "application/json"
    )


def json_response(document: object, status: int = 200) -> web.Response:
    return web.Response(body=to_json(document), status=status, content_type=media_type_of(document))


def list_response(
    document: Mapping[str, object], key: str, items: list[bytes], media_type: str, status: int = 200
) -> web.Response:
    """The document, with a list of serialised items under `key` as its last member.

    The list is sent in slices, because sending many megabytes at once would hold up reports.
    """
    others = {name: value for name, value in document.items() if name != key}
    tail = b"]}"
    head = to_json({**others, key: []}).removesuffix(tail)

    async def pieces() -> AsyncIterator[bytes]:
        yield head
        async for start in paced(range(0, len(items), _SENT_AT_ONCE)):
            yield (b"," if start else b"") + b",".join(items[start : start + _SENT_AT_ONCE])
        yield tail

    size = len(head) + sum(map(len, items)) + max(len(items) - 1, 0) + len(tail)
    headers = {hdrs.CONTENT_TYPE: media_type, hdrs.CONTENT_LENGTH: str(size)}
    return web.Response(body=pieces(), status=status, headers=headers)


def _problem_response(error: RequestError, path: str) -> web.Response:
    document, media_type = dict(problem(error)), "application/problem+json"
    if path.startswith("/arcgis"):
        # Esri's clients read only this form.
        details = {"code": error.status, "message": document["detail"], "details": [error.code]}
        document, media_type = {"error": details}, "application/json"
    response = web.Response(body=to_json(document), status=error.status, content_type=media_type)
    if "retry_after_s" in error.extra:
        response.headers[hdrs.RETRY_AFTER] = str(math.ceil(error.extra["retry_after_s"]))
    if error.status == 401:
        response.headers.add(hdrs.WWW_AUTHENTICATE, 'Bearer realm="lipgate"')
        if path.startswith(("/ogc", "/arcgis")):
            # A GIS asks its user for a password only after a Basic challenge.
            response.headers.add(hdrs.WWW_AUTHENTICATE, 'Basic realm="lipgate"')
    return response


@web.middleware
async def problems(request: web.Request, handler: Handler) -> web.StreamResponse:
    problem_response = partial(_problem_response, path=request.path)
    try:
        return await handler(request)
    except RequestError as error:
        return problem_response(error)
    except StoreError as error:
        return problem_response(store_failing(error))
    except web.HTTPError as error:
        asked = f"{request.method} {request.rel_url.raw_path[:200]}"
        detail = error.text if error.status == 413 else f"There is no {asked}; see /openapi.json."
        code = _CODES.get(error.status, "bad_request")
        response = problem_response(RequestError(error.status, code, detail or ""))
        if hdrs.ALLOW in error.headers:
            response.headers[hdrs.ALLOW] = error.headers[hdrs.ALLOW]
        return response
    except web.RequestPayloadError as error:
        return problem_response(RequestError(400, "bad_request", f"Unreadable body: {error}"))
    except Exception:
        log.exception("%s %s failed", request.method, request.rel_url.raw_path)
        status = HTTPStatus.INTERNAL_SERVER_ERROR
        return problem_response(RequestError(status, "internal", "The log has the cause."))
