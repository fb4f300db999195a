"""Turns the Astropy units of positions and errors into what the library takes.

On the sphere that is degrees, and errors with a factor to metres. Flat space has no unit of its
own, so there that of the reference system serves, or else the first coordinate's.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, TypeAlias

import pyarrow
import pyarrow.compute

from .. import _names
from .._names import Preset, listed
from .._native import SPHERE_RADIUS
from .._settings import FileSettings
from ..errors import InputError
from .columns import Column

#: Takes a warning's topic and its text.
Warn: TypeAlias = Callable[[str, str], None]

_METRES_TO_A_DEGREE = math.radians(SPHERE_RADIUS)
_METRES_TO_A_PRESET_UNIT = {"m": 1.0, "km": 1000.0, "mas": _METRES_TO_A_DEGREE / 3.6e6}

# The names that the library reads unless it is told others.
_FLAT_POSITIONS = _names.LETTERED_AXES + _names.NUMBERED_AXES
_CORNERS = [axis + end for end in ("min", "max") for axis in _FLAT_POSITIONS]
_EARTH_POSITIONS = _names.LONGITUDES + _names.LATITUDES
_SKY_POSITIONS = _names.ASCENSIONS + _names.DECLINATIONS
_ERRORS = ["radius", "sigma", "sigma_x", "sigma_y", "sigma_z", "semi_major", "semi_minor"]


def settle(
    columns: list[Column], keywords: dict[str, Any], file: FileSettings | None, warn: Warn
) -> None:
    """Converts the columns in place, and may set `error_unit`. If that is given, it stands."""
    if all(column.unit is None for column in columns):
        return
    ignored = _names.find(_names_of(columns), listed(keywords.get("ignore")))
    columns = [column for column in columns if column.name not in ignored]
    preset = _names.preset_of(_names_of(columns), keywords, file)
    crs = keywords.get("crs")
    axis_unit = _axis_unit(file.crs if crs is None and file is not None else crs)

    names, on_sphere = _position_names(columns, keywords, file, preset, axis_unit)
    named_errors = _named_errors(columns, keywords, file)
    if not on_sphere and not named_errors and preset is None:
        names = names + _CORNERS
    positions = _with_units(columns, names)
    if file is not None:
        on_sphere = file.on_sphere
    elif positions and crs is not None:
        on_sphere = on_sphere or positions[0].unit.is_equivalent("deg")

    flat_unit = None if on_sphere else axis_unit
    if not on_sphere and flat_unit is None and positions:
        flat_unit = positions[0].unit
        if file is not None or crs is not None:
            _warn_of_unknown_unit(positions[0], warn)
    for column in positions:
        _convert(column, "deg" if on_sphere else flat_unit)

    usual_errors = _ERRORS if preset is None else [*preset.errors, *preset.optional_errors]
    errors = _with_units(columns, named_errors or usual_errors)
    if errors and keywords.get("error_unit") is None:
        # A remembered unit would displace the one that a column states.
        remembers_unit = file is not None and file.error_unit is not None
        if on_sphere or (flat_unit is not None and (positions or remembers_unit)):
            _scale_errors(errors, keywords, file, preset, flat_unit)
        else:
            _state_units(errors, file, warn)
    for column in _with_units(columns, _angle_names(columns, keywords, file, preset)):
        _convert(column, "deg")


def settle_points(axes: list[Column], file: FileSettings, warn: Warn) -> None:
    """Converts the columns of a query's points in place."""
    with_units = _with_units(axes, _names_of(axes))
    if not with_units:
        return
    unit = "deg" if file.on_sphere else _axis_unit(file.crs)
    if unit is None:
        unit = with_units[0].unit
        _warn_of_unknown_unit(with_units[0], warn)
    for column in with_units:
        _convert(column, unit)


def _axis_unit(crs: Any) -> Any:
    """That of a projected system, if pyproj is there and knows the system."""
    if crs is None:
        return None
    try:
        import pyproj

        system = pyproj.CRS(crs)
    except (ImportError, RuntimeError):  # pyproj's errors are of the second kind.
        return None
    from astropy import units

    metres = system.axis_info[0].unit_conversion_factor if system.is_projected else None
    return None if metres is None else units.Unit(metres * units.m)


