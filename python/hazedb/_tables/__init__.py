"""From the tables that users hold to Arrow streams, a column at a time."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy
import pyarrow
import pyarrow.compute

from .._optional import is_a
from .._options import ArrowStream
from ..errors import ArgumentError, InputError
from . import astropy_tables, frames, units
from .columns import Column, column_of, to_arrow

if TYPE_CHECKING:
    from .._native import InputSettings


def prepared(
    data: Any, keywords: dict[str, Any], file: InputSettings | None
) -> list[Path] | ArrowStream:
    """Paths or a stream. The rows are to go into `file`, and `keywords` may gain a unit."""
    if isinstance(data, str | os.PathLike):
        return [Path(data)]
    if is_a(data, "pandas", "DataFrame"):
        return _table(frames.columns(data, keywords))
    if is_a(data, "dask.dataframe", "DataFrame"):
        raise TypeError("give a Dask frame to hazedb.dask.build(), or compute() it first")
    if is_a(data, "polars", "DataFrame"):
        return frames.of_polars(data)
    if is_a(data, "astropy.table", "Table"):
        return _table(units.settled(astropy_tables.columns(data), keywords, file))
    if isinstance(data, numpy.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names if data[name].ndim == 1}
    if isinstance(data, Mapping):
        columns = [column_of(str(name), values) for name, values in data.items()]
        return _table(units.settled(columns, keywords, file))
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


def of_ids(ids: Any) -> ArrowStream:
    """A table of the distinct ids, as text."""
    if isinstance(ids, str | int | numpy.integer):
        ids = [ids]
    elif hasattr(ids, "columns"):
        ids = _column_of_ids(ids if hasattr(ids, "__getitem__") else pyarrow.table(ids))
    elif isinstance(ids, bytes | Mapping) or not isinstance(ids, Iterable):
        raise TypeError(f"give an id or several, and not {type(ids).__name__}")
    elif not hasattr(ids, "dtype") and not hasattr(ids, "type"):
        ids = list(ids)
    try:
        texts = to_arrow(ids).cast(pyarrow.large_string())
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
