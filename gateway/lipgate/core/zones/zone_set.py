"""The zones as the rules see them."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, cast

import orjson
from pydantic import TypeAdapter

from lipgate.formats.zones import ZoneFeature, zone_feature
from lipgate.model import Position, RequestError
from lipgate.model.areas import Area, Bounds, Circle
from lipgate.model.selectors import RadioSet
from lipgate.model.zones import Zone

from .fences import FenceIndex

_AREA: TypeAdapter[Area] = TypeAdapter(Area)


def _pack(head: object, feature: object) -> bytes:
    return orjson.dumps(head) + b"\n" + orjson.dumps(feature)


@dataclass(eq=False)
class StoredZone:
    """A zone, whose geometry is read on first use so that a start with many zones is quick.

    `packed` has two lines of JSON: what the index needs, and the Feature.
    """

    id: str
    packed: bytes

    def __post_init__(self) -> None:
        head: dict[str, Any] = orjson.loads(self.packed.partition(b"\n")[0])
        self.radios = RadioSet.of(head["radios"])
        self.dwell_s: float = head["dwell_s"]
        self.bounds = cast(Bounds, tuple(head["bounds"]))
        self.vertices: int = head["vertices"]

    @classmethod
    def of(cls, zone: Zone) -> "StoredZone":
        area = zone.area
        polygons = [] if isinstance(area, Circle) else area.polygons()
        head = {
            "radios": zone.radios,
            "dwell_s": zone.dwell_s,
            "bounds": list(map(float, area.bounds)),
            "vertices": sum(len(ring) for rings in polygons for ring in rings),
        }
        return cls(zone.id, _pack(head, zone_feature(zone)))

    def feature(self) -> ZoneFeature:
        return cast(ZoneFeature, orjson.loads(self.packed.partition(b"\n")[2]))

    def with_radios_renamed(self, new_id: Callable[[str], str]) -> bytes:
        head, feature = map(orjson.loads, self.packed.split(b"\n"))
        head["radios"] = feature["properties"]["radios"] = list(map(new_id, head["radios"]))
        return _pack(head, feature)

    @cached_property
    def area(self) -> Area:
        return _AREA.validate_python(self.feature()["geometry"])


class ZoneSet:
    """An immutable set of zones, in the order of their ids."""

    def __init__(self, zones: Iterable[StoredZone] = ()) -> None:
        self._by_id = {zone.id: zone for zone in sorted(zones, key=lambda zone: zone.id)}
        self._index = FenceIndex((zone.bounds, zone.id) for zone in self._by_id.values())
        self.is_empty = not self._by_id

    def __iter__(self) -> Iterator[StoredZone]:
        return iter(self._by_id.values())

    @cached_property
    def revision(self) -> str:
        """It differs whenever the zones do, and is the same on every node."""
        return f"{reduce(lambda crc, zone: zlib.crc32(zone.packed, crc), self, 0):08x}"

    def get(self, zone: str) -> StoredZone | None:
        return self._by_id.get(zone)

    def known(self, zone: str) -> StoredZone:
        if found := self.get(zone):
            return found
        raise RequestError(404, "unknown_zone", f"There is no zone {zone}.")

    def near(self, start: Position, end: Position) -> list[str]:
        """The zones whose bounding box holds either fix. One may be listed twice."""
        return self._index.near(
            end.longitude or 0, end.latitude or 0, start.longitude or 0, start.latitude or 0
        )


NO_ZONES = ZoneSet()
