"""From the tables that users hold to Arrow streams, a column at a time."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy
import pyarrow
import pyarrow.compute

from .. import _names, _remarks
from .._optional import is_a, is_geometry_array, is_sky
from .._options import ArrowStream
from .._settings import FileSettings
from ..errors import ArgumentError, InputError
from . import astropy_tables, frames, units
from .columns import Column, to_arrow
from .ids import without_floats


def prepared(
    data: Any,
    keywords: dict[str, Any],
    file: FileSettings | None,
    warn: units.Warn = _remarks.warn,
) -> list[Path] | ArrowStream:
    """Paths or a stream. The rows are to go into `file`, and `keywords` may gain a unit."""
    if isinstance(data, str | os.PathLike):
        return [Path(data)]
    if is_a(data, "dask.dataframe", "DataFrame"):
        raise TypeError("give a Dask frame to hazedb.dask.build(), or compute() it first")
    if (columns := columns_of(data, keywords)) is not None:
        units.settle(columns, keywords, file, warn)
        data = _table(columns)
    elif is_a(data, "polars", "DataFrame"):
        data = frames.of_polars(data)
    if isinstance(data, pyarrow.Table | pyarrow.RecordBatch):
        return _with_whole_ids(data, keywords, file)
    if hasattr(data, "__arrow_c_stream__"):
        stream: ArrowStream = data
        return stream
    if isinstance(data, Iterable) and not hasattr(data, "columns"):
        paths = list(data)
        if all(isinstance(path, str | os.PathLike) for path in paths):
            return [Path(path) for path in paths]
    raise TypeError(
        "the data is a path or several, a pandas, Polars or Astropy table, a dict of arrays, or "
        f"anything with __arrow_c_stream__, and not {type(data).__name__}"
    )


def columns_of(data: Any, keywords: dict[str, Any]) -> list[Column] | None:
    """Of a table in memory that is not yet Arrow's. Anything else gives `None`."""
    if is_a(data, "geopandas", "GeoSeries") or is_geometry_array(data):
        import geopandas

        data = geopandas.GeoDataFrame(geometry=data)
    if is_a(data, "pandas", "DataFrame"):
        return frames.columns(data, keywords)
    if is_a(data, "astropy.table", "Table"):
        return astropy_tables.columns(data)
    if is_sky(data):
        data = {"place": data.reshape(-1)}
    if isinstance(data, numpy.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names if data[name].ndim == 1}
    return astropy_tables.of_mapping(data) if isinstance(data, Mapping) else None


def of_ids(ids: Any) -> ArrowStream:
    """A table of the distinct ids, as text."""
    if isinstance(ids, str | int | float | numpy.number):
        ids = [ids]
    elif hasattr(ids, "columns"):
        ids = _column_of_ids(ids if hasattr(ids, "__getitem__") else pyarrow.table(ids))
    elif isinstance(ids, bytes | Mapping) or not isinstance(ids, Iterable):
        raise TypeError(f"give an id or several, and not {type(ids).__name__}")
    elif not hasattr(ids, "dtype") and not hasattr(ids, "type"):
        ids = list(ids)
    try:
        texts = without_floats(to_arrow(ids)).cast(pyarrow.large_string())
    except pyarrow.ArrowException as error:
        raise TypeError(f"ids are texts or integers: {error}") from None
    if texts.null_count > 0:
        raise ArgumentError("one of the ids is null")
    table: ArrowStream = pyarrow.table({"id": pyarrow.compute.unique(texts)})
    return table


def _column_of_ids(table: Any) -> Any:
    is_of_arrow = isinstance(table, pyarrow.Table | pyarrow.RecordBatch)
    if "id" not in (table.column_names if is_of_arrow else table.columns):
        raise ArgumentError("the table has no column id; give just its column of ids")
    return table["id"]


def _with_whole_ids(table: Any, keywords: dict[str, Any], file: FileSettings | None) -> ArrowStream:
    ignored = _names.find(table.column_names, _names.listed(keywords.get("ignore")))
    names = [name for name in table.column_names if name not in ignored]
    id_name = _names.id_among(names, keywords, file)
    for place, field in enumerate(table.schema):
        if id_name is not None and _names.plain(field.name) == _names.plain(id_name):
            ids = without_floats(table.column(place))
            table = table.set_column(place, field.with_type(ids.type), ids)
    stream: ArrowStream = table
    return stream


def _table(columns: list[Column]) -> ArrowStream:
    for column in columns[1:]:
        if len(column.values) != len(columns[0].values):
            raise InputError(
                f"the column {column.name!r} has {len(column.values)} values, and "
                f"{columns[0].name!r} has {len(columns[0].values)}"
            )
    schema = pyarrow.schema(
        pyarrow.field(column.name, column.values.type, metadata=column.metadata)
        for column in columns
    )
    table: ArrowStream = pyarrow.table([column.values for column in columns], schema=schema)
    return table
