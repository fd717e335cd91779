"""What one radio holds, which of it is not ours, and what to send next. No I/O and no clock.

A radio has one trigger for each key, so ours can take the place of a looser one. That one is
remembered in `theirs`, and put back when ours is no longer needed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import orjson

from lipgate import lip
from lipgate.model.subscriptions import Needs
from lipgate.model.triggers import key_of

from .held import Held, Triggers

Key = lip.TriggerKey


class Declined(NamedTuple):
    """Something that the radio would not do, and is not asked again. `None` is a removal."""

    essence: list[Any] | None
    result: lip.ResultCode


@dataclass
class Plan:
    theirs: Triggers = field(default_factory=dict)
    held: Triggers = field(default_factory=dict)
    unsure: set[Key] = field(default_factory=set)
    """Keys of a request whose effect is not known. They are saved before it is sent."""
    declined: dict[Key, Declined] = field(default_factory=dict)
    listed_ms: int | None = None
    """When the radio last listed its triggers; `None` when it must do so again."""
    enabled: bool = True

    @property
    def is_known(self) -> bool:
        return self.listed_ms is not None and not self.unsure

    def is_untouched(self, now_ms: int) -> bool:
        keys = self.held.keys() | self.theirs.keys()
        return not self.unsure and not any(self._is_ours(key, now_ms) for key in keys)

    def _is_ours(self, key: Key, now_ms: int) -> bool:
        return not _alike(self.held.get(key), self.theirs.get(key), now_ms)

    def take_list(self, listed: Triggers, enabled: bool, now_ms: int) -> None:
        """A difference that no request of ours explains is somebody else's doing."""
        for key in (listed.keys() | self.held.keys()) - self.unsure:
            if _alike(listed.get(key), self.held.get(key), now_ms):
                continue
            self.declined.pop(key, None)
            if key in listed:
                self.theirs[key] = listed[key]
            elif not self._is_ours(key, now_ms):
                self.theirs.pop(key, None)
        self.held, self.enabled, self.listed_ms = dict(listed), enabled, now_ms
        self.unsure.clear()

    def take_theirs(self, added: Triggers, removed: Iterable[Key]) -> None:
        """What a client told the radio itself."""
        for key in list(removed):
            self.theirs.pop(key, None)
            self.held.pop(key, None)
        self.theirs |= added
        self.held |= added
        self.declined.clear()

    def changes(self, needs: Needs, now_ms: int) -> dict[Key, Held | None]:
        """For each key that differs, what the radio should hold."""
        found = {}
        for key in {**needs, **self.theirs, **self.held}:
            goal, declined = self._goal(key, needs.get(key), now_ms), self.declined.get(key)
            if not _alike(goal, self.held.get(key), now_ms) and not (
                declined and declined.essence == _essence(goal, now_ms)
            ):
                found[key] = goal
        return found

    def _goal(self, key: Key, need: lip.Trigger | None, now_ms: int) -> Held | None:
        theirs = self.theirs.get(key)
        if theirs is None or theirs.is_over(now_ms):
            return Held(need) if need else None
        return theirs if need is None or theirs.serves(need, now_ms) else theirs.tightened_for(need)

    def begin(self, keys: Iterable[Key]) -> None:
        for key in keys:
            self.unsure.add(key)
            self.declined.pop(key, None)

    def take_accepted(self, asked: dict[Key, Held | None]) -> None:
        for key, goal in asked.items():
            if goal:
                self.held[key] = goal
            else:
                self.held.pop(key, None)
            self.unsure.discard(key)

    def take_declined(
        self, asked: dict[Key, Held | None], result: lip.ResultCode, chosen: Triggers, now_ms: int
    ) -> None:
        """Where the response does not say what the radio holds now, the key stays unsure."""
        for key, goal in asked.items():
            if key in chosen:
                self.held[key] = chosen[key]
                self.unsure.discard(key)
            if key not in chosen or not _alike(chosen[key], goal, now_ms):
                self.declined[key] = Declined(_essence(goal, now_ms), result)

    def pack(self) -> bytes:
        return orjson.dumps(
            {
                "theirs": [each.pack() for each in self.theirs.values()],
                "held": [each.pack() for each in self.held.values()],
                "unsure": [_pack_key(key) for key in self.unsure],
                "declined": [[_pack_key(key), *each] for key, each in self.declined.items()],
                "listed": self.listed_ms,
                "enabled": self.enabled,
            }
        )

    @classmethod
    def unpack(cls, packed: bytes) -> "Plan":
        saved = orjson.loads(packed)
        theirs, held = (
            {key_of(each.trigger): each for each in map(Held.unpack, saved[name])}
            for name in ("theirs", "held")
        )
        declined = {
            _unpack_key(key): Declined(essence, lip.ResultCode(result))
            for key, essence, result in saved["declined"]
        }
        unsure = set(map(_unpack_key, saved["unsure"]))
        return cls(theirs, held, unsure, declined, saved["listed"], saved["enabled"])


def _essence(held: Held | None, now_ms: int) -> list[Any] | None:
    return None if held is None or held.is_over(now_ms) else held.essence(now_ms)


def _alike(first: Held | None, second: Held | None, now_ms: int) -> bool:
    return _essence(first, now_ms) == _essence(second, now_ms)


def _pack_key(key: Key) -> list[Any]:
    return [key.type, key.status, key.longitude, key.latitude, key.sds_value]


def _unpack_key(packed: list[Any]) -> Key:
    kind, status, longitude, latitude, sds_value = packed
    return Key(
        type=lip.TriggerType(kind),
        status=status,
        longitude=longitude,
        latitude=latitude,
        sds_value=sds_value,
    )
