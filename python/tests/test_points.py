"""Points in the forms that users hold them in."""

from typing import Any

import geopandas
import pandas
import polars
import pyarrow
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.table import QTable, Table

import hazedb
from support import column, exported

#: Each lies where the other would with its axes swapped.
PLACES = pandas.DataFrame({"id": [1, 2], "lat": [50.0, 10.0], "lon": [10.0, 50.0]})
SKY = SkyCoord([10, 50], [50, 10], unit="deg")
POINTS = geopandas.GeoSeries.from_xy([10, 50], [50, 10], crs=4326)


def nearest(db: hazedb.Database, at: Any) -> list[int]:
    found = column(db.knn(at, 1, 0.5), "id_1")
    assert column(db.rank(at, 1), "id") == found
    return found


@pytest.mark.parametrize(
    "at",
    [
        PLACES,
        PLACES[["lat", "lon"]],
        PLACES.rename(columns={"lat": "decimalLatitude", "lon": "decimalLongitude"}),
        PLACES.rename(columns={"lat": "DEC", "lon": "RA"}),
        PLACES.to_dict("list"),
        PLACES.to_dict("records"),
        PLACES.to_records(),
        polars.from_pandas(PLACES),
        pyarrow.table(PLACES),
        Table.from_pandas(PLACES),
        QTable({"dec": SKY.dec.to("rad"), "ra": SKY.ra.to("hourangle")}),
        Table({"place": SKY.galactic}),
        SKY.galactic,
        list(SKY),
        POINTS.to_crs(3857).values,
        POINTS.to_numpy(),
    ],
)
def test_axes_are_found_by_name(at: Any) -> None:
    assert nearest(hazedb.build(PLACES, "a"), at) == [1, 2]


def test_one_point_with_names_or_a_frame() -> None:
    db = hazedb.build(PLACES, "a")
    points: list[Any] = [PLACES.iloc[0], {"lat": 50, "lon": 10}, SKY[0].galactic]
    for point in points:
        assert nearest(db, point) == [1]
        assert column(db.range(hazedb.circle(point, "1m")), "id") == [1]
    assert len(db.range(POINTS.to_crs(3857).buffer(10).values)) == 2


def test_flat_axes_have_the_builds_names_or_the_usual_ones() -> None:
    own = PLACES.rename(columns={"lat": "north", "lon": "east"})
    db = hazedb.build(own, "a", coords=["east", "north"])
    assert nearest(db, own) == nearest(db, {"y": [50, 10], "x": [10, 50]}) == [1, 2]
    assert nearest(db, pandas.DataFrame({"b": [10], "a": [50]}).rename_axis("row")) == [1]
    with pytest.raises(hazedb.ArgumentError, match="'north' without all"):
        db.knn(own[["north", "id"]], 1, 0.5)
    with pytest.warns(hazedb.DataWarning, match="unit of the file's axes"):
        assert nearest(db, {"x": [10] * units.m, "y": [0.05] * units.km}) == [1]
    with pytest.raises(hazedb.ArgumentError, match="on the sphere"):
        db.knn(SKY, 1, 0.5)


def test_other_forms_name_their_remedy() -> None:
    with pytest.raises(hazedb.ArgumentError, match="one of its points"):
        hazedb.circle(SKY, 1)
    with pytest.raises(TypeError, match="degrees or a SkyCoord"):
        hazedb.circle((1 * units.deg, 2 * units.deg), 1)
    with pytest.raises(TypeError, match="give its numbers"):
        hazedb.build(PLACES, "a").knn(Table.from_pandas(PLACES)[0], 1, 0.5)
    with pytest.raises(hazedb.InputError, match="two angles"):
        hazedb.build(SkyCoord([1], [2], unit="deg", frame="altaz"), "b")


def test_points_alone_build_a_file_and_the_sky_is_in_icrs() -> None:
    tables = [Table({"place": SKY.fk4}), {"place": SKY.galactic}, Table({"place": SKY.fk5.frame})]
    for data in [POINTS, POINTS.values, SKY, SKY.fk4, *tables]:
        found = exported(hazedb.build(data, "a", force=True))
        assert found["lon"] + found["lat"] == pytest.approx([10, 50, 50, 10], abs=1e-8)
    both = Table({"old": SKY[::-1].fk4, "new": SKY})
    assert nearest(hazedb.build(both, "b", lonlat=["new.ra", "new.dec"]), both) == [1, 2]
