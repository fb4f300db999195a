"""Frames of pandas, GeoPandas and Polars."""

from __future__ import annotations

import json
from typing import Any

import numpy
import pyarrow

from .._optional import is_a
from .._options import ArrowStream
from .columns import Column, column_of

#: How keywords name an index that has no name, as `reset_index` does.
_UNNAMED_INDEX = "index"


def columns(frame: Any, keywords: dict[str, Any]) -> list[Column]:
    """Its own columns, any index that has a name, and a GeoDataFrame's active geometry."""
    found = [
        column_of(str(name), values)
        for name, values in frame.items()
        if values.dtype.name != "geometry"
    ]
    taken = {column.name for column in found}
    for level, name in enumerate(frame.index.names):
        if name is None and keywords.get("id") == _UNNAMED_INDEX and frame.index.nlevels == 1:
            name = _UNNAMED_INDEX
        if name is not None and str(name) not in taken:
            found.append(column_of(str(name), frame.index.get_level_values(level)))
    if is_a(frame, "geopandas", "GeoDataFrame") and frame.active_geometry_name in frame:
        found.append(_geometry(frame.geometry))
    return found


def _geometry(series: Any) -> Column:
    """As GeoArrow. The library refuses other geometries than points only if it is to read them."""
    import shapely

    geometries = numpy.asarray(series.array)
    kinds = (shapely.GeometryType.POINT, shapely.GeometryType.MISSING)
    if numpy.isin(shapely.get_type_id(geometries), kinds).all():
        # Both an empty point and a missing one have bounds of NaN, which is a blank.
        bounds = shapely.bounds(geometries)
        values = pyarrow.StructArray.from_arrays([bounds[:, 0], bounds[:, 1]], ["x", "y"])
        extension = "geoarrow.point"
    else:
        values = pyarrow.array(shapely.to_wkb(geometries), pyarrow.large_binary())
        extension = "geoarrow.wkb"
    described = {} if series.crs is None else {"crs": series.crs.to_json_dict()}
    metadata = {
        "ARROW:extension:name": extension,
        "ARROW:extension:metadata": json.dumps(described),
    }
    return Column(str(series.name), values, metadata=metadata)


def of_polars(frame: Any) -> ArrowStream:
    """Without the types that only Polars knows: Python objects, and integers of 128 bits."""
    import polars

    wide = [name for name, kind in frame.schema.items() if str(kind) in ("Int128", "UInt128")]
    known = frame.select(polars.exclude(polars.Object)).cast(dict.fromkeys(wide, polars.String))
    # Polars exports a column of nulls with a buffer, which only PyArrow lets pass.
    stream: ArrowStream = pyarrow.table(known)
    return stream
