"""PDUs and their parts as plain JSON data, and back.

Codes are written by name, and `math.inf` as "unbounded". A PDU lists all its fields; inside
it, a field that is `None` is left out.
"""

import dataclasses
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from .bits import Bits
from .element_layouts import ELEMENTS
from .elements import Element, UnknownElement
from .errors import EncodeError
from .names import Code
from .pdu_layouts import LONG_PDUS
from .pdus import Pdu, ShortReport

T = TypeVar("T")

_UNBOUNDED = "unbounded"


@cache
def _label(kind: type) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", kind.__name__).lower()


def _by_label(kinds: Iterable[type]) -> dict[str, type]:
    return {_label(kind): kind for kind in kinds}


# For each base class: the key that names the class of an object, and the classes that it can name.
_FAMILIES: dict[type, tuple[str, dict[str, type]]] = {
    Pdu: ("pdu", _by_label([ShortReport, *(record.kind for record in LONG_PDUS.values())])),
    Element: ("element", _by_label([UnknownElement, *(r.kind for r in ELEMENTS.values())])),
}


@cache
def _fields(kind: type) -> dict[str, Any]:
    """Types by name, with `elements` last, as on the air."""
    return dict(sorted(get_type_hints(kind).items(), key=lambda item: item[0] == "elements"))


def to_dict(value: object) -> dict[str, Any]:
    """A PDU, an element or a compound value as JSON data."""
    if isinstance(value, Bits):
        return {"hex": value.to_bytes().hex().upper(), "bits": value.length}
    kind: type = type(value)
    data = {key: _label(kind) for base, (key, _) in _FAMILIES.items() if isinstance(value, base)}
    for name in _fields(kind):
        field = getattr(value, name)
        if field is not None or isinstance(value, Pdu):
            data[name] = _plain(field)
    return data


def _plain(value: object) -> Any:
    if isinstance(value, Code):
        return value.label
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return to_dict(value)
    return _UNBOUNDED if value == math.inf else value


def from_dict(data: object) -> Pdu:
    """The reverse of `to_dict` for a PDU. `encode` checks the values; this checks the structure."""
    return _build(Pdu, data, "pdu")


def _error(path: str, problem: str) -> EncodeError:
    return EncodeError(problem, path, 0)


def _nearest(word: object, known: Iterable[str]) -> str:
    known = list(known)
    close = get_close_matches(str(word), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"expected one of {', '.join(known)}"


def _build(kind: type[T], data: object, path: str) -> T:
    if not isinstance(data, dict):
        raise _error(path, f"expected an object, not {data!r}")
    given = dict(data)
    chosen: Any = kind
    if kind in _FAMILIES:
        key, members = _FAMILIES[kind]
        label = given.pop(key, None)
        if not isinstance(label, str) or label not in members:
            raise _error(path, f'"{key}" is {label!r}; {_nearest(label, members)}')
        chosen = members[label]
    types = _fields(chosen)
    for name in given:
        if name not in types:
            raise _error(f"{path}.{name}", f"no such field; {_nearest(name, types)}")
    for field in dataclasses.fields(chosen):
        if field.default is dataclasses.MISSING and field.name not in given:
            raise _error(f"{path}.{field.name}", "is missing")
    built: T = chosen(**{k: _value(types[k], v, f"{path}.{k}") for k, v in given.items()})
    return built


def _value(kind: Any, data: Any, path: str) -> Any:
    if data is None:
        return None
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    if get_origin(kind) is tuple:
        if not isinstance(data, list) or _nests_too_deeply(path):
            raise _error(path, "expected a list, and no trigger inside a trigger")
        return tuple(_value(get_args(kind)[0], v, f"{path}[{i}]") for i, v in enumerate(data))
    if kind is Bits:
        return _bits(data, path)
    if issubclass(kind, Code):
        return _code(kind, data, path)
    if kind not in (bool, int, float, str):
        return _build(kind, data, path)
    return math.inf if kind is float and data == _UNBOUNDED else data


def _nests_too_deeply(path: str) -> bool:
    return path.count(".elements") > 2


def _code(kind: type[Code], data: object, path: str) -> Code:
    if isinstance(data, bool) or not isinstance(data, str | int):
        raise _error(path, f"expected a name or its number, not {data!r}")
    try:
        return kind.from_label(data) if isinstance(data, str) else kind(data)
    except ValueError as error:
        raise _error(path, str(error)) from None


def _bits(data: object, path: str) -> Bits:
    match data:
        case {"hex": str(digits), **rest} if rest.keys() <= {"bits"}:
            length = rest.get("bits")
            with suppress(ValueError):
                if length is None or type(length) is int:
                    return Bits.from_bytes(bytes.fromhex(digits), length)
    raise _error(path, 'expected {"hex": whole octets, "bits": how many count}')
