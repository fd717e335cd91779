"""Turns pydantic's validation errors into sentences that name the key and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches

from pydantic import BaseModel, ValidationError


def suggest(word: object, known: Iterable[str]) -> str:
    known = sorted(known)
    close = get_close_matches(str(word).lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else f"the choices are {', '.join(known)}"


def describe(error: ValidationError, model: type[BaseModel], prefix: str = "") -> list[str]:
    """The input is never repeated, since it may be a secret."""
    sentences = []
    for finding in error.errors():
        location = finding["loc"]
        if finding["type"] == "extra_forbidden":
            text = "unknown key"
            if len(location) == 1 and model.model_fields:
                keys = (field.alias or name for name, field in model.model_fields.items())
                text += f"; {suggest(location[0], keys)}"
        elif finding["type"] == "missing":
            text = "is missing"
        elif finding["type"] == "string_pattern_mismatch" and "._-" in finding["msg"]:
            text = "may hold only the letters A to Z, digits, '-', '.' and '_'"
        else:
            text = finding["msg"].removeprefix("Value error, ")
        key = ".".join(str(part)[:80] for part in (prefix, *location) if part != "")
        sentences.append(f"{key}: {text}" if key else text)
    return sentences
