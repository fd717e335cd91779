"""Why a request failed, in a form that every interface can pass on."""

from typing import Any


class RequestError(Exception):
    """`code` is stable, `status` is the HTTP status, and `extra` holds JSON data."""

    def __init__(self, status: int, code: str, detail: str, **extra: Any) -> None:
        super().__init__(detail)
        self.status = status
        self.code = code
        self.detail = detail
        self.extra = extra


class UnreadableAnswerError(RequestError):
    """A `timeout` in which the radio was not silent: it sent something that could not be read."""
