"""Which radios have lately sent something that could not be read."""

from lipgate.core import clock

_MOST_RADIOS = 1000


class Unreadable:
    """Keeps the latest cause for each radio, so that a timeout is not blamed on silence.

    It is in memory, and holds only what this node has heard.
    """

    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, str]] = {}

    def note(self, radio: str, cause: str) -> None:
        self._latest.pop(radio, None)
        self._latest[radio] = clock.monotonic(), cause
        if len(self._latest) > _MOST_RADIOS:
            del self._latest[next(iter(self._latest))]

    def cause_since(self, radio: str, since: float) -> str | None:
        """`since` is on the event loop's clock."""
        latest = self._latest.get(radio)
        return latest[1] if latest and latest[0] >= since else None
