"""The columns of an Astropy table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy

from .. import _names, _sky
from .._optional import is_a, is_sky
from .columns import Column, column_of


def columns(table: Any) -> list[Column]:
    """Those with one value in a row."""
    found = {}
    for name, values in table.columns.items():
        if len(values.shape) != 1:
            continue
        if is_a(values, "astropy.time", "Time"):
            found[name] = values.utc.datetime64
        elif isinstance(values, numpy.ndarray) or is_sky(values):
            found[name] = values
    return of_mapping(found)


def of_mapping(table: Mapping[Any, Any]) -> list[Column]:
    """A `SkyCoord` gives `ra` and `dec`, with its own name in front if they would be ambiguous."""
    has_several = sum(map(is_sky, table.values())) > 1
    is_ambiguous = has_several or bool(_names.find(map(str, table), ["ra", "dec"]))
    found = []
    for name, values in table.items():
        if is_sky(values):
            prefix = f"{name}." if is_ambiguous else ""
            ra, dec = _sky.in_icrs(values)
            found += [column_of(f"{prefix}ra", ra), column_of(f"{prefix}dec", dec)]
        else:
            found.append(column_of(str(name), values))
    return found
