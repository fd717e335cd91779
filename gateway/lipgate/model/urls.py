"""Validates and compares push URLs, with the parser that the HTTP client also uses."""

import re

from yarl import URL

# A server may decode or resolve these, and so reach a path outside the allowed prefix.
_UNSAFE_PATH = re.compile(r"%2[ef5]|%5c|\\|(^|/)\.\.?(;|/|$)", re.IGNORECASE)


def push_url(text: str) -> URL:
    """Raises `ValueError` without repeating the URL, which may hold a secret."""
    try:
        url = URL(text)
        is_plain = url.scheme in ("http", "https") and url.host and url.port and url.user is None
    except ValueError:
        is_plain = False
    path = text.partition("?")[0]
    if not is_plain or url.password or re.search(r"[\x00-\x20]", text) or _UNSAFE_PATH.search(path):
        raise ValueError("expected an http or https URL, without credentials or dot segments")
    return url


def is_under(url: URL, prefix: URL) -> bool:
    return (
        (url.scheme, url.raw_host, url.port) == (prefix.scheme, prefix.raw_host, prefix.port)
        and f"{url.raw_path}/".startswith(prefix.raw_path.rstrip("/") + "/")
        and prefix.raw_query_string in ("", url.raw_query_string)
    )
