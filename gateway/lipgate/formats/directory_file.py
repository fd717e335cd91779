"""Reads the directory from its file, in whichever encoding that was saved."""

import logging
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

from lipgate.model import Network

from .archives import is_zip
from .code_pages import DEFAULT, CodePage, likely_code_pages
from .directory import Listing, read_directory
from .file_kinds import kind_of
from .text import is_in_code_page, is_unicode, read_bytes, text_of_file

log = logging.getLogger(__name__)

Listings = dict[str, Listing]

_ADVICE = "save the sheet as CSV UTF-8, or set directory.encoding"
_UNKNOWN_AS_SIGN = bytes(range(128)) + "¤".encode("latin-1") * 128


def read_directory_file(
    path: Path, home: Network | None, profiles: Collection[str], encoding: str | None = None
) -> Listings:
    """`encoding` is for text that is not Unicode. Raises `ValueError`, with the path and cause."""
    data, notes = read_bytes(path), list[str]()
    read = partial(read_directory, home=home, profiles=profiles, warn=notes.append)
    if kind := kind_of(data[:1000]):
        raise ValueError(f"{path} is not CSV or xlsx, but {kind}")
    has_code_page = not is_unicode(data) if encoding else is_in_code_page(data)
    text = None if is_zip(data) or has_code_page else text_of_file(path, data)
    try:
        if is_zip(data) or text is not None:
            listings = read(data if text is None else text)
        elif encoding:
            listings = read(_decoded(data, encoding))
        else:
            listings, guess = _read_code_page(data, read)
            notes += [f"it is not UTF-8, and is read as {guess}"] if guess else []
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for note in dict.fromkeys(notes):
        log.warning("%s: %s", path, note)
    return listings


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
        raise ValueError(f"line {line} is not in {encoding}; {_ADVICE}") from None


def _read_code_page(data: bytes, read: Callable[[str], Listings]) -> tuple[Listings, str | None]:
    """The listings, and the guess in words.

    A doubt refuses no file that may be Windows-1252, which is the documented default.
    """
    readings: dict[str, CodePage] = {}
    for page in likely_code_pages(data):
        readings.setdefault(data.decode(page.codec, "replace"), page)
    if not readings:
        return _read_unknown(data, read)
    (text, page), *others = readings.items()
    listings = read(text)
    for other_text, other_page in others:
        for ours, theirs in zip(listings.values(), read(other_text).values(), strict=True):
            if ours.groups != theirs.groups:
                one, other = min(ours.groups - theirs.groups), min(theirs.groups - ours.groups)
            elif ours.name != theirs.name and page.codec != DEFAULT:
                one, other = str(ours.name), str(theirs.name)
            else:
                continue
            doubt = (
                f"the code page cannot be told: radio {ours.radio} has {one!r} in {page.name}, "
                f"and {other!r} in {other_page.name}; {_ADVICE}"
            )
            if page.codec != DEFAULT:
                raise ValueError(doubt)
            return listings, f"{page.name}, but {doubt}"
    return listings, f"{page.name}; if that is wrong, {_ADVICE}"


def _read_unknown(data: bytes, read: Callable[[str], Listings]) -> tuple[Listings, str | None]:
    """An unknown code page does no harm if it shows only in columns that are not read."""
    listings = read(data.translate(_UNKNOWN_AS_SIGN).decode("latin-1"))
    for each in listings.values():
        if not "".join([each.name or "", *each.groups]).isascii():
            doubt = f"the letters of radio {each.radio} fit no known code page; {_ADVICE}"
            try:
                return read(data.decode(DEFAULT)), f"Windows-1252, but {doubt}"
            except UnicodeDecodeError:
                raise ValueError(doubt) from None
    return listings, None
