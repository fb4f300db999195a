"""Reference systems, and regions in the forms that GeoPandas holds and writes."""

from pathlib import Path
from typing import Any

import geopandas
import numpy
import pandas
import pytest
import shapely
from astropy import units
from astropy.table import Table

import hazedb
from support import column, exported

UTM = 25832
#: New York, in US survey feet.
FEET = 2263


def sites() -> geopandas.GeoDataFrame:
    random = numpy.random.default_rng(1)
    points = geopandas.points_from_xy(random.uniform(9, 11, 400), random.uniform(50, 51, 400))
    return geopandas.GeoDataFrame({"id": range(400)}, geometry=points, crs=4326)


def districts() -> geopandas.GeoDataFrame:
    shapes = [shapely.box(9.2, 50.2, 9.9, 50.8), shapely.Point(10.5, 50.5).buffer(0.3)]
    # Short edges run alike in every projection.
    shapes = shapely.segmentize(shapes, 0.005)
    return geopandas.GeoDataFrame({"Name": ["west", "east"]}, geometry=shapes, crs=4326)


def pairs(rows: hazedb.Rows) -> set[tuple[str, int]]:
    return set(zip(column(rows, "region"), column(rows, "id"), strict=True))


@pytest.mark.parametrize("system", [4326, UTM])
def test_regions_are_reprojected_from_frames_and_files(system: int) -> None:
    db = hazedb.build(sites().to_crs(system), "a")
    assert db.info()["crs"] == f"EPSG:{system}"
    joined = sites().sjoin(districts())
    expected = set(zip(joined["Name"], joined["id"], strict=True))
    assert len(expected) > 100

    regions = districts().to_crs(3857)
    regions.to_file("regions.shp")
    regions.to_file("regions.gpkg", layer="districts")
    regions.head(1).to_file("regions.gpkg", layer="first")
    regions.to_parquet("regions.parquet")
    for given in [districts(), regions, "regions.shp", Path("regions.parquet")]:
        assert pairs(db.range(given)) == expected
    assert pairs(db.range("regions.gpkg", layer="districts")) == expected
    unstated = regions.set_crs(None, allow_override=True)
    spellings: list[Any] = [3857, "EPSG:3857", regions.crs, "regions.prj"]
    for crs in spellings:
        assert pairs(db.range(unstated, region_crs=crs)) == expected
    west = db.range(regions.geometry[0], region_crs=regions.crs)
    assert set(column(west, "id")) == {id for name, id in expected if name == "west"}


def test_labels_come_from_a_column_or_the_index() -> None:
    db = hazedb.build(sites(), "a")

    def labels(regions: Any, **keywords: Any) -> list[str]:
        return column(db.range(regions, top=1, **keywords), "region")

    regions = districts().assign(code=[7, 8]).set_axis(pandas.Index(["W", "E"], name="letter"))
    assert labels(regions, label="CODE") == ["7", "8"]
    assert labels(regions, label="letter") == labels(regions.geometry) == ["W", "E"]
    assert labels(regions.assign(Name=[None, "east"])) == ["W", "east"]
    with pytest.raises(hazedb.ArgumentError, match=r"'size' among .*'code'"):
        labels(regions, label="size")
    with pytest.warns(hazedb.DataWarning, match="1 feature without a polygon"):
        assert labels(regions.set_geometry([None, regions.geometry["E"]], crs=4326)) == ["east"]


@pytest.mark.parametrize(("own", "other"), [(4326, UTM), (UTM, 4326)])
def test_many_points_are_reprojected(own: int, other: int) -> None:
    db = hazedb.build(sites().to_crs(own), "a")
    assert column(db.knn(sites().head(5).to_crs(other), 1, 0.5), "id_1") == [0, 1, 2, 3, 4]


def test_an_export_is_given_its_system_again() -> None:
    db = hazedb.build(sites().to_crs(UTM), "a")
    for rows in [db.export(), hazedb.salvage("a")]:
        assert hazedb.build(rows, "b", force=True).info()["crs"] is None
        again = hazedb.build(rows, "c", crs=db.info()["crs"], force=True)
        assert pairs(again.range(districts())) == pairs(db.range(districts()))


def test_files_in_different_systems_are_not_joined() -> None:
    db = hazedb.build(sites().to_crs(UTM), "a")
    with pytest.raises(hazedb.ArgumentError, match=r"EPSG:25832 .* EPSG:3857"):
        db.join(hazedb.build(sites().to_crs(3857), "b"), within=1)
    with pytest.raises(hazedb.InputError, match="EPSG:3857"):
        db.insert(sites().to_crs(3857), replace=True)


def test_lengths_are_converted_to_the_unit_of_the_axes() -> None:
    place = {"x": [1e6, 1e6 + 100], "y": [2e5, 2e5]}
    for data, unit in [({"radius": [1, 1]}, "m"), ({"radius": [1, 1] * units.m}, None)]:
        with hazedb.build({**place, **data}, "a", crs=FEET, error_unit=unit, force=True) as db:
            assert exported(db)["radius"] == pytest.approx([3937 / 1200] * 2)
            assert len(db.join(within="33m", threshold=1)) == 1
            assert len(db.range(hazedb.circle((1e6, 2e5), 28 * units.m))) == 1
    degrees = Table({"x": [1.0] * units.deg, "y": [2.0] * units.deg, "sigma": [1.0] * units.km})
    assert exported(hazedb.build(degrees, "b", crs=4326))["sigma"] == [1000]


def test_wrap_takes_the_shorter_way() -> None:
    db = hazedb.build({"id": ["fiji", "ghana"], "lon": [179.5, 0], "lat": [0, 0]}, "a")
    box = shapely.Polygon([(170, -5), (-170, -5), (-170, 5), (170, 5)])
    with pytest.warns(hazedb.DataWarning, match="wrap=True"):
        assert column(db.range(box), "id") == ["ghana"]
    assert column(db.range(box, wrap=True), "id") == ["fiji"]


def test_errors_in_several_columns() -> None:
    table = Table(
        {
            "RA_ICRS": [0.5] * units.rad,
            "DE_ICRS": [1.0] * units.deg,
            "a": [2.0] * units.km,
            "b": [500.0] * units.m,
            "turn": [0.5] * units.rad,
            "rho": [0.25],
            "radius": [1.0] * units.solRad,
        }
    )
    found = exported(hazedb.build(table, "a", ellipse=["a", "b", "turn"], ignore="radius"))
    assert found["semi_major"] + found["semi_minor"] == pytest.approx([2000, 500])
    assert found["angle"] + found["lon"] == pytest.approx([numpy.degrees(0.5)] * 2)
    found = exported(hazedb.build(table, "b", sigma=["a", "b"], corr="rho", ignore=["radius"]))
    assert found["sigma_x"] + found["sigma_y"] + found["corr"] == pytest.approx([2000, 500, 0.25])
    assert "radius" not in exported(hazedb.build(table, "c", ignore="radius"))


def test_pixels_go_before_the_sky() -> None:
    sky = {"ra": [1.0] * units.deg, "dec": [2.0] * units.deg}
    pixels = {"x": [3.0] * units.pix, "y": [4.0] * units.pix, "sigma": [0.5] * units.pix}
    with pytest.warns(hazedb.DataWarning, match="space is flat"):
        assert exported(hazedb.build({**sky, **pixels}, "a"))["sigma"] == [0.5]
