"""A Feature's uncertainty as the shapes that MLP and GeoShape share, and back."""

from dataclasses import dataclass
from typing import Any

from lipgate.model.position import Detail

from .geojson import Feature


@dataclass(frozen=True)
class Circle:
    radius_m: float


@dataclass(frozen=True)
class Ellipse:
    semi_major_m: float
    semi_minor_m: float
    angle_deg: float


@dataclass(frozen=True)
class ArcBand:
    """Unlike LIP's arc, this has an opening angle in place of a stop bearing."""

    inner_radius_m: float
    outer_radius_m: float
    start_angle_deg: float
    opening_deg: float


Shape = Circle | Ellipse | ArcBand | None


def shape_of(feature: Feature) -> Shape:
    return shape_from(feature["properties"]["accuracy_m"], feature["properties"]["detail"])


def shape_from(accuracy_m: float | None, detail: Detail) -> Shape:
    """`None` for a point whose accuracy is not known."""
    if arc := detail.get("arc"):
        inner, outer = sorted((arc["inner_radius_m"] or 0, arc["outer_radius_m"] or 0))
        start = arc["start_angle_deg"] or 0
        return ArcBand(inner, outer, start, ((arc["stop_angle_deg"] or 0) - start) % 360 or 360)
    ellipse = detail.get("ellipse")
    if ellipse and ellipse["semi_major_m"] is not None and ellipse["semi_minor_m"] is not None:
        major, minor = ellipse["semi_major_m"], ellipse["semi_minor_m"]
        turn = 90 if minor > major else 0
        return Ellipse(
            max(major, minor), min(major, minor), ((ellipse["angle_deg"] or 0) + turn) % 180
        )
    return None if accuracy_m is None else Circle(accuracy_m)


def feature_with(
    radio: str | None, coordinates: list[float] | None, shape: Shape, properties: dict[str, Any]
) -> dict[str, Any]:
    """Build a GeoJSON Feature, which the caller must still validate."""
    detail = dict(properties.get("detail", {}))
    accuracy_m = None
    match shape:
        case Circle(radius_m):
            accuracy_m = radius_m
        case Ellipse(major, minor, angle):
            detail["ellipse"] = {
                "semi_major_m": major,
                "semi_minor_m": minor,
                "angle_deg": angle % 360,
            }
            accuracy_m = max(major, minor)
        case ArcBand(inner, outer, start, opening):
            detail["arc"] = {
                "inner_radius_m": inner,
                "outer_radius_m": outer,
                "start_angle_deg": start % 360,
                "stop_angle_deg": (start + opening) % 360,
            }
            accuracy_m = max(inner, outer)
    return {
        "type": "Feature",
        "id": radio,
        "geometry": coordinates and {"type": "Point", "coordinates": coordinates},
        "properties": properties | {"accuracy_m": accuracy_m, "detail": detail},
    }