def _warn_of_unknown_unit(column: Column, warn: Warn) -> None:
    warn(
        "unknown-unit",
        f"the column {column.name!r} is in {column.unit}, but the unit of the file's axes is not "
        "known, so it is taken to be the same; convert to the file's unit, and give plain numbers",
    )


def _position_names(
    columns: list[Column],
    keywords: dict[str, Any],
    file: FileSettings | None,
    preset: Preset | None,
    axis_unit: Any,
) -> tuple[list[str], bool]:
    """Those that the position may have, and whether it is on the sphere."""
    if keywords.get("lonlat") is not None:
        return listed(keywords["lonlat"]), True
    if keywords.get("coords") is not None:
        return listed(keywords["coords"]), False
    if file is not None and _has(columns, file.position_columns):
        return file.position_columns, file.on_sphere
    if preset is not None:
        return list(preset.position), preset.unit is not None
    if axis_unit is None and len(_named(columns, _EARTH_POSITIONS)) >= 2:
        return _EARTH_POSITIONS, True
    is_flat = bool(_named(columns, _FLAT_POSITIONS + _CORNERS))
    if len(_named(columns, _SKY_POSITIONS)) >= 2 and not is_flat:
        return _SKY_POSITIONS, True
    return _FLAT_POSITIONS, False


def _named_errors(
    columns: list[Column], keywords: dict[str, Any], file: FileSettings | None
) -> list[str]:
    named = listed(keywords.get("radius")) + listed(keywords.get("sigma"))
    named += listed(keywords.get("ellipse"))[:2]
    if not named and file is not None and _has(columns, file.error_columns):
        return file.error_columns
    return named


def _angle_names(
    columns: list[Column],
    keywords: dict[str, Any],
    file: FileSettings | None,
    preset: Preset | None,
) -> list[str]:
    if keywords.get("ellipse") is not None:
        return listed(keywords["ellipse"])[2:]
    if file is not None and file.angle_column is not None and _has(columns, file.error_columns):
        return [file.angle_column]
    if preset is not None:
        return listed(preset.angle)
    return ["angle"] if _has(columns, ["semi_major"]) else []


def _state_units(errors: list[Column], file: FileSettings | None, warn: Warn) -> None:
    """For errors beside plain coordinates. The library converts them if it knows the axes' unit."""
    for column in errors:
        _convert(column, errors[0].unit)
        column.metadata = {"unit": str(errors[0].unit)}
    if file is not None and (file.crs is None or file.error_unit is not None):
        _warn_of_unknown_unit(errors[0], warn)


def _scale_errors(
    errors: list[Column],
    keywords: dict[str, Any],
    file: FileSettings | None,
    preset: Preset | None,
    flat_unit: Any,
) -> None:
    factors = [_factor(column, flat_unit) for column in errors]
    is_of_preset = preset is not None and bool(_named(errors, preset.errors))
    if file is not None and file.error_unit is not None:
        # A remembered `missing` is in this unit. Giving a unit displaces the remembered level.
        wanted = keywords["error_unit"] = file.error_unit
        if keywords.get("error_level") is None:
            keywords["error_level"] = file.error_level
    elif is_of_preset and preset is not None and preset.unit is not None:
        wanted = _METRES_TO_A_PRESET_UNIT[preset.unit]
        for column in errors:
            column.metadata = {"unit": preset.unit}
    elif file is not None:
        wanted = 1.0
    else:
        wanted = keywords["error_unit"] = factors[0]
    for column, factor in zip(errors, factors, strict=True):
        _scale(column, factor / wanted)
    if isinstance(keywords.get("missing"), Real):
        keywords["missing"] *= factors[0] / wanted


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


def _names_of(columns: list[Column]) -> list[str]:
    return [column.name for column in columns]


def _named(columns: list[Column], names: Iterable[str]) -> list[Column]:
    """In the order of the names."""
    by_name = {column.name: column for column in columns}
    return [by_name[name] for name in dict.fromkeys(_names.find(by_name, names))]


def _has(columns: list[Column], names: list[str]) -> bool:
    return _names.has(_names_of(columns), names)


def _with_units(columns: list[Column], names: list[str]) -> list[Column]:
    return [
        column
        for column in _named(columns, names)
        if column.unit not in (None, "") and pyarrow.types.is_primitive(column.values.type)
    ]
