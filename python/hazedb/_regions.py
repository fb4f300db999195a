"""Regions, and how each kind is given to the extension module."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from . import _names, _sky
from ._optional import is_a, is_geo_table, is_geometry, is_geometry_array, is_sky
from ._options import Distance, FileName, Geometries, SkyCoordinates
from ._settings import FileSettings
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


@dataclass(frozen=True)
class Features:
    """Geometries as the extension module takes them."""

    labels: list[str]
    #: As WKB. No bytes stand for no geometry.
    geometries: list[bytes]
    #: pyproj's `CRS`, if they state one.
    crs: Any = None


#: A circle, a box, a Shapely geometry, WKT, GeoJSON, a file, or a GeoDataFrame.
Region: TypeAlias = Circle | Box | FileName | Geometries | dict[str, Any]
#: Numbers, a Shapely point or a SkyCoord.
Point: TypeAlias = Iterable[float] | float | Geometries | SkyCoordinates


def circle(centre: Point, radius: Distance) -> Circle:
    """A circle, or a ball in any dimension. On the sphere the radius is metres, or like "12km".

    >>> hazedb.circle((174.8, -41.3), "12km")
    Circle(centre=(174.8, -41.3), radius='12km')
    """
    return Circle(coordinates(centre), radius)


def box(low: Point, high: Point) -> Box:
    """A box in any dimension. On the sphere, one whose west exceeds its east crosses longitude 180.

    >>> hazedb.box((0, 0), (4, 3))
    Box(low=(0.0, 0.0), high=(4.0, 3.0))
    """
    made = Box(coordinates(low), coordinates(high))
    if len(made.low) != len(made.high):
        raise ArgumentError(f"the corners {made.low} and {made.high} differ in dimensions")
    return made


def coordinates(point: Any, file: FileSettings | None = None) -> tuple[float, ...]:
    if isinstance(point, str | bytes):
        raise TypeError(f"a point is numbers, like (3, 4), and not {point!r}")
    if is_geometry(point):
        if point.geom_type != "Point" or point.is_empty:
            raise ArgumentError("the geometry is no point")
        return point.x, point.y
    if is_sky(point):
        if not point.isscalar:
            raise ArgumentError("the SkyCoord is an array; give one of its points, like place[0]")
        return tuple(float(angle.deg) for angle in _sky.in_icrs(point))
    if is_a(point, "astropy.table", "Row"):
        raise TypeError("a row of an Astropy table lacks its units; give its numbers or a SkyCoord")
    if hasattr(point, "keys"):
        named = {str(name): value for name, value in point.items()}
        point = [named[name] for name in _names.axes_among(list(named), file)]
    is_one_number = not hasattr(point, "__iter__") or getattr(point, "ndim", 1) == 0
    values = [point] if is_one_number else list(point)
    if any(is_a(value, "astropy.units", "Quantity") and value.unit != "" for value in values):
        raise TypeError("a point is plain numbers, and on the sphere degrees or a SkyCoord")
    return tuple(map(float, values))


def add_keywords(region: Region | None, keywords: dict[str, Any]) -> None:
    """Puts a region under the keyword of its kind, and makes those of geometries readable."""
    if region is not None:
        region = _as_series(region)
        name = _keyword(region, keywords)
        if keywords.get(name) is not None:
            raise ArgumentError(f"give a region or {name}=, and not both")
        keywords[name] = region
    for name in _KINDS.keys() & keywords.keys():
        if keywords[name] is not None:
            keywords[name] = _KINDS[name](_as_series(keywords[name]), keywords.get("label"))


def _as_series(region: Any) -> Any:
    if not is_geometry_array(region):
        return region
    import geopandas

    return geopandas.GeoSeries(region)


def _keyword(region: Region, keywords: dict[str, Any]) -> str:
    if isinstance(region, Circle):
        return "circle"
    if isinstance(region, Box):
        return "box"
    if keywords.get("within") is not None:
        return "along"
    if is_geo_table(region):
        return "regions"
    if is_geometry(region):
        return "polygon"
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
    if isinstance(region, str | Features):
        return region
    if is_geometry(region):
        return Features(["1"], [region.wkb])
    if is_geo_table(region):
        return _features(region, label)
    if isinstance(region, dict) or hasattr(region, "__geo_interface__"):
        return json.dumps(getattr(region, "__geo_interface__", region))
    raise TypeError(
        "a region is hazedb.circle(), hazedb.box(), a Shapely geometry, WKT, a path or a "
        f"GeoDataFrame, and not {type(region).__name__}"
    )


def _features(table: Any, label: str | None) -> Features:
    try:
        series = table.geometry
    except AttributeError:
        raise ArgumentError("the frame has no active geometry; call set_geometry()") from None
    geometries = [wkb or b"" for wkb in series.to_wkb()]
    return Features(_labels(table, label), geometries, series.crs)


def _labels(table: Any, label: str | None) -> list[str]:
    """Where the column is absent or blank, the index stands in."""
    index = [str(key) for key in table.index]
    columns = {
        str(name): table.index.get_level_values(name)
        for name in table.index.names
        if name is not None
    }
    if table.ndim == 2:
        columns.update((str(name), values) for name, values in table.items())
    wanted = "name" if label is None else str(label)
    alike = (name for name in columns if name.lower() == wanted.lower())
    found = wanted if wanted in columns else next(alike, None)
    if found is None:
        if label is not None:
            raise ArgumentError(f"label: there is no column {label!r} among {list(columns)}")
        return index
    cells = zip(columns[found], columns[found].isna(), index, strict=True)
    return [key if is_blank else str(value) for value, is_blank, key in cells]


_KINDS = {
    "circle": _circle,
    "box": _box,
    "polygon": _geometries,
    "along": _geometries,
    "regions": _geometries,
    "region": _geometries,
}
