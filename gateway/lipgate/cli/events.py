"""The `events` command."""

import asyncio
import sys
from contextlib import aclosing, suppress
from datetime import UTC, date, datetime, time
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
    query_of,
    wants_text,
)
from .descriptions import Document, event_details, position_text, radio_text, time_text
from .output import Alarm, Cell, print_json, print_line, print_table, warn, write_data

if TYPE_CHECKING:
    from .api import Api

_USUAL_LIMIT, _LARGEST_PAGE = 100, 1000


def events(
    radio: Annotated[list[str] | None, typer.Option(help="An id or a range.")] = None,
    group: Annotated[list[str] | None, typer.Option(help="A group of the directory.")] = None,
    types: Annotated[
        list[str] | None, typer.Option("--type", help="Such as emergency, status or enter.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(help="The earliest day or time. UTC, unless it has an offset.")
    ] = None,
    stop: Annotated[str | None, typer.Option(help="The latest day or time.")] = None,
    limit: Annotated[
        int | None, typer.Option(min=0, help="How many; 0 is all. By default 100, and all as CSV.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """List what has happened, newest first."""
    if as_csv and as_json:
        raise typer.BadParameter("choose --csv or --json")
    api = api_at(url, token, ca_file)
    query = query_of(
        radio=listed(radio),
        group=listed(group),
        type=listed(types),
        start=_moment("--start", start, time.min),
        stop=_moment("--stop", stop, time.max),
    )
    if as_csv:
        asyncio.run(_write_csv(api, query, limit or None))
    else:
        most = _USUAL_LIMIT if limit is None else limit or sys.maxsize
        asyncio.run(_list(api, query, most, wants_text(as_json)))


def _moment(option: str, text: str | None, time_of_day: time) -> str | None:
    """A day without a time gets `time_of_day`, so that --stop includes its whole day."""
    if text is None:
        return None
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(text), time_of_day, UTC).isoformat()
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        problem = f"write 2026-03-01 or 2026-03-01T12:00:00Z; not {text!r}"
        raise typer.BadParameter(problem, param_hint=option) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).isoformat()


async def _list(api: "Api", query: dict[str, str], most: int, as_text: bool) -> None:
    rows: list[list[Cell]] = []
    left, has_more = most, False
    async for page in api.pages("/v1/events", query | {"limit": str(min(most, _LARGEST_PAGE))}):
        for event in page["events"][:left]:
            if as_text:
                rows.append(_row(event))
            else:
                print_json(event)
        if (left := left - len(page["events"])) <= 0:
            has_more = left < 0 or page["next"] is not None
            break
    if rows:
        print_table(["Time", "Radio", "Event", "Details", "Last position"], rows)
    elif as_text:
        print_line("No event matches.")
    if has_more:
        warn(f"these are the latest {most}; --limit 0 lists all")


def _row(event: Document) -> list[Cell]:
    return [
        time_text(event["time"]),
        radio_text(event),
        Alarm("emergency") if event["type"] == "emergency" else event["type"],
        event_details(event),
        position_text(event["last_position"]),
    ]


async def _write_csv(api: "Api", query: dict[str, str], most: int | None) -> None:
    # The gateway takes no limit above a page, even for CSV, so the rows are counted here too.
    query = query | query_of(f="csv", limit=most if most and most <= _LARGEST_PAGE else None)
    rows, is_in_quotes = 0, False
    async with aclosing(api.lines("/v1/events", query)) as lines:
        async for line in lines:
            write_data(sys.stdout.buffer, line)
            # A line end inside quotes belongs to a note or a text, and does not end the row.
            is_in_quotes ^= line.count(b'"') % 2 == 1
            rows += not is_in_quotes
            if most and rows > most:  # the first row is the header
                break
    sys.stdout.buffer.flush()
