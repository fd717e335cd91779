"""`radios` and `retire`."""

import asyncio
from typing import TYPE_CHECKING, Annotated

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
    status_number,
    wants_text,
)
from .descriptions import Document, position_text, radio_text, status_text, time_text
from .output import Alarm, Cell, print_json, print_line, print_table

if TYPE_CHECKING:
    from .api import Api

_LARGEST_PAGE = 5000


def radios(
    near: Annotated[
        str | None, typer.Option(metavar="LON,LAT", help="The 50 nearest to this place, in order.")
    ] = None,
    status: Annotated[
        list[str] | None, typer.Option(help="Only with this unit status, such as 32772 or 0x8004.")
    ] = None,
    group: Annotated[str | None, typer.Option(help="Only this group of the directory.")] = None,
    unheard: Annotated[
        bool, typer.Option("--unheard", help="Also the directory's radios that were never heard.")
    ] = False,
    limit: Annotated[int | None, typer.Option(min=1, help="At most this many.")] = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """List the radios that a gateway knows."""
    query = query_of(
        near=near,
        unit_status=[str(status_number(each)) for each in listed(status)],
        group=group,
        unheard="true" if unheard else None,
        limit=limit and min(limit, _LARGEST_PAGE),
    )
    fleet = asyncio.run(_fleet(api_at(url, token, ca_file), query, limit))
    if not wants_text(as_json):
        for radio in fleet:
            print_json(radio)
    elif fleet:
        headings = ["Radio", "State", "Status", "Last heard", "Position"]
        print_table(headings + (["Distance", "Fix age"] if near else []), map(_row, fleet))
    elif near or status or group:
        print_line("No radio matches.")
    else:
        print_line("No radio has been heard yet.")


async def _fleet(api: "Api", query: dict[str, str], limit: int | None) -> list[Document]:
    fleet: list[Document] = []
    async for page in api.pages("/v1/radios", query):
        fleet += page["radios"]
        if limit and len(fleet) >= limit:
            break
    return fleet[:limit]


def _row(radio: Document) -> list[Cell]:
    row = [
        radio_text(radio),
        _state(radio),
        status_text(radio.get("unit_status"), radio.get("unit_status_name")),
        time_text(radio["last_heard"]),
        position_text(radio["position"]),
    ]
    if "distance_m" in radio:
        row += [_distance_text(radio["distance_m"]), _age_text(radio["age_s"])]
    return row


def _state(radio: Document) -> Cell:
    wrong = radio["wrong_protocol"]
    remarks = f", sends {'no LIP' if wrong == 'other' else wrong.upper()}" if wrong else ""
    if not radio["emergency"]:
        return f"{radio['presence']}{remarks}"
    if client := radio.get("emergency_acknowledged_by"):
        remarks = f", acknowledged by {client}{remarks}"
    return Alarm(f"EMERGENCY{remarks}")


def _distance_text(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:.1f} km"


def _age_text(seconds: float | None) -> str:
    if seconds is None:
        return "unknown"
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"


def retire(
    radios: Annotated[list[str], typer.Argument(metavar="RADIO...", help="The radios' ids.")],
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """Remove radios from the fleet and from maps, until they are heard again."""

    def show(answer: Document) -> None:
        print_answer(answer, f"Retired {answer['radio']}.", as_json)

    paths = {radio: path_of("radios", radio) for radio in radios}
    asyncio.run(api_at(url, token, ca_file).delete_each(paths, show))
