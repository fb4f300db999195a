"""The names by which the library finds columns, as `docs/input.md` lists them.

Ids and units are converted before the library sees a table, so the package must know them too.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from ._settings import FileSettings
from .errors import ArgumentError

LONGITUDES = ["lon", "longitude", "lng", "long"]
LATITUDES = ["lat", "latitude"]
ASCENSIONS = ["ra", "raj2000", "_raj2000", "ra_icrs", "radeg"]
DECLINATIONS = ["dec", "dej2000", "decj2000", "_dej2000", "de_icrs", "dedeg"]
LETTERED_AXES = ["x", "y", "z"]
NUMBERED_AXES = [f"x{axis}" for axis in range(1, 129)]


@dataclass(frozen=True)
class Preset:
    id: str
    position: tuple[str, str]
    #: The lengths by which it is recognised.
    errors: tuple[str, ...]
    optional_errors: tuple[str, ...] = ()
    angle: str | None = None
    #: That of its errors. A flat preset has none.
    unit: str | None = "m"
    needs_errors: bool = True


_PLACE = ("longitude", "latitude")
_NANOMETRES = ("x [nm]", "y [nm]")
_DEPTH = ("uncertainty_z [nm]",)
_PRESETS = [
    # Darwin Core
    Preset(
        "gbifID",
        ("decimalLongitude", "decimalLatitude"),
        ("coordinateUncertaintyInMeters",),
        needs_errors=False,
    ),
    # iNaturalist
    Preset("id", _PLACE, ("public_positional_accuracy",), ("positional_accuracy",)),
    Preset("id", _PLACE, ("positional_accuracy",)),
    # USGS
    Preset("id", _PLACE, ("horizontalError",), unit="km"),
    # Argos (Wildlife Computers)
    Preset(
        "id",
        _PLACE,
        ("Error Semi-major axis", "Error Semi-minor axis"),
        angle="Error Ellipse orientation",
    ),
    # Argos (Movebank)
    Preset(
        "event-id",
        ("location-long", "location-lat"),
        ("argos:semi-major", "argos:semi-minor"),
        angle="argos:orientation",
        needs_errors=False,
    ),
    # ThunderSTORM
    Preset("id", _NANOMETRES, ("uncertainty [nm]",), _DEPTH, unit=None),
    Preset("id", _NANOMETRES, ("uncertainty_xy [nm]",), _DEPTH, unit=None),
    # Gaia
    Preset("source_id", ("ra", "dec"), ("ra_error", "dec_error"), unit="mas"),
]
_SEPARATORS = str.maketrans("", "", " -_.:")


def plain(name: object) -> str:
    """Without letter case and spaces, which do not matter."""
    return "".join(str(name).lower().split())


def listed(value: str | Iterable[str] | None) -> list[str]:
    return [value] if isinstance(value, str) else list(value or [])


def find(names: Iterable[str], wanted: Iterable[str]) -> list[str]:
    """Those of the wanted that are there, in their order and as the table spells them."""
    exact = {plain(name): name for name in names}
    loose = {key.translate(_SEPARATORS): name for key, name in exact.items()}
    found = []
    for key in map(plain, wanted):
        # Movebank's names, which alone have dashes or colons, are often respelled.
        if key in exact:
            found.append(exact[key])
        elif ("-" in key or ":" in key) and key.translate(_SEPARATORS) in loose:
            found.append(loose[key.translate(_SEPARATORS)])
    return found


def has(names: Iterable[str], wanted: Sequence[str]) -> bool:
    return 0 < len(wanted) == len(find(names, wanted))


def preset_of(
    names: list[str], keywords: dict[str, Any], file: FileSettings | None
) -> Preset | None:
    chosen = keywords.get("preset") or (file and file.preset)
    if chosen is not None and plain(chosen) in ("none", "off"):
        return None
    for preset in _PRESETS:
        if has(names, preset.errors) and (chosen is not None or has(names, preset.position)):
            return preset
    without_errors = (preset for preset in _PRESETS if not preset.needs_errors)
    return next((preset for preset in without_errors if has(names, preset.position)), None)


def id_among(names: list[str], keywords: dict[str, Any], file: FileSettings | None) -> str | None:
    if keywords.get("id") is not None:
        return next(iter(find(names, [keywords["id"]])), None)
    wanted = listed(None if file is None else file.id_column)
    for preset in _PRESETS:
        # A geometry may stand for the position.
        is_its = has(names, preset.errors) or has(names, preset.position)
        if is_its and preset_of([*names, *preset.position], keywords, file) == preset:
            wanted.append(preset.id)
    return next(iter(find(names, [*wanted, "id"])), None)


def axes_among(names: list[str], file: FileSettings | None) -> list[str]:
    """The columns of a query's points, axis by axis. Unknown names stand in their own order."""
    dimensions = len(names) if file is None else file.dimensions
    flat = [LETTERED_AXES, NUMBERED_AXES, [*_NANOMETRES, "z [nm]"]]
    on_sphere: list[Sequence[str]] = [
        *product(LONGITUDES, LATITUDES),
        *product(ASCENSIONS, DECLINATIONS),
        *(preset.position for preset in _PRESETS if preset.unit is not None),
    ]
    choices: list[Sequence[str]] = [axes[:dimensions] for axes in flat if len(axes) >= dimensions]
    if file is None:
        choices = [*on_sphere, *choices]
    elif file.on_sphere:
        choices = [file.position_columns, *on_sphere, *choices]
    else:
        choices = [file.position_columns, *choices, *on_sphere]
    for axes in choices:
        if has(names, axes):
            return find(names, axes)
    # Its place may then be that of another axis.
    for axes in choices:
        for place, name in enumerate(names):
            if find([name], axes) and not find([name], axes[place : place + 1]):
                raise ArgumentError(
                    f"the columns {names} have {name!r} without all of {list(axes)}; rename them, "
                    "or give an array with the axes in order"
                )
    return names
