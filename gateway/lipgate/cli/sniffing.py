"""What the start and the end of a text file tell about it, before it is read."""

import io
import json
import re
from contextlib import suppress

from lipgate.formats.columns import header_rank
from lipgate.formats.table_reader import csv_table
from lipgate.formats.text import encoding_of, is_in_code_page
from lipgate.model.crs import check_crs

HEAD = 65_536


def head_of(start: bytes, encoding: str | None) -> str:
    # The last octets may be a part of a letter.
    unmarked = (encoding or "latin-1") if is_in_code_page(start[:-3]) else "utf-8"
    return start.decode(encoding_of(start[:4]) or unmarked, errors="ignore").lstrip()


def tail_of(file: io.BufferedReader) -> str:
    if not file.seekable():
        return ""
    here = file.tell()
    file.seek(max(here, file.seek(0, io.SEEK_END) - HEAD))
    tail = file.read()
    file.seek(here)
    return tail.replace(b"\0", b"").decode("latin-1")


def check_crs_in(text: str) -> None:
    if crs := re.search(r'"crs"\s*:\s*(?=\{)', text):
        # The text may end inside the member. If the JSON is bad, its reader says so.
        with suppress(json.JSONDecodeError, RecursionError):
            check_crs(json.JSONDecoder().raw_decode(text, crs.end())[0])


def root_name(head: str) -> str:
    markup = re.sub(r"<!--.*?-->|<\?.*?\?>|<!DOCTYPE[^[>]*(\[.*?\]\s*)?>", "", head, flags=re.S)
    root = re.search(r"<(?:[\w.-]+:)?([\w.-]+)", markup)
    return root[1] if root else ""


def headings_in(head: str) -> list[str]:
    try:
        return csv_table(io.StringIO(head, newline=""), header_rank).headings
    except ValueError:
        return []


def table_without_place(headings: list[str]) -> str:
    named = ", ".join(f"{each!r:.30}" for each in headings[:12] if each)
    return f"a table with no columns for longitude and latitude, or for WKT, among {named}"


def why_not_understood(head: str, headings: list[str]) -> str:
    if "\0" in head:
        return "it is a binary file of an unknown kind"
    if re.search(r"^\$G[A-Z]{4},", head, re.MULTILINE):
        return "it is an NMEA log; convert it to GPX first, for example with GPSBabel"
    if len(headings) > 1:
        return f"it is {table_without_place(headings)}"
    return (
        "it is text, but not hex, a PEI log, GeoJSON, XML or a table; "
        f"it starts with {head.splitlines()[0]!r:.60}"
    )
