"""The order in which messages get airtime. It does no I/O and reads no clock."""

from collections import deque
from enum import IntEnum
from typing import Generic, TypeVar

T = TypeVar("T")


class Priority(IntEnum):
    EMERGENCY = 0
    INTERACTIVE = 1
    BACKGROUND = 2


class AirtimeQueue(Generic[T]):
    """Serves by priority, and round-robin between clients. Each priority has its own limit."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._levels: list[dict[str, deque[T]]] = [{} for _ in Priority]

    def __len__(self) -> int:
        return sum(map(self.count, Priority))

    def count(self, priority: Priority) -> int:
        return sum(map(len, self._levels[priority].values()))

    def put(self, item: T, priority: Priority, client: str) -> T | None:
        """Returns what did not fit: this item, or the newest of a client that holds more."""
        level = self._levels[priority]
        dropped = None
        if self.count(priority) >= self._limit:
            longest = max(level.values(), key=len)
            if len(longest) <= len(level.get(client, ())) + 1:
                return item
            dropped = longest.pop()
        level.setdefault(client, deque()).append(item)
        return dropped

    def take(self) -> T | None:
        for level in self._levels:
            if level:
                client = next(iter(level))
                items = level.pop(client)
                if len(items) > 1:
                    level[client] = items
                return items.popleft()
        return None

    def discard(self, item: T, priority: Priority, client: str) -> bool:
        level = self._levels[priority]
        if item not in level.get(client, ()):
            return False
        level[client].remove(item)
        if not level[client]:
            del level[client]
        return True
