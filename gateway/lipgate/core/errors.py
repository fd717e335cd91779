"""Errors that several parts of the core raise, store or forward."""

from typing import Any

from lipgate.model import RequestError


def store_failing(cause: object) -> RequestError:
    return RequestError(503, "store_failing", f"The store is failing: {cause}")


def pack_error(error: RequestError) -> dict[str, Any]:
    return {"error": [error.status, error.code, error.detail], "extra": error.extra}


def unpack_outcome(outcome: dict[str, Any]) -> Any:
    """Return the outcome's `answer`, or raise the error that `pack_error` wrote."""
    if "error" in outcome:
        raise RequestError(*outcome["error"], **outcome["extra"])
    return outcome["answer"]
