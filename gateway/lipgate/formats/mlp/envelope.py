"""A request's envelope: its version, its credentials, and which service it asks for."""

import re
from dataclasses import dataclass
from typing import cast, get_args

from lipgate.formats.text import encoding_of
from lipgate.formats.xml import Element, child, children, name_of, text_of

from .results import MlpError, Result
from .terms import Version

ANSWERS = {"slir": "slia", "eme_lir": "eme_lia", "tlrr": "tlra", "tlrsr": "tlrsa", "hlir": "hlia"}
# What most clients send.
_DEFAULT_VERSION: Version = "3.2"
_IN_FILE_NAME = re.compile(r"MLP_(?:SVC_INIT_|v)(\d)_?(\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Envelope:
    version: Version
    client: str | None
    password: str | None
    wants_circles: bool
    service: Element

    @property
    def is_known(self) -> bool:
        name = name_of(self.service)
        return name in ANSWERS and (name != "hlir" or self.version >= "3.2")


def _version(root: Element) -> Version:
    if given := root.get("ver"):
        version = ".".join(given.strip().split(".")[:2])
    elif named := _IN_FILE_NAME.search(f"{root.getroottree().docinfo.doctype} {root.tag!r}"):
        version = f"{named[1]}.{named[2]}"
    else:
        inner = (each.get("ver", "")[:3] for each in children(root))
        version = max(inner, default="") or _DEFAULT_VERSION
    if version not in get_args(Version):
        raise MlpError(
            Result.UNSUPPORTED_VERSION, f"Versions 3.0 to 3.5 are supported, not {version[:20]}"
        )
    return cast(Version, version)


def read_envelope(root: Element) -> Envelope:
    if name_of(root) != "svc_init":
        raise MlpError(Result.SYNTAX_ERROR, f"The root is {name_of(root)[:40]}, and not svc_init")
    version = _version(root)
    others = [each for each in children(root) if name_of(each) != "hdr"]
    services = [each for each in others if name_of(each) in ANSWERS] or others[:1]
    if len(services) != 1:
        raise MlpError(Result.SYNTAX_ERROR, "svc_init must hold exactly one service")
    client, password = (child(root, "hdr", "client", name) for name in ("id", "pwd"))
    shapes = child(root, "hdr", "supported_shapes")
    refused = ("EllipticalArea", "CircularArcArea", "Point")
    return Envelope(
        version,
        None if client is None else text_of(client),
        None if password is None else text_of(password),
        shapes is not None and any(shapes.get(name, "0") == "0" for name in refused),
        services[0],
    )


def guess(data: bytes) -> tuple[Version | None, str | None]:
    """Guess the version and the type of answer for a request that cannot be parsed."""
    text = data[:8192].decode(encoding_of(data[:4]) or "latin-1", errors="ignore")
    named = re.search(r"<svc_init[^>]*\sver=.(\d)\.(\d)", text) or _IN_FILE_NAME.search(text)
    version = f"{named[1]}.{named[2]}" if named else None
    service = re.search(rf"<({'|'.join(ANSWERS)})\b", text)
    answer = ANSWERS[service[1]] if service else None
    if version not in get_args(Version):
        return None, answer
    return cast(Version, version), None if answer == "hlia" and str(version) < "3.2" else answer
