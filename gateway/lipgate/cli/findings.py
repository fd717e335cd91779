"""What `lipgate check` says of one part of the configuration."""

from enum import StrEnum
from typing import NamedTuple


class CheckResult(StrEnum):
    OK = "ok"
    FAIL = "FAIL"
    SKIP = "skip"
    """The part was not tried, since that could disturb a running gateway."""


class Finding(NamedTuple):
    part: str
    result: CheckResult
    text: str
