import asyncio
import logging
from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lipgate.formats.directory import Listing
from lipgate.formats.directory_file import read_directory_file
from lipgate.model import Network, RequestError
from lipgate.model.ids import ids_in, in_order
from lipgate.model.mistakes import suggest
from lipgate.model.selectors import RadioSet
from lipgate.plugin import PluginError

from .settings import Config

log = logging.getLogger(__name__)

CHECK_EVERY_S = 1
# An empty set takes 216 bytes, so all radios share this one.
NO_GROUPS = frozenset[str]()


def unknown_group(field: str, group: str, known: Collection[str]) -> RequestError:
    hint = f"; {suggest(group, known)}" if known else ""
    detail = f"{field}: the directory has no group {group!r:.80}{hint}"
    return RequestError(400, "invalid_request", detail)


class _Contents(NamedTuple):
    """A file's listings with their indexes. Each list of ids is sorted by `id_order`."""

    listings: dict[str, Listing]
    order: list[str]
    groups: dict[str, list[str]]
    by_phone: dict[str, str]

    @classmethod
    def of(cls, listings: dict[str, Listing]) -> "_Contents":
        order, groups = in_order(listings), dict[str, list[str]]()
        for radio in order:
            for group in listings[radio].groups:
                groups.setdefault(group, []).append(radio)
        by_phone = {each.phone: radio for radio, each in listings.items() if each.phone}
        return cls(listings, order, groups, by_phone)


@dataclass
class Directory:
    """The radios' names, groups, phones and profiles. A bad file leaves the last good listings."""

    _path: Path | None
    _home: Network | None
    _profiles: Collection[str]
    statuses: Mapping[int, str]
    request_statuses: frozenset[int] = frozenset()
    encoding: str | None = None

    def __post_init__(self) -> None:
        self._loaded = self._seen = self._stamp()
        self.error: str | None = None
        try:
            self._adopt(self._read(self._profiles))
        except ValueError as error:
            raise PluginError(f"directory: {error}") from None

    @classmethod
    def of(cls, config: Config) -> "Directory":
        profiles = [profile.name for profile in config.profiles]
        file, encoding = config.directory.file, config.directory.encoding
        return cls(file, config.gateway.home, profiles, *config.air.status_table, encoding)

    def name(self, radio: str) -> str | None:
        listing = self.listings.get(radio)
        return listing.name if listing else None

    def groups_of(self, radio: str) -> frozenset[str]:
        listing = self.listings.get(radio)
        return listing.groups if listing else NO_GROUPS

    def check_groups(self, groups: Iterable[str], field: str) -> None:
        """Raise `RequestError` for a misspelt group, which would match nothing in silence."""
        if unknown := set(groups) - self.groups.keys():
            raise unknown_group(field, min(unknown), self.groups)

    def within(self, radios: RadioSet) -> Set[str]:
        if radios.everything:
            return self.listings.keys()
        return set[str]().union(*self.sorted_runs(radios))

    def sorted_runs(self, radios: RadioSet) -> list[Iterable[str]]:
        """The listed radios of a set, found by index, as sorted runs that may overlap."""
        if radios.everything:
            return [self._order]
        return [
            [radio for radio in in_order(radios.ids) if radio in self.listings],
            *(self.groups.get(group, ()) for group in radios.groups),
            *(ids_in(self._order, span) for span in radios.ranges),
        ]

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

    def _read(self, profiles: Collection[str]) -> _Contents:
        if self._path is None:
            return _Contents.of({})
        return _Contents.of(read_directory_file(self._path, self._home, profiles, self.encoding))

    def _read_changes(self, profiles: Collection[str]) -> tuple[_Contents, list[str]]:
        contents, old = self._read(profiles), self.listings
        changed = [radio for radio, each in contents.listings.items() if each != old.get(radio)]
        return contents, changed + [radio for radio in old if radio not in contents.listings]

    def _adopt(self, contents: _Contents) -> None:
        self.listings: dict[str, Listing] = contents.listings
        self.groups: dict[str, list[str]] = contents.groups
        self._order, self._by_phone = contents.order, contents.by_phone

    async def set_profiles(self, profiles: Collection[str]) -> list[str]:
        """Read the file again if the names differ, and return the radios whose listing has changed.

        It raises `ValueError`, and changes nothing, if the file does not fit these profiles.
        """
        if set(profiles) == set(self._profiles):
            return []
        contents, changed = await asyncio.to_thread(self._read_changes, profiles)
        self._adopt(contents)
        self._profiles, self.error = profiles, None
        return changed

    async def reload_if_changed(self) -> list[str] | None:
        """Return the radios whose listing has changed, or `None` if nothing was reloaded.

        It waits until the file has stopped changing, because half a file would empty some groups.
        """
        stamp, seen = self._stamp(), self._seen
        self._seen = stamp
        if stamp != seen or stamp == self._loaded:
            return None
        self._loaded = stamp
        try:
            contents, changed = await asyncio.to_thread(self._read_changes, self._profiles)
        except ValueError as error:
            self.error = str(error)
            log.error("The directory stays as it was. %s", error)
            return None
        self._adopt(contents)
        self.error = None
        log.info("The directory is reloaded, with %d radios", len(self.listings))
        return changed
