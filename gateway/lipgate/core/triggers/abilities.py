"""What the gateway has learned that a radio cannot do. It is stored with the radio's plan."""

from typing import Any, NamedTuple


class Setback(NamedTuple):
    """The radio refuses or ignores the requests that program it. A restart keeps the back-off."""

    code: str
    detail: str
    failures: int
    ignored: int
    tried_ms: int


class BasicParameters(NamedTuple):
    """What of the radio's basic parameters can keep its triggered reports from the gateway."""

    min_interval_s: float = 0
    reports_elsewhere: bool = False


class Accuracy(NamedTuple):
    """The outcome of asking for a long report. `metres` is `None` if none with an accuracy came."""

    metres: float | None
    asked_ms: int


class Abilities(NamedTuple):
    """Each field is `None` until the gateway has had a reason to find out."""

    setback: Setback | None = None
    parameters: BasicParameters | None = None
    accuracy: Accuracy | None = None

    def pack(self) -> dict[str, list[Any]]:
        return {name: list(each) for name, each in self._asdict().items() if each}

    @classmethod
    def unpack(cls, saved: dict[str, list[Any]]) -> "Abilities":
        return cls(
            Setback(*saved["setback"]) if "setback" in saved else None,
            BasicParameters(*saved["parameters"]) if "parameters" in saved else None,
            Accuracy(*saved["accuracy"]) if "accuracy" in saved else None,
        )
