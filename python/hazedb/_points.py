"""The points that `knn` and `rank` measure from."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

from ._optional import is_geo_table, is_geometry
from ._options import ArrayLike, ArrowStream, Geometries
from ._regions import coordinates
from .errors import ArgumentError

if TYPE_CHECKING:
    from ._native import InputSettings

#: One point, as numbers or from Shapely. Or many: a list, an array or a frame with a row for each,
#: or a GeoSeries.
Points: TypeAlias = Iterable[float] | Iterable[Iterable[float]] | float | Geometries | ArrayLike


def prepared(at: Any) -> tuple[float, ...] | ArrowStream:
    """One point as a tuple, or many as a table with a column for each axis."""
    if not _are_many(at):
        return coordinates(at)

    import numpy
    import pyarrow

    if hasattr(at, "unit"):
        raise TypeError("at: give plain numbers, and on the sphere degrees")
    if is_geo_table(at):
        rows = _of_geometries(at.geometry.array)
    elif isinstance(at, list | tuple) and at and is_geometry(at[0]):
        rows = _of_geometries(at)
    else:
        try:
            rows = numpy.asarray(at, dtype=float)
        except ValueError as error:
            raise ArgumentError(f"at: give a row of numbers for each point: {error}") from None
    if rows.ndim != 2 or rows.shape[1] == 0:
        raise ArgumentError(f"at: give a row of numbers for each point, not the shape {rows.shape}")
    unusable = ~numpy.isfinite(rows).all(axis=1)
    if unusable.any():
        raise ArgumentError(f"at: number {unusable.argmax() + 1} is no point of finite numbers")
    table: ArrowStream = pyarrow.table({str(axis): values for axis, values in enumerate(rows.T)})
    return table


def in_system_of(file: InputSettings, table: Any) -> Any:
    """A GeoDataFrame's or a GeoSeries' points, reprojected if both state their systems."""
    points = table.geometry
    system = file["crs"] or ("EPSG:4326" if file["on_sphere"] else None)
    if points.crs is None or system is None:
        return points
    try:
        return points.to_crs(system)
    except RuntimeError as error:  # pyproj's errors are of this kind.
        raise ArgumentError(f"at: cannot reproject to the file's {system}: {error}") from None


def _are_many(at: Any) -> bool:
    if isinstance(at, tuple | list):
        return len(at) > 0 and (isinstance(at[0], tuple | list) or _is_a_point(at[0]))
    return len(getattr(at, "shape", ())) > 1 or is_geo_table(at)


def _is_a_point(item: Any) -> bool:
    return getattr(item, "ndim", 0) > 0 or is_geometry(item)


def _of_geometries(points: Any) -> Any:
    """Anything but a point gives NaN."""
    import numpy
    import shapely

    points = numpy.asarray(points)
    points = numpy.where(shapely.is_empty(points), None, points)
    return numpy.column_stack([shapely.get_x(points), shapely.get_y(points)])
