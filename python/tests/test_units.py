"""No Astropy unit is dropped in silence."""

import math
import sys
from typing import Any

import pytest
from astropy import units

import hazedb
from support import exported

PLACE = ["longitude", "latitude"]
#: Each preset's position, errors, and their usual unit.
SOURCES = [
    (["decimalLongitude", "decimalLatitude"], ["coordinateUncertaintyInMeters"], units.m),
    (PLACE, ["public_positional_accuracy", "positional_accuracy"], units.m),
    (PLACE, ["horizontalError"], units.km),
    (PLACE, ["Error Semi-major axis", "Error Semi-minor axis"], units.m),
    (["location_long", "location_lat"], ["argos_semi_major", "argos_semi_minor"], units.m),
    (["ra", "dec"], ["ra_error", "dec_error"], units.mas),
]


@pytest.mark.parametrize(("position", "errors", "usual"), SOURCES)
def test_a_presets_columns_follow_their_units(
    position: list[str], errors: list[str], usual: Any
) -> None:
    angles = [*position, "Error Ellipse orientation", "argos_orientation"]
    plain = {**{name: [30.0] for name in angles}, **{name: [500.0] for name in errors}}
    other = units.arcsec if usual == units.mas else units.cm
    given = {name: units.Quantity([30.0], "deg").to("rad") for name in angles}
    given |= {name: units.Quantity([500.0], usual).to(other) for name in errors}
    expected = exported(hazedb.build({"source_id": [1], **plain}, "a", id="source_id"))
    db = hazedb.build({"source_id": [1], **given}, "b", id="source_id")
    db.insert({"source_id": [2], **given})
    db.insert({"source_id": [3], **plain})
    found = exported(db)
    for name in expected.keys() - {"id"}:
        assert found[name] == pytest.approx(expected[name] * 3), name


def test_a_presets_error_that_is_forced_named_or_missing() -> None:
    quakes = {"id": [1, 2], "a": [1, 1], "b": [2, 2], "horizontalError": [500, math.nan] * units.m}
    db = hazedb.build(quakes, "a", preset="usgs", lonlat=["a", "b"], missing=7)
    db.insert(quakes, replace=True)
    assert exported(db)["sigma"] == pytest.approx([500, 7])
    plain = {"id": [1], "longitude": [1], "latitude": [2], "horizontalError": [3]}
    db = hazedb.build(plain, "b", radius="horizontalError")
    db.insert({**plain, "id": [2], "horizontalError": [500] * units.m})
    assert exported(db)["radius"] == pytest.approx([3000, 500])


def test_corners_and_molecules_take_the_first_unit() -> None:
    low = {"xmin": [1] * units.um, "ymin": [2000] * units.nm}
    found = exported(hazedb.build({**low, "xmax": [3000] * units.nm, "ymax": [4] * units.um}, "a"))
    assert found["ymin"] + found["xmax"] == pytest.approx([2, 3])
    spot = {"x [nm]": [1] * units.nm, "y [nm]": [1] * units.nm, "uncertainty [nm]": [1] * units.um}
    assert exported(hazedb.build(spot, "b"))["sigma"] == pytest.approx([1000])


def test_an_insert_warns_if_the_files_unit_is_unknown() -> None:
    db = hazedb.build({"id": [1], "x": [1] * units.um, "sigma": [1]}, "a")
    for more in [{"x": [1] * units.nm, "sigma": [1]}, {"x": [1], "sigma": [1] * units.nm}]:
        with pytest.warns(hazedb.DataWarning, match="is in nm, but the unit of the file's"):
            db.insert({"id": [2], **more}, replace=True)


def test_a_reference_system_gives_the_unit(monkeypatch: pytest.MonkeyPatch) -> None:
    site = {"x": [500] * units.km, "y": [5500] * units.km, "radius": [2] * units.km}
    db = hazedb.build({"id": [1], **site}, "a", crs=25832)
    db.insert({"id": [2], **site})
    db.insert({"id": [3], "x": [5e5], "y": [5.5e6], "radius": [2000] * units.m})
    found = exported(db)
    assert found["x"] + found["radius"] == pytest.approx([5e5] * 3 + [2000] * 3)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.warns(hazedb.DataWarning, match="is in km"):
        hazedb.build(site, "b", crs=25832)


def test_the_angle_of_a_remembered_ellipse() -> None:
    first = {"id": [1], "lon": [0], "lat": [0], "a": [2], "b": [1], "turn": [30]}
    db = hazedb.build(first, "a", ellipse=["a", "b", "turn"])
    db.insert({**first, "id": [2], "turn": [math.pi / 6] * units.rad})
    assert exported(db)["angle"] == pytest.approx([30, 30])
