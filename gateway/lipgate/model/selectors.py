"""Sets of radios, as scopes and subscriptions name them: ids, ranges, groups, or `*`."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from .ids import MAX_SSI, Network, radio_id

EVERYTHING = "*"
GROUP = "group:"

_RANGE = re.compile(r"([0-9]{1,8})(?:-|\.\.)([0-9]{1,8})")


def group_name(text: str) -> str:
    """Normalise a group's name, so that letter case and the encoding of accents do not matter."""
    return unicodedata.normalize("NFC", text).strip().casefold()


def selector(spelling: object, home: Network | None) -> str:
    """Return the canonical spelling of a selector. Raises `ValueError`."""
    text = spelling.strip() if isinstance(spelling, str) else ""
    if text == EVERYTHING:
        return text
    if text.startswith(GROUP) and (group := text.removeprefix(GROUP).strip()):
        return GROUP + group_name(group)
    if match := _RANGE.fullmatch(text):
        first, last = map(int, match.groups())
        if not first <= last <= MAX_SSI:
            raise ValueError(f"the range {text} must rise, and end by {MAX_SSI}")
        return f"{first}-{last}"
    try:
        return radio_id(spelling, home)
    except ValueError:
        raise ValueError(
            f"{spelling!r:.80} is not a radio id, a range (1001-1099), group:NAME or *"
        ) from None


@dataclass(frozen=True, slots=True)
class RadioSet:
    everything: bool
    ids: frozenset[str]
    ranges: tuple[range, ...]
    groups: frozenset[str]

    @classmethod
    def of(cls, selectors: Iterable[str]) -> "RadioSet":
        ids, ranges, groups = set(), [], set()
        for text in selectors:
            if text.startswith(GROUP):
                groups.add(text.removeprefix(GROUP))
            elif match := _RANGE.fullmatch(text):
                ranges.append(range(int(match[1]), int(match[2]) + 1))
            else:
                ids.add(text)
        return cls(
            EVERYTHING in ids, frozenset(ids - {EVERYTHING}), tuple(ranges), frozenset(groups)
        )

    @property
    def is_open_ended(self) -> bool:
        """Whether radios can join it later."""
        return self.everything or bool(self.ranges or self.groups)

    def holds(self, radio: str, groups: frozenset[str]) -> bool:
        if self.everything or radio in self.ids or not self.groups.isdisjoint(groups):
            return True
        return radio.isdecimal() and any(int(radio) in span for span in self.ranges)
