"""Refusals that several parts give."""

from lipgate.model import RequestError


def store_failing(cause: object) -> RequestError:
    return RequestError(503, "store_failing", f"The store is failing: {cause}")
