"""`zones` and its commands."""

import asyncio
import io
from pathlib import Path
from typing import Annotated

import typer

from .client_options import (
    DEFAULT_URL,
    AsJson,
    CaFile,
    Token,
    Url,
    api_at,
    listed,
    path_of,
    print_answer,
    query_of,
    wants_text,
)
from .descriptions import Document, point_text
from .lines import opened
from .output import print_json, print_line, print_table, warn

zones = typer.Typer(no_args_is_help=True, help="List, import, export and delete zones.")

# The gateway checks a whole file, and every radio against the new zones, before it answers.
_IMPORT_S = 300
_HEADINGS = ("Zone", "Name", "Radios", "Dwell", "Area")


@zones.command("list")
def list_zones(
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """List the zones."""
    features = asyncio.run(api_at(url, token, ca_file).call("GET", "/v1/zones"))["features"]
    if not wants_text(as_json):
        for zone in features:
            print_json(zone)
    elif features:
        print_table(_HEADINGS, map(_row, features))
    else:
        print_line("There are no zones.")


@zones.command()
def show(
    zone: Annotated[str, typer.Argument(help="The zone's id.")],
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """Show one zone."""
    feature = asyncio.run(api_at(url, token, ca_file).call("GET", path_of("zones", zone)))
    if wants_text(as_json):
        for heading, cell in zip(_HEADINGS, _row(feature), strict=True):
            print_line(f"{heading + ':':8}{cell}")
    else:
        print_json(feature)


def _row(zone: Document) -> list[str]:
    properties = zone["properties"]
    return [
        zone["id"],
        properties["name"] or "",
        ", ".join(properties["radios"]),
        f"{properties['dwell_s']:g} s",
        _area_text(zone["geometry"]),
    ]


def _area_text(geometry: Document) -> str:
    coordinates = geometry["coordinates"]
    if geometry["type"] == "Point":
        return f"{geometry['radius_m']:.0f} m around {point_text(*coordinates[:2])}"
    polygons = [coordinates] if geometry["type"] == "Polygon" else coordinates
    # A ring ends with its first vertex again.
    vertices = sum(len(ring) - 1 for rings in polygons for ring in rings)
    kind = "polygon" if len(polygons) == 1 else f"{len(polygons)} polygons"
    return f"{kind} with {vertices:,} vertices, from {point_text(*polygons[0][0][0][:2])}"


@zones.command("import")
def import_zones(
    file: Annotated[Path, typer.Argument(help="GeoJSON, KML or KMZ; - for standard input.")],
    radios: Annotated[
        list[str] | None,
        typer.Option(help="An id, a range or group:NAME, for the zones that name no radios."),
    ] = None,
    dwell: Annotated[
        float | None,
        typer.Option(help="Seconds before a radio has entered, for the zones that set none."),
    ] = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """Create or replace each zone of a file. Other zones stay."""
    with opened(file) as source:
        body = io.BytesIO(source.read())
    query = query_of(radios=listed(radios), dwell_s=dwell)
    call = api_at(url, token, ca_file).call("POST", "/v1/zones", _IMPORT_S, data=body, params=query)
    answer = asyncio.run(call)
    for warning in answer["warnings"]:
        warn(warning)
    if not wants_text(as_json):
        print_json(answer)
        return
    for key in ("created", "replaced"):
        if ids := answer[key]:
            print_line(f"{key.capitalize()} {len(ids):,}: {', '.join(ids)}")


@zones.command()
def export(url: Url = DEFAULT_URL, token: Token = None, ca_file: CaFile = None) -> None:
    """Write all zones as one GeoJSON FeatureCollection, which import takes back."""
    print_json(asyncio.run(api_at(url, token, ca_file).call("GET", "/v1/zones")))


@zones.command()
def delete(
    ids: Annotated[list[str], typer.Argument(metavar="ZONE...", help="The zones' ids.")],
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """Delete zones that no subscription names."""

    def show_deleted(zone: Document) -> None:
        print_answer(zone, f"Deleted {zone['id']}.", as_json)

    paths = {zone: path_of("zones", zone) for zone in ids}
    asyncio.run(api_at(url, token, ca_file).delete_each(paths, show_deleted))
