"""What the gateway knows of one radio's triggers. It does no I/O and reads no clock.

A radio has one trigger for each key, so ours can take the place of a looser one that it was
programmed with. The plan remembers that one, and puts it back when ours is no longer needed.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import orjson

from lipgate import lip
from lipgate.core.downlink.pdus import MODIFIED
from lipgate.model.subscriptions import DesiredTriggers
from lipgate.model.triggers import key_of, spacing

from .abilities import Abilities, BasicParameters
from .trigger import Fingerprint, RadioTrigger, Triggers

T = TypeVar("T")
Key = lip.TriggerKey
Goals = Mapping[Key, RadioTrigger | None]
"""What the radio should hold for each key. `None` means that it should hold nothing."""

INTERVAL = Key(type=lip.TriggerType.MAX_INTERVAL)
DISTANCE = Key(type=lip.TriggerType.MAX_DISTANCE)

_MISSED_REPORTS = 3
_NOTHING_LEARNED = Abilities()


class Declined(NamedTuple):
    """A goal that the radio refused or changed, and that is not requested again."""

    fingerprint: Fingerprint | None
    result: lip.ResultCode


@dataclass(frozen=True)
class Plan:
    """An immutable record of one radio's triggers. Each `after_` method returns a new plan."""

    theirs: Triggers = field(default_factory=dict)
    """The triggers that somebody other than the gateway has set."""
    held: Triggers = field(default_factory=dict)
    """The triggers that the radio has now."""
    unconfirmed: Mapping[Key, Fingerprint | None] = field(default_factory=dict)
    """The goals of a request whose effect is not known. They are saved before it is sent."""
    declined: Mapping[Key, Declined] = field(default_factory=dict)
    listed_ms: int | None = None
    """When the radio last listed its triggers; `None` when it must do so again."""
    enabled: bool = True
    since_ms: int = 0
    """When our last change took effect. Missed reports are counted from then."""
    abilities: Abilities = _NOTHING_LEARNED
    parameter_reads: int = 0
    """How often the basic parameters are still to be asked for. It is not stored."""

    @property
    def parameters(self) -> BasicParameters:
        return self.abilities.parameters or BasicParameters()

    @property
    def is_known(self) -> bool:
        return self.listed_ms is not None and not self.unconfirmed

    def is_overdue(self, reported_ms: int, now_ms: int) -> bool:
        held = self.held.get(INTERVAL)
        silent_s = (now_ms - max(reported_ms, self.since_ms)) / 1000
        if not (held and self.enabled) or self.parameters.reports_elsewhere:
            return False
        interval_s = max(spacing(held.trigger), self.parameters.min_interval_s)
        return silent_s > _MISSED_REPORTS * interval_s

    def brings(self, key: Key, most: float, own_ssi: int, now_ms: int) -> bool:
        """Whether a trigger should bring the gateway reports at most so far apart, in its unit."""
        held = self.held.get(key)
        if not (held and self.enabled) or self.is_redirected(key, own_ssi):
            return False
        least = self.parameters.min_interval_s if key == INTERVAL else 0
        return held.serves(held.trigger, now_ms) and max(spacing(held.trigger), least) <= most

    def is_untouched(self, now_ms: int) -> bool:
        keys = self.held.keys() | self.theirs.keys()
        return not self.unconfirmed and not any(self._is_ours(key, now_ms) for key in keys)

    def is_redirected(self, key: Key, own_ssi: int) -> bool:
        """Whether the radio's own trigger reports to another server. We leave such a one alone."""
        is_own = key in self.theirs and self.theirs[key].reports_elsewhere(own_ssi)
        # Table 6.8 gives a new trigger no destination, so it would inherit the other server.
        return is_own or self.parameters.reports_elsewhere

    def _is_ours(self, key: Key, now_ms: int) -> bool:
        return not _are_equal(self.held.get(key), self.theirs.get(key), now_ms)

    def changes(self, desired: DesiredTriggers, own_ssi: int, now_ms: int) -> Goals:
        """The goals that differ from what the radio holds, less those that it has declined."""
        found = {}
        for key in {**desired, **self.theirs, **self.held}:
            need = None if self.is_redirected(key, own_ssi) else desired.get(key)
            goal, declined = self._goal(key, need, now_ms), self.declined.get(key)
            is_declined = declined and declined.fingerprint == _fingerprint(goal, now_ms)
            if not is_declined and not _are_equal(goal, self.held.get(key), now_ms):
                found[key] = goal
        return found

    def _goal(self, key: Key, need: lip.Trigger | None, now_ms: int) -> RadioTrigger | None:
        theirs = self.theirs.get(key)
        if theirs is None or theirs.is_over(now_ms):
            return RadioTrigger(need) if need else None
        return theirs if need is None or theirs.serves(need, now_ms) else theirs.tightened_for(need)

    def after_list(self, listed: Triggers, enabled: bool, now_ms: int) -> "Plan":
        """A difference that no request of ours explains is somebody else's doing."""
        theirs, declined = dict(self.theirs), dict(self.declined)
        for key in listed.keys() | self.held.keys():
            found = _fingerprint(listed.get(key), now_ms)
            # If the radio answered "modified" without a value, any value is its answer to us.
            is_ours = key in self.unconfirmed and (
                found == self.unconfirmed[key] or key in declined
            )
            if is_ours or found == _fingerprint(self.held.get(key), now_ms):
                continue
            declined.pop(key, None)
            if key in listed:
                theirs[key] = listed[key]
            elif not self._is_ours(key, now_ms):
                theirs.pop(key, None)
        since_ms = now_ms if self.unconfirmed or not self.since_ms else self.since_ms
        known = Plan(theirs, listed, {}, declined, now_ms, enabled, since_ms)
        return replace(known, abilities=self.abilities, parameter_reads=self.parameter_reads)

    def after_parameters(self, parameters: BasicParameters | None) -> "Plan":
        abilities = self.abilities._replace(parameters=parameters)
        return replace(self, abilities=abilities, parameter_reads=0)

    def without_triggers(self) -> "Plan | None":
        """What is worth keeping once nobody needs the radio: only what it cannot do."""
        refused = {
            key: each
            for key, each in self.declined.items()
            if each.fingerprint and each.result not in MODIFIED
        }
        kept = Plan(declined=refused, enabled=self.enabled, abilities=self.abilities)
        return kept if refused or not self.enabled or any(self.abilities) else None

    def after_client_change(self, added: Triggers, removed: Collection[Key]) -> "Plan":
        """A trigger that a client sets itself is not the gateway's, even if it looks the same."""
        theirs, held = _without(self.theirs, removed), _without(self.held, removed)
        return replace(self, theirs={**theirs, **added}, held={**held, **added}, declined={})

    def after_sending(self, goals: Goals, now_ms: int) -> "Plan":
        sent = {key: _fingerprint(goal, now_ms) for key, goal in goals.items()}
        # Restoring a start time that has passed would switch the trigger off for a month.
        theirs = {k: replace(t, start_ms=None) if k in goals else t for k, t in self.theirs.items()}
        unconfirmed, declined = {**self.unconfirmed, **sent}, _without(self.declined, goals)
        # A trigger that has to be set again explains missing reports well enough.
        return replace(
            self, theirs=theirs, unconfirmed=unconfirmed, declined=declined, parameter_reads=0
        )

    def after_acceptance(self, goals: Goals, now_ms: int) -> "Plan":
        held = {key: trigger for key, trigger in {**self.held, **goals}.items() if trigger}
        unconfirmed = _without(self.unconfirmed, goals)
        return replace(self, held=held, unconfirmed=unconfirmed, since_ms=now_ms)

    def after_decline(
        self, goals: Goals, result: lip.ResultCode, chosen: Triggers, now_ms: int
    ) -> "Plan":
        """`chosen` is what the response says that the radio holds. Other keys stay unconfirmed."""
        known = {key: chosen[key] for key in goals if key in chosen}
        declined = {
            key: Declined(_fingerprint(goal, now_ms), result)
            for key, goal in goals.items()
            if key not in known or not _are_equal(known[key], goal, now_ms)
        }
        return replace(
            self,
            held={**self.held, **known},
            unconfirmed=_without(self.unconfirmed, known),
            declined={**self.declined, **declined},
        )

    def pack(self) -> bytes:
        return orjson.dumps(
            {
                "theirs": [each.pack() for each in self.theirs.values()],
                "held": [each.pack() for each in self.held.values()],
                "unsure": [[_pack_key(key), goal] for key, goal in self.unconfirmed.items()],
                "declined": [[_pack_key(key), *each] for key, each in self.declined.items()],
                "listed": self.listed_ms,
                "enabled": self.enabled,
                "since": self.since_ms,
                **self.abilities.pack(),
            }
        )

    @classmethod
    def unpack(cls, packed: bytes) -> "Plan":
        saved = orjson.loads(packed)
        theirs, held = (
            {key_of(each.trigger): each for each in map(RadioTrigger.unpack, saved[name])}
            for name in ("theirs", "held")
        )
        declined = {
            _unpack_key(key): Declined(fingerprint, lip.ResultCode(result))
            for key, fingerprint, result in saved["declined"]
        }
        unconfirmed = {_unpack_key(key): goal for key, goal in saved["unsure"]}
        rest = saved["listed"], saved["enabled"], saved["since"], Abilities.unpack(saved)
        return cls(theirs, held, unconfirmed, declined, *rest)


def _without(items: Mapping[Key, T], keys: Collection[Key]) -> dict[Key, T]:
    return {key: item for key, item in items.items() if key not in keys}


def _fingerprint(held: RadioTrigger | None, now_ms: int) -> Fingerprint | None:
    return None if held is None or held.is_over(now_ms) else held.fingerprint(now_ms)


def _are_equal(first: RadioTrigger | None, second: RadioTrigger | None, now_ms: int) -> bool:
    return _fingerprint(first, now_ms) == _fingerprint(second, now_ms)


def _pack_key(key: Key) -> list[Any]:
    return [key.type, key.status, key.longitude, key.latitude, key.sds_value]


def _unpack_key(packed: list[Any]) -> Key:
    kind, status, longitude, latitude, sds_value = packed
    kind = lip.TriggerType(kind)
    return Key(
        type=kind, status=status, longitude=longitude, latitude=latitude, sds_value=sds_value
    )
