"""Shapes of Dask graphs that reading and asking share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import pandas
import pyarrow
from dask.delayed import Delayed, delayed

#: One task merges so many results.
_FAN_IN = 16


def reduced(merge: Callable[..., Any], parts: Sequence[Delayed], *shared: Any) -> Delayed:
    """Calls `merge(*shared, neighbours)` until one result is left. The parts keep their order."""
    while len(parts) > 1:
        runs = [parts[start : start + _FAN_IN] for start in range(0, len(parts), _FAN_IN)]
        parts = [delayed(merge)(*shared, list(run)) for run in runs]
    return parts[0]


def whole(value: Any) -> Delayed:
    """A value that is in a graph once, however many tasks take it."""
    held: Delayed = delayed(value, traverse=False)
    return held


def frame_of(table: pyarrow.Table) -> pandas.DataFrame:
    """Its types follow from the schema alone, so that all partitions have the same."""
    nullable = {pyarrow.int64(): pandas.Int64Dtype(), pyarrow.bool_(): pandas.BooleanDtype()}
    frame: pandas.DataFrame = table.to_pandas()
    for field, column in zip(table.schema, table.columns, strict=True):
        if field.nullable and field.type in nullable:
            frame[field.name] = column.to_pandas(types_mapper=nullable.get)
    return frame
