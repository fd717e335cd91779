"""What one radio holds, which of it is not ours, and what to send next. No I/O and no clock.

A radio has one trigger for each key, so ours can take the place of a looser one. That one is
remembered in `theirs`, and put back when ours is no longer needed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import orjson

from lipgate import lip
from lipgate.model.subscriptions import Needs
from lipgate.model.triggers import key_of, spacing

from .held import Held, Triggers

Key = lip.TriggerKey
INTERVAL = Key(type=lip.TriggerType.MAX_INTERVAL)

_MISSED = 3


class Declined(NamedTuple):
    """Something that the radio would not do, and is not asked again. `None` is a removal."""

    essence: list[Any] | None
    result: lip.ResultCode


@dataclass
class Plan:
    theirs: Triggers = field(default_factory=dict)
    held: Triggers = field(default_factory=dict)
    unsure: dict[Key, list[Any] | None] = field(default_factory=dict)
    """What a request asked for, while its effect is not known. It is saved before it is sent."""
    declined: dict[Key, Declined] = field(default_factory=dict)
    listed_ms: int | None = None
    """When the radio last listed its triggers; `None` when it must do so again."""
    enabled: bool = True
    since_ms: int = 0
    """When the radio came to hold what it holds."""

    @property
    def is_known(self) -> bool:
        return self.listed_ms is not None and not self.unsure

    def is_overdue(self, reported_ms: int, now_ms: int) -> bool:
        held = self.held.get(INTERVAL)
        silent_s = (now_ms - max(reported_ms, self.since_ms)) / 1000
        return bool(held and self.enabled and silent_s > _MISSED * spacing(held.trigger))

    def is_untouched(self, now_ms: int) -> bool:
        keys = self.held.keys() | self.theirs.keys()
        return not self.unsure and not any(self._is_ours(key, now_ms) for key in keys)

    def _is_ours(self, key: Key, now_ms: int) -> bool:
        return not _alike(self.held.get(key), self.theirs.get(key), now_ms)

    def take_list(self, listed: Triggers, enabled: bool, now_ms: int) -> None:
        """A difference that no request of ours explains is somebody else's doing."""
        if self.unsure or not self.since_ms:
            self.since_ms = now_ms
        for key in listed.keys() | self.held.keys():
            found = _essence(listed.get(key), now_ms)
            # After "modified" without a value, whatever it holds is its answer to us.
            is_explained = key in self.unsure and (
                found == self.unsure[key] or key in self.declined
            )
            if is_explained or found == _essence(self.held.get(key), now_ms):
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

    def is_redirected(self, key: Key, own_ssi: int) -> bool:
        """Such a trigger serves another, who would get all that we made it send."""
        return key in self.theirs and self.theirs[key].reports_elsewhere(own_ssi)

    def changes(self, needs: Needs, own_ssi: int, now_ms: int) -> dict[Key, Held | None]:
        """For each key that differs, what the radio should hold."""
        found = {}
        for key in {**needs, **self.theirs, **self.held}:
            need = None if self.is_redirected(key, own_ssi) else needs.get(key)
            goal, declined = self._goal(key, need, now_ms), self.declined.get(key)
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

    def begin(self, asked: dict[Key, Held | None], now_ms: int) -> None:
        for key, goal in asked.items():
            self.unsure[key] = _essence(goal, now_ms)
            self.declined.pop(key, None)
            # A start that had passed would, sent back, switch the trigger off for a month.
            if key in self.theirs:
                self.theirs[key] = replace(self.theirs[key], start_ms=None)

    def take_accepted(self, asked: dict[Key, Held | None], now_ms: int) -> None:
        self.since_ms = now_ms
        for key, goal in asked.items():
            if goal:
                self.held[key] = goal
            else:
                self.held.pop(key, None)
            self.unsure.pop(key, None)

    def take_declined(
        self, asked: dict[Key, Held | None], result: lip.ResultCode, chosen: Triggers, now_ms: int
    ) -> None:
        """Where the response does not say what the radio holds now, the key stays unsure."""
        for key, goal in asked.items():
            if key in chosen:
                self.held[key] = chosen[key]
                self.unsure.pop(key, None)
            if key not in chosen or not _alike(chosen[key], goal, now_ms):
                self.declined[key] = Declined(_essence(goal, now_ms), result)

    def pack(self) -> bytes:
        return orjson.dumps(
            {
                "theirs": [each.pack() for each in self.theirs.values()],
                "held": [each.pack() for each in self.held.values()],
                "unsure": [[_pack_key(key), asked] for key, asked in self.unsure.items()],
                "declined": [[_pack_key(key), *each] for key, each in self.declined.items()],
                "listed": self.listed_ms,
                "enabled": self.enabled,
                "since": self.since_ms,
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
        unsure = {_unpack_key(key): asked for key, asked in saved["unsure"]}
        return cls(
            theirs, held, unsure, declined, saved["listed"], saved["enabled"], saved["since"]
        )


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
