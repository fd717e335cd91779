"""Since when each part has been failing."""

from collections.abc import Mapping
from typing import Any

from lipgate.core.clock import now
from lipgate.formats.geojson import timestamp


class Outages:
    def __init__(self) -> None:
        self._since: dict[str, str] = {}

    def date(self, parts: Mapping[str, Any]) -> None:
        """Add `down_since` to the health of each part that is down or fails for an emergency."""
        before, self._since = self._since, {}
        for name, health in parts.items():
            if not health.get("up", True) or isinstance(health.get("emergencies"), int):
                health["down_since"] = self._since[name] = before.get(name) or timestamp(now())
