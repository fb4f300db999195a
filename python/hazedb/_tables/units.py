"""Turns the Astropy units of positions and errors into what the library takes.

On the sphere that is degrees, and errors with a factor to metres. Flat space has no unit of its
own, so there the first coordinate's serves, or else that of the reference system.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pyarrow
import pyarrow.compute

from .._native import SPHERE_RADIUS
from ..errors import InputError
from .columns import Column

if TYPE_CHECKING:
    from .._native import InputSettings

_METRES_TO_A_DEGREE = math.radians(SPHERE_RADIUS)
_METRES_TO_A_MAS = _METRES_TO_A_DEGREE / 3.6e6

# The names that the library reads unless it is told others.
_FLAT_POSITIONS = ["x", "y", "z", *(f"x{axis}" for axis in range(1, 129))]
_EARTH_POSITIONS = ["lon", "longitude", "lng", "long", "lat", "latitude"]
_SKY_POSITIONS = [
    *("ra", "raj2000", "_raj2000", "ra_icrs", "radeg"),
    *("dec", "dej2000", "decj2000", "_dej2000", "de_icrs", "dedeg"),
]
_ERRORS = ["radius", "sigma", "sigma_x", "sigma_y", "sigma_z", "semi_major", "semi_minor"]
_GAIA_ERRORS = ["ra_error", "dec_error"]


def settled(
    columns: list[Column], keywords: dict[str, Any], file: InputSettings | None
) -> list[Column]:
    """Converts the columns in place, and may set `error_unit`. If that is given, it stands."""
    if all(column.unit is None for column in columns):
        return columns
    ignored = {name.lower() for name in _names(keywords.get("ignore"))}
    _settle([column for column in columns if column.name.lower() not in ignored], keywords, file)
    return columns


def _settle(columns: list[Column], keywords: dict[str, Any], file: InputSettings | None) -> None:
    positions, on_sphere = _positions(columns, keywords, file)
    if positions and keywords.get("crs") is not None:
        on_sphere = on_sphere or positions[0].unit.is_equivalent("deg")
    flat_unit = None if on_sphere or not positions else positions[0].unit
    for column in positions:
        _convert(column, "deg" if on_sphere else flat_unit)
    if keywords.get("error_unit") is None:
        _settle_errors(columns, keywords, file, on_sphere=on_sphere, flat_unit=flat_unit)
    usual_angle = ["angle"] if _has(columns, ["semi_major"]) else []
    for column in _with_units(columns, _names(keywords.get("ellipse"))[2:] or usual_angle):
        _convert(column, "deg")


def _positions(
    columns: list[Column], keywords: dict[str, Any], file: InputSettings | None
) -> tuple[list[Column], bool]:
    """The columns of the position that have units, and whether it is on the sphere."""
    if keywords.get("lonlat") is not None:
        return _with_units(columns, _names(keywords["lonlat"])), True
    if keywords.get("coords") is not None:
        return _with_units(columns, _names(keywords["coords"])), False
    if file is not None and _has(columns, file["position_columns"]):
        return _with_units(columns, file["position_columns"]), file["on_sphere"]
    if len(_named(columns, _EARTH_POSITIONS)) >= 2:
        return _with_units(columns, _EARTH_POSITIONS), True
    is_flat = bool(_named(columns, _FLAT_POSITIONS)) and not _has(columns, _GAIA_ERRORS)
    if len(_named(columns, _SKY_POSITIONS)) >= 2 and not is_flat:
        return _with_units(columns, _SKY_POSITIONS), True
    return _with_units(columns, _FLAT_POSITIONS), False


def _settle_errors(
    columns: list[Column],
    keywords: dict[str, Any],
    file: InputSettings | None,
    *,
    on_sphere: bool,
    flat_unit: Any,
) -> None:
    names = _error_names(columns, keywords, file)
    errors = _with_units(columns, names)
    if flat_unit is None and not on_sphere:
        # The library converts them if it knows the unit of the axes.
        for column in errors:
            column.metadata = {"unit": str(column.unit)}
        return
    if not errors:
        return
    factors = [_factor(column, flat_unit) for column in errors]
    if file is not None and file["error_unit"] is not None:
        # A remembered `missing` is in this unit. Giving a unit displaces the remembered level.
        wanted = keywords["error_unit"] = file["error_unit"]
        if keywords.get("error_level") is None:
            keywords["error_level"] = file["error_level"]
    elif names is _GAIA_ERRORS or (file is not None and names[0].lower() in _GAIA_ERRORS):
        wanted = _METRES_TO_A_MAS
    elif file is not None:
        wanted = 1.0
    else:
        wanted = keywords["error_unit"] = factors[0]
    for column, factor in zip(errors, factors, strict=True):
        _scale(column, factor / wanted)


def _error_names(
    columns: list[Column], keywords: dict[str, Any], file: InputSettings | None
) -> list[str]:
    named = _names(keywords.get("radius")) + _names(keywords.get("sigma"))
    named += _names(keywords.get("ellipse"))[:2]
    if named:
        return named
    if file is not None and _has(columns, file["error_columns"]):
        return file["error_columns"]
    return _GAIA_ERRORS if _has(columns, _GAIA_ERRORS) else _ERRORS


def _factor(column: Column, flat_unit: Any) -> float:
    """An error's unit in that of the coordinates, or on the sphere in metres."""
    lengths = {"m": 1.0, "deg": _METRES_TO_A_DEGREE} if flat_unit is None else {flat_unit: 1.0}
    for unit, length in lengths.items():
        if column.unit.is_equivalent(unit):
            return float(column.unit.to(unit)) * length
    raise InputError(
        f"the error column {column.name!r} is in {column.unit}, which does not convert to "
        f"{' or '.join(map(str, lengths))}; convert it, or say what it means with error_unit="
    )


def _convert(column: Column, unit: Any) -> None:
    if column.unit.is_equivalent(unit):
        _scale(column, column.unit.to(unit))
    elif column.unit.physical_type != "unknown":
        raise InputError(
            f"the column {column.name!r} is in {column.unit}, which does not convert to {unit}"
        )


def _scale(column: Column, factor: float) -> None:
    if not math.isclose(factor, 1.0, rel_tol=1e-14):
        column.values = pyarrow.compute.multiply(column.values.cast(pyarrow.float64()), factor)


def _names(value: str | Iterable[str] | None) -> list[str]:
    return [value] if isinstance(value, str) else list(value or [])


def _named(columns: list[Column], names: list[str]) -> list[Column]:
    """In the order of the names, whatever their letter case."""
    by_name = {column.name.lower(): column for column in columns}
    return [by_name[name] for name in dict.fromkeys(map(str.lower, names)) if name in by_name]


def _has(columns: list[Column], names: list[str]) -> bool:
    return 0 < len(names) == len(_named(columns, names))


def _with_units(columns: list[Column], names: list[str]) -> list[Column]:
    return [
        column
        for column in _named(columns, names)
        if column.unit not in (None, "") and pyarrow.types.is_primitive(column.values.type)
    ]
