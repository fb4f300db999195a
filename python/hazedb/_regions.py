"""Regions, and how each kind is given to the extension module."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from ._optional import is_geo_table, is_geometry
from ._options import Distance, FileName, Geometries
from .errors import ArgumentError


@dataclass(frozen=True)
class Circle:
    """The points within a distance of a centre. `circle` makes one."""

    centre: tuple[float, ...]
    radius: Distance


@dataclass(frozen=True)
class Box:
    """The points between two corners. `box` makes one."""

    low: tuple[float, ...]
    high: tuple[float, ...]


#: A circle, a box, a Shapely geometry, WKT, GeoJSON, a file, or a GeoDataFrame.
Region: TypeAlias = Circle | Box | FileName | Geometries | dict[str, Any]


def circle(centre: Iterable[float] | float | Geometries, radius: Distance) -> Circle:
    """A circle, or a ball in any dimension. On the sphere the radius is metres, or like "12km".

    >>> hazedb.circle((174.8, -41.3), "12km")
    Circle(centre=(174.8, -41.3), radius='12km')
    """
    return Circle(coordinates(centre), radius)


def box(low: Iterable[float] | float, high: Iterable[float] | float) -> Box:
    """A box in any dimension. On the sphere, one whose west exceeds its east crosses longitude 180.

    >>> hazedb.box((0, 0), (4, 3))
    Box(low=(0.0, 0.0), high=(4.0, 3.0))
    """
    made = Box(coordinates(low), coordinates(high))
    if len(made.low) != len(made.high):
        raise ArgumentError(f"the corners {made.low} and {made.high} differ in dimensions")
    return made


def coordinates(point: Any) -> tuple[float, ...]:
    if isinstance(point, str | bytes):
        raise TypeError(f"a point is numbers, like (3, 4), and not {point!r}")
    if is_geometry(point):
        if point.geom_type != "Point" or point.is_empty:
            raise ArgumentError("the geometry is no point")
        return point.x, point.y
    return tuple(map(float, point)) if hasattr(point, "__iter__") else (float(point),)


def add_keywords(region: Region | None, keywords: dict[str, Any]) -> None:
    """Puts a region under the keyword of its kind, and makes those of geometries readable."""
    if region is not None:
        name = _keyword(region, keywords)
        if keywords.get(name) is not None:
            raise ArgumentError(f"give a region or {name}=, and not both")
        keywords[name] = region
    for name in _KINDS.keys() & keywords.keys():
        if keywords[name] is not None:
            keywords[name] = _KINDS[name](keywords[name], keywords.get("label"))


def _keyword(region: Region, keywords: dict[str, Any]) -> str:
    if isinstance(region, Circle):
        return "circle"
    if isinstance(region, Box):
        return "box"
    if keywords.get("within") is not None:
        return "along"
    if is_geo_table(region):
        return "regions"
    if keywords.get("label") is not None or _names_a_file(region):
        return "region"
    return "polygon"


def _names_a_file(region: object) -> bool:
    if isinstance(region, str):
        # Path.exists would raise on a text that is too long for a name.
        return not ("(" in region or "{" in region) or os.path.exists(region)  # noqa: PTH110
    return isinstance(region, os.PathLike)


def _circle(region: Any, _label: str | None) -> object:
    return (*region.centre, region.radius) if isinstance(region, Circle) else region


def _box(region: Any, _label: str | None) -> object:
    return region.low + region.high if isinstance(region, Box) else region


def _geometries(region: Any, label: str | None) -> object:
    if _names_a_file(region):
        return Path(region)
    if isinstance(region, str):
        return region
    if is_geometry(region):
        import shapely

        return shapely.to_wkt(region, rounding_precision=-1)
    if is_geo_table(region):
        return region.to_json(default=str)
    if isinstance(region, dict) or hasattr(region, "__geo_interface__"):
        return json.dumps(getattr(region, "__geo_interface__", region))
    raise TypeError(
        "a region is hazedb.circle(), hazedb.box(), a Shapely geometry, WKT, a path or a "
        f"GeoDataFrame, and not {type(region).__name__}"
    )


_KINDS = {
    "circle": _circle,
    "box": _box,
    "polygon": _geometries,
    "along": _geometries,
    "regions": _geometries,
    "region": _geometries,
}
