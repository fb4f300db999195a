"""The columns of an Astropy table."""

from __future__ import annotations

from typing import Any

import numpy

from .._optional import is_a
from .columns import Column, column_of


def columns(table: Any) -> list[Column]:
    """Those with one value in a row. A `SkyCoord` gives two, such as `ra` and `dec`."""
    found = []
    for name, values in table.columns.items():
        if len(values.shape) != 1:
            continue
        if is_a(values, "astropy.coordinates", "SkyCoord"):
            found.extend(_angles(name, values, table.colnames))
        elif is_a(values, "astropy.time", "Time"):
            found.append(column_of(name, values.utc.datetime64))
        elif isinstance(values, numpy.ndarray):
            found.append(column_of(name, values))
    return found


def _angles(name: str, coordinates: Any, taken: list[str]) -> list[Column]:
    found = []
    for component, role in coordinates.representation_component_names.items():
        if role in ("lon", "lat"):
            own_name = f"{name}.{component}" if component in taken else component
            found.append(column_of(own_name, getattr(coordinates, component)))
    return found
