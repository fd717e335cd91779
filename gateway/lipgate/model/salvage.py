"""Saves the emergencies in posted GeoJSON that is not valid as a whole.

An emergency, or its clearing, loses only its bad fields. Any other feature is taken whole or left
out. Everything that is left out is listed for the caller.
"""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any

from pydantic import ValidationError
from typing_extensions import TypedDict

DROPPED = "lipgate:dropped"
"""The member of a document that lists what has been left out of it."""

_FLAGS = ("emergency", "emergency_cleared")
_OPTIONS: tuple[str, ...] = ("crs", "forward_to", "timeout_s")
_HEIGHT = ("geometry", "coordinates", 2)
_RADIO = ("properties", "radio")

Path = tuple[str | int, ...]
Validate = Callable[[dict[str, Any]], object]


class Dropped(TypedDict):
    """What was left out so that an emergency could be taken. A whole feature has no `field`."""

    source: str | None
    field: str | None
    cause: str


def is_urgent(feature: object) -> bool:
    """Whether GeoJSON that is yet to be validated raises or clears an emergency."""
    given = feature.get("properties") if isinstance(feature, dict) else None
    return isinstance(given, dict) and any(_means_true(given.get(flag)) for flag in _FLAGS)


def holds_urgent(document: object) -> bool:
    return isinstance(document, dict) and any(map(is_urgent, _features_of(document)))


def dropped(feature: object, field: str | None, cause: str) -> Dropped:
    """The source is named as the caller wrote it, since it may be the thing that is wrong."""
    source = None
    if isinstance(feature, dict):
        given = feature.get("properties")
        source = (given.get("radio") if isinstance(given, dict) else None) or feature.get("id")
    return {"source": None if source is None else str(source)[:80], "field": field, "cause": cause}


def salvage(document: dict[str, Any], validate: Validate, most: int) -> dict[str, Any] | None:
    """A valid collection of at most `most` features, or `None` if no emergency can be saved."""
    notes: list[Dropped] = []
    options = _usable_options(document, validate, notes)
    features = list(enumerate(_features_of(document)))
    if len(features) > most:
        cause = f"only {most} of {len(features)} were read, emergencies first"
        notes.append(dropped(None, "features", cause))
        features = sorted(sorted(features, key=lambda each: not is_urgent(each[1]))[:most])
    kept = []
    for index, given in features:
        feature, lost = given, list[Dropped]()
        # Coordinates in an unknown system would show the source in a wrong place.
        if document.get("crs") and "crs" not in options and isinstance(given, dict):
            feature = given | {"geometry": None}
        if is_urgent(feature):
            feature = _without_bad_fields(feature, validate, lost)
        if faults := _faults_of(feature, validate):
            causes = (f"{_dotted(('features', index, *at))}: {why}" for at, why in faults.items())
            notes.append(dropped(given, None, next(causes)))
        else:
            kept.append(feature)
            notes += lost
    if not any(map(is_urgent, kept)):
        return None
    earlier = document[DROPPED] if isinstance(document.get(DROPPED), list) else []
    return {"type": "FeatureCollection", "features": kept, **options, DROPPED: earlier + notes}


def _means_true(value: object) -> bool:
    return str(value).lower() in ("true", "1")


def _features_of(document: dict[str, Any]) -> list[Any]:
    features = document.get("features")
    is_collection = isinstance(features, list) and document.get("type") != "Feature"
    return document["features"] if is_collection else [document]


def _dotted(path: Path) -> str:
    return ".".join(str(part)[:80] for part in path)


def _faults(members: Mapping[str, Any], validate: Validate) -> dict[Path, str]:
    try:
        validate({"type": "FeatureCollection", **members})
    except ValidationError as error:
        return {each["loc"]: each["msg"].removeprefix("Value error, ") for each in error.errors()}
    return {}


def _faults_of(feature: object, validate: Validate) -> dict[Path, str]:
    return {at[2:]: why for at, why in _faults({"features": [feature]}, validate).items()}


def _usable_options(
    document: dict[str, Any], validate: Validate, notes: list[Dropped]
) -> dict[str, Any]:
    options = {key: document[key] for key in _OPTIONS if key in document}
    for key, value in list(options.items()):
        faults = _faults({key: value}, validate)
        notes += [dropped(None, _dotted(at[:2] or (key,)), why) for at, why in faults.items()]
        # One bad recipient does not keep the emergency from the others.
        if faults and key == "forward_to" and all(len(at) > 1 for at in faults):
            options[key] = [each for n, each in enumerate(value) if (key, n) not in faults]
        elif faults:
            del options[key]
    return options


def _without_bad_fields(
    given: dict[str, Any], validate: Validate, notes: list[Dropped]
) -> dict[str, Any]:
    feature: dict[str, Any] = {"geometry": None, **deepcopy(given), "type": "Feature"}
    properties = feature["properties"]
    properties |= {flag: True for flag in _FLAGS if _means_true(properties.get(flag))}
    # Some checks run only once others have passed, so one round may not find everything.
    while True:
        faults = _faults_of(feature, validate)
        fields = {_field_at(at, feature): why for at, why in faults.items()}
        if ("geometry",) in fields:
            fields.pop(_HEIGHT, None)
        causes = {field: _remove(feature, field, why) for field, why in fields.items()}
        if not any(causes.values()):
            return feature
        notes += [dropped(given, _dotted(field), why) for field, why in causes.items() if why]


def _field_at(at: Path, feature: dict[str, Any]) -> Path:
    """The smallest part of a feature that can go to cure the fault at this place."""
    match at:
        case ("geometry", *_):
            geometry = feature["geometry"]
            numbers = geometry.get("coordinates") if isinstance(geometry, dict) else None
            is_too_long = at == _HEIGHT[:2] and isinstance(numbers, list) and len(numbers) > 3
            return _HEIGHT if at == _HEIGHT or is_too_long else at[:1]
        case ("properties", "detail", *_):
            return at[:3]
        case ("properties", *_):
            return at[:2]
    # A fault of the whole feature is about its source, which `id` may still name.
    return at[:1] or _RADIO


def _remove(feature: dict[str, Any], field: Path, why: str) -> str | None:
    """Return the cause to tell the caller, or `None` if there was nothing to remove."""
    if field == ("geometry",):
        feature["geometry"] = None
        return why
    if field == _HEIGHT:
        del feature["geometry"]["coordinates"][2:]
        return why
    holder: Any = feature
    for part in field[:-1]:
        holder = holder[part]
    if field[-1] not in holder or (field == _RADIO and feature.get("id") is None):
        return None
    # With the value, two requests that differ only in it are not taken for one and its repeat.
    return f"{why}; it was {holder.pop(field[-1])!r:.40}"
