"""One column, from whatever holds it to Arrow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy
import pyarrow
import pyarrow.compute

from .._optional import is_a
from ..errors import InputError

#: Python objects are converted so many at a time, since Ctrl-C works only in between.
_OBJECTS_AT_ONCE = 1 << 20
#: NumPy's units of time that Arrow lacks.
_COARSE_TIMES = ("Y", "M", "W", "h", "m")
#: What Arrow raises for values that have no one type.
_REFUSALS = (pyarrow.ArrowException, OverflowError, TypeError, ValueError)


@dataclass
class Column:
    name: str
    values: pyarrow.Array | pyarrow.ChunkedArray
    #: An Astropy unit.
    unit: Any = None
    metadata: dict[str, str] | None = None


def column_of(name: str, values: Any) -> Column:
    if isinstance(values, str) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) != 1:
        raise InputError(f"the column {name!r} is no list or array of one dimension")
    has_unit = is_a(values, "astropy.units", "Quantity") or is_a(values, "astropy.table", "Column")
    return Column(name, to_arrow(values), values.unit if has_unit else None)


def to_arrow(values: Any) -> pyarrow.Array | pyarrow.ChunkedArray:
    """Values of no one type become text, so a column that nothing reads cannot fail a build."""
    if isinstance(values, pyarrow.Array | pyarrow.ChunkedArray):
        return values
    if is_a(values, "polars", "Series"):
        return values.to_arrow()
    if is_a(values, "pandas", "Series") or is_a(values, "pandas", "Index"):
        values = values.to_numpy() if isinstance(values.dtype, numpy.dtype) else values.array
    try:
        if isinstance(values, numpy.ndarray):
            return _of_numpy(values)
        converted = pyarrow.array(values, from_pandas=True)
    except _REFUSALS:
        return _of_any(values)
    # Periods and intervals would be read as the numbers that they are stored as.
    is_of_pandas = getattr(converted.type, "extension_name", "").startswith("pandas.")
    return _of_any(values) if is_of_pandas else converted


def _of_numpy(array: Any) -> pyarrow.Array | pyarrow.ChunkedArray:
    mask = numpy.broadcast_to(array.mask, array.shape) if hasattr(array, "mask") else None
    values = numpy.asarray(getattr(array, "unmasked", array))
    if values.dtype.kind == "O":
        return _of_objects(values, mask)
    if values.dtype == numpy.longdouble:
        values = values.astype(float)
    if values.dtype.kind == "M" and numpy.datetime_data(values.dtype)[0] in _COARSE_TIMES:
        values = values.astype("datetime64[s]")
    # FITS is big-endian.
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    converted = pyarrow.array(values, mask=mask)
    if values.dtype.kind == "S":
        # FITS pads its text with spaces.
        return pyarrow.compute.ascii_rtrim(converted.cast(pyarrow.string()), " ")
    return converted


def _of_objects(values: Any, mask: Any) -> pyarrow.Array | pyarrow.ChunkedArray:
    chunks = []
    for start in range(0, len(values), _OBJECTS_AT_ONCE):
        part = slice(start, start + _OBJECTS_AT_ONCE)
        part_of_mask = None if mask is None else mask[part]
        chunks.append(pyarrow.array(values[part], mask=part_of_mask, from_pandas=True))
    if len({chunk.type for chunk in chunks}) == 1 and isinstance(chunks[0], pyarrow.Array):
        return pyarrow.chunked_array(chunks)
    return pyarrow.array(values, mask=mask, from_pandas=True)


def _of_any(values: Any) -> pyarrow.Array | pyarrow.ChunkedArray:
    return pyarrow.array([_text(value) for value in values], pyarrow.large_string())


def _text(value: Any) -> str | None:
    is_nan = isinstance(value, float) and value != value
    is_blank = type(value).__name__ in ("NoneType", "NAType", "NaTType", "MaskedConstant")
    if is_nan or is_blank:
        return None
    if isinstance(value, bytes):
        return value.decode("windows-1252", "replace").rstrip(" ")
    return str(value).encode(errors="replace").decode()
