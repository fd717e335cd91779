"""`/v1/radios` as CSV or KML, which is streamed whole and not in pages."""

from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import replace

from aiohttp import web

from lipgate.core.api import Api, Client, now
from lipgate.formats import fleet
from lipgate.formats.documents import RadioDocument
from lipgate.formats.writers import WRITERS
from lipgate.plugin import paced

from .downloads import download


async def serve_fleet_file(
    api: Api, client: Client, form: str, query: Mapping[str, str], request: web.Request
) -> web.StreamResponse:
    fields = {name: value for name, value in query.items() if name != "token"}
    radios = _radios(api, client, fields)
    if form == "csv":
        pieces = _pieces(fleet.CSV_HEAD, radios, fleet.csv_line, b"")
    else:
        pieces = _pieces(fleet.KML_HEAD, radios, _placemark, fleet.KML_TAIL)
    return await download(request, pieces, WRITERS[form]().media_type, f"radios.{form}")


def _placemark(radio: RadioDocument) -> bytes:
    return fleet.kml_placemark(radio, now())


async def _radios(api: Api, client: Client, fields: dict[str, str]) -> AsyncIterator[RadioDocument]:
    """Every page, unless the caller has set a limit."""
    while True:
        page = await api.control.perform(client, "radios", fields, from_query=True)
        async for radio in paced(page["radios"]):
            yield radio
        if not page["next"] or "limit" in fields:
            return
        fields = fields | {"after": page["next"]}
        # The download is one request, so the client's rate must not cut it short.
        client = replace(client, requests_per_second=None)


async def _pieces(
    head: bytes,
    radios: AsyncIterator[RadioDocument],
    write: Callable[[RadioDocument], bytes],
    tail: bytes,
) -> AsyncIterator[bytes]:
    yield head
    async for radio in radios:
        yield write(radio)
    yield tail
