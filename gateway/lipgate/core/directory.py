import asyncio
import logging
from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from lipgate.formats.directory import Listing, read_directory
from lipgate.formats.text import read_text
from lipgate.model import Network
from lipgate.model.selectors import RadioSet
from lipgate.plugin import PluginError

from .settings import Config

log = logging.getLogger(__name__)

CHECK_EVERY_S = 1


@dataclass
class Directory:
    """The radios' names, groups, phones and profiles. A bad file leaves the last good listings."""

    _path: Path | None
    _home: Network | None
    _profiles: Collection[str]
    statuses: Mapping[int, str]

    def __post_init__(self) -> None:
        self._loaded = self._seen = self._stamp()
        self.error: str | None = None
        try:
            self._adopt(self._read())
        except ValueError as error:
            raise PluginError(f"directory: {error}") from None

    @classmethod
    def of(cls, config: Config) -> "Directory":
        profiles = [profile.name for profile in config.profiles]
        return cls(config.directory.file, config.gateway.home, profiles, config.air.statuses)

    def name(self, radio: str) -> str | None:
        listing = self.listings.get(radio)
        return listing.name if listing else None

    def groups_of(self, radio: str) -> frozenset[str]:
        listing = self.listings.get(radio)
        return listing.groups if listing else frozenset()

    def within(self, radios: RadioSet) -> set[str]:
        """The listed radios of a set, found by index: a full scan would hold up reports."""
        if radios.everything:
            return set(self.listings)
        found = {radio for radio in radios.ids if radio in self.listings}
        found.update(*(self.groups.get(group, ()) for group in radios.groups))
        for span in radios.ranges:
            start, stop = (bisect_left(self._numbers, end) for end in (span.start, span.stop))
            found.update(map(str, self._numbers[start:stop]))
        return found

    def with_phone(self, number: str) -> str | None:
        """An international number may come with a plus, with 00, or with neither."""
        bare = number.removeprefix("+").removeprefix("00")
        spellings = (number, f"+{bare}", f"00{bare}", bare)
        return next(filter(None, map(self._by_phone.get, spellings)), None)

    def _stamp(self) -> tuple[int, int, int] | None:
        try:
            stat = self._path.stat() if self._path else None
        except OSError:
            return None
        return (stat.st_ino, stat.st_mtime_ns, stat.st_size) if stat else None

    def _read(self) -> dict[str, Listing]:
        if self._path is None:
            return {}
        text = read_text(self._path)
        try:
            return read_directory(text, self._home, self._profiles)
        except ValueError as error:
            raise ValueError(f"{self._path}: {error}") from None

    def _adopt(self, listings: dict[str, Listing]) -> None:
        self.listings: dict[str, Listing] = listings
        self.groups: dict[str, list[str]] = {}
        for radio, listing in listings.items():
            for group in listing.groups:
                self.groups.setdefault(group, []).append(radio)
        self._numbers = sorted(map(int, filter(str.isdecimal, listings)))
        self._by_phone = {each.phone: radio for radio, each in listings.items() if each.phone}

    async def reload_if_changed(self) -> bool:
        """Reload once the file has stopped changing: half a file would empty some groups."""
        stamp, seen = self._stamp(), self._seen
        self._seen = stamp
        if stamp != seen or stamp == self._loaded:
            return False
        self._loaded = stamp
        try:
            listings = await asyncio.to_thread(self._read)
        except ValueError as error:
            self.error = str(error)
            log.error("The directory stays as it was. %s", error)
            return False
        self._adopt(listings)
        self.error = None
        log.info("The directory is reloaded, with %d radios", len(listings))
        return True
