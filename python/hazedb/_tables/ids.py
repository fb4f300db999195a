"""Ids that are floats, as pandas makes of integers after any blank."""

from __future__ import annotations

from typing import Any

import numpy
import pyarrow

from ..errors import InputError


def without_floats(ids: Any) -> Any:
    """An Arrow column with its whole floats as integers, so that 1.0 is the object 1."""
    kind = ids.type.value_type if pyarrow.types.is_dictionary(ids.type) else ids.type
    if not pyarrow.types.is_floating(kind):
        return ids
    floats = ids.cast(kind).to_numpy(zero_copy_only=False)
    is_blank = numpy.isnan(floats)
    is_whole = numpy.isfinite(floats) & (floats == numpy.floor(floats))
    wholes = numpy.where(is_whole, floats, 0)
    is_rounded = numpy.abs(wholes) >= 2.0 ** (numpy.finfo(floats.dtype).nmant + 1)
    if is_rounded.any():
        raise InputError(
            f"the id {wholes[is_rounded][0]} is a float too large to be exact; read the ids as "
            'integers or text, as with dtype="Int64" in pandas'
        )
    integers = wholes.astype(numpy.int64)
    if (is_whole | is_blank).all():
        return pyarrow.array(integers, mask=is_blank)
    # An id's spelling must not depend on the others in its table.
    return pyarrow.array(
        numpy.where(is_whole, integers.astype(str), floats.astype(str)), mask=is_blank
    )
