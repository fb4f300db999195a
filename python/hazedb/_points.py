"""The points that `knn` and `rank` measure from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sized
from typing import Any, TypeAlias

from . import _names, _remarks
from ._optional import is_a, is_geo_table, is_geometry, is_geometry_array, is_sky
from ._options import ArrayLike, ArrowStream, Geometries, SkyCoordinates
from ._regions import coordinates
from ._settings import FileSettings
from .errors import ArgumentError, Error

#: One point, as numbers, from Shapely or a SkyCoord. Or many: a list, an array or a table with a
#: row for each, a GeoSeries or a SkyCoord.
Points: TypeAlias = (
    Iterable[float] | Iterable[Iterable[float]] | float | Geometries | ArrayLike | SkyCoordinates
)


def prepared(at: Any, settings: Callable[[], FileSettings]) -> tuple[float, ...] | ArrowStream:
    """One point as a tuple, or many as a table with a column for each axis."""
    if is_sky(at) and not settings().on_sphere:
        raise ArgumentError("at: sky coordinates need a file on the sphere")
    if not _are_many(at):
        return coordinates(at, settings() if hasattr(at, "keys") else None)

    import numpy
    import pyarrow

    try:
        rows = numpy.asarray(_rows(at, settings), dtype=float)
    except Error:
        raise
    except ValueError as error:
        raise ArgumentError(f"at: give a row of numbers for each point: {error}") from None
    if rows.ndim != 2 or rows.shape[1] == 0:
        raise ArgumentError(f"at: give a row of numbers for each point, not the shape {rows.shape}")
    unusable = ~numpy.isfinite(rows).all(axis=1)
    if unusable.any():
        raise ArgumentError(f"at: number {unusable.argmax() + 1} is no point of finite numbers")
    table: ArrowStream = pyarrow.table({str(axis): values for axis, values in enumerate(rows.T)})
    return table


def _rows(at: Any, settings: Callable[[], FileSettings]) -> Any:
    if is_geometry_array(at):
        import geopandas

        at = geopandas.GeoSeries(at)
    if is_geo_table(at):
        return _of_geometries(_in_system_of(settings(), at).array)
    if _is_a_table(at):
        return _of_table(at, settings())
    if getattr(at, "unit", None) is not None:
        raise TypeError("at: give plain numbers, and on the sphere degrees")
    first = next(iter(at), None)
    if is_geometry(first):
        return _of_geometries(at)
    if is_sky(first) or hasattr(first, "keys") or hasattr(first, "unit"):
        file = settings()
        return [coordinates(point, file) for point in at]
    return at


def _of_table(table: Any, file: FileSettings) -> Any:
    import numpy
    import pyarrow

    from . import _tables

    if is_a(table, "pandas", "DataFrame"):
        # Its index is no axis.
        table = table.reset_index(drop=True)
    columns = _tables.columns_of(table, {})
    if columns is None:
        table = pyarrow.table(table)
        columns = list(map(_tables.columns.Column, table.column_names, table.columns))
    names = [column.name for column in columns]
    if len(set(names)) < len(names):
        raise ArgumentError(f"at: the columns {names} repeat a name")
    axes = [columns[names.index(name)] for name in _names.axes_among(names, file)]
    _tables.units.settle_points(axes, file, _remarks.warn)
    return numpy.column_stack([axis.values.to_numpy(zero_copy_only=False) for axis in axes])


def _in_system_of(file: FileSettings, table: Any) -> Any:
    """A GeoDataFrame's or a GeoSeries' points, reprojected if both state their systems."""
    points = table.geometry
    system = file.crs or ("EPSG:4326" if file.on_sphere else None)
    if points.crs is None or system is None:
        return points
    try:
        return points.to_crs(system)
    except RuntimeError as error:  # pyproj's errors are of this kind.
        raise ArgumentError(f"at: cannot reproject to the file's {system}: {error}") from None


def _are_many(at: Any) -> bool:
    if isinstance(at, tuple | list):
        return len(at) > 0 and (isinstance(at[0], tuple | list) or _is_a_point(at[0]))
    if is_geo_table(at) or is_geometry_array(at) or _is_a_table(at):
        return True
    dimensions = len(getattr(at, "shape", ()))
    return dimensions > 1 or (dimensions == 1 and any(map(is_geometry, at)))


def _is_a_table(at: Any) -> bool:
    if is_sky(at):
        return not at.isscalar
    if isinstance(at, Mapping):
        return any(getattr(values, "ndim", isinstance(values, Sized)) for values in at.values())
    if is_a(at, "astropy.table", "Row"):
        return False
    has_fields = getattr(getattr(at, "dtype", None), "names", None) is not None
    return hasattr(at, "columns") or (has_fields and at.ndim == 1)


def _is_a_point(item: Any) -> bool:
    is_named = hasattr(item, "keys")
    return getattr(item, "ndim", 0) > 0 or is_geometry(item) or is_sky(item) or is_named


def _of_geometries(points: Any) -> Any:
    """Anything but a point gives NaN."""
    import numpy
    import shapely

    points = numpy.asarray(points)
    points = numpy.where(shapely.is_empty(points), None, points)
    return numpy.column_stack([shapely.get_x(points), shapely.get_y(points)])
