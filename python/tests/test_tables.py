"""What real frames hold."""

import datetime
import decimal
import math
from pathlib import Path
from typing import Any

import geopandas
import numpy
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
import shapely
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from astropy.utils.masked import Masked

import hazedb
from support import EVERYWHERE, column, discs, exported, program

ARCSECOND = math.radians(6_371_008.8) / 3600


def built(data: Any, **options: Any) -> dict[str, list[Any]]:
    with hazedb.build(data, "built.haze", force=True, **options) as database:
        return exported(database)


def test_every_kind_of_table_gives_the_same_file() -> None:
    frame = discs(50)
    table = pyarrow.table(frame)
    frame[:20].to_parquet("one.parquet")
    frame[20:].to_parquet("two.parquet")
    expected = {**frame.to_dict("list"), "p": [1.0] * 50}
    for data in [
        frame,
        frame.convert_dtypes(),
        frame.convert_dtypes(dtype_backend="pyarrow"),
        frame.astype(object),
        frame.to_dict("list"),
        dict(frame.items()),
        frame.to_records(index=False),
        polars.from_pandas(frame),
        polars.from_pandas(frame).to_dict(),
        Table.from_pandas(frame),
        table,
        pyarrow.RecordBatchReader.from_batches(table.schema, table.to_batches(7)),
        ["one.parquet", Path("two.parquet")],
        Path().glob("*.parquet"),
    ]:
        assert built(data) == expected, type(data)
    assert built(frame[10:30:2]) == built(table.slice(10, 20).take([*range(0, 20, 2)]))
    assert built(table.slice(10, 5))["id"] == [10, 11, 12, 13, 14]


@pytest.mark.parametrize("kind", ["int8", "uint16", "int32", "int64", "uint64"])
def test_integer_ids_come_back_in_their_type(kind: str) -> None:
    limits = numpy.iinfo(kind)
    ids = numpy.array([limits.min, limits.max], kind)
    table = pyarrow.table({"id": ids, "x": [0, 1], "y": [0, 0], "sigma": [1, 1]})
    pyarrow.parquet.write_table(table, "a.parquet")
    for data in [table, "a.parquet"]:
        hazedb.build(data, "a", force=True).close()
        db = hazedb.open("a")
        assert sorted(column(db.range(EVERYWHERE), "id")) == ids.tolist()
        id_type = table["id"].type
        assert db.knn((0, 0), 2, 0.5).schema.types[:2] == [id_type] * 2
        assert db.rank((0, 0), 1).schema.field("id").type == id_type
        assert db.export().schema.field("id").type == id_type
    named = hazedb.build({"id": ["007"], "x": [0], "y": [0]}, "b")
    assert db.join(named, within=9).schema.types[:2] == [id_type, pyarrow.string()]


def test_ids_widen_with_what_is_inserted() -> None:
    db = hazedb.build({"id": numpy.array([1], "int8"), "x": [0], "y": [0]}, "a")
    db.insert({"id": ["2"], "x": [0], "y": [0]})
    assert db.export().schema.field("id").type == pyarrow.int8()
    db.insert({"id": [1000], "x": [0], "y": [0]})
    db.compact()
    assert exported(db)["id"] == [1, 2, 1000]
    db.close()
    Path("more.csv").write_text("id,x,y\n01,50,50\n")
    assert program("insert", "a", "more.csv").returncode == 0
    assert column(hazedb.open("a").range(hazedb.circle((0, 0), 1)), "id") == ["1", "1000", "2"]


def test_ids_of_text_stay_text() -> None:
    Path("a.csv").write_text("id,x\n1,0\n")
    assert built("a.csv")["id"] == ["1"]
    assert built({"id": ["007", "8"], "x": [0, 1]})["id"] == ["007", "8"]


def test_an_index_gives_ids_if_it_has_the_name_or_is_asked_for() -> None:
    frame = pandas.DataFrame({"x": [5.0, 6.0]}, index=[30, 40])
    assert built(frame)["id"] == [1, 2]
    assert built(frame, id="index")["id"] == [30, 40]
    assert built(frame.rename_axis("id"))["id"] == [30, 40]
    assert built(frame.rename_axis("tag"), id="tag")["id"] == [30, 40]
    levels = pandas.MultiIndex.from_tuples([("a", 1.0), ("b", 2.0)], names=["id", "y"])
    assert built(frame.set_axis(levels)) == {
        "id": ["a", "b"],
        "x": [5, 6],
        "y": [1, 2],
        "p": [1, 1],
    }


def test_blanks_are_skipped_with_a_warning_at_the_callers_line() -> None:
    frame = pandas.DataFrame(
        {
            "id": pandas.Categorical(["a", "b", "c", "d"]),
            "x": [0.0, numpy.nan, 2.0, 3.0],
            "radius": pandas.array([1, 1, None, 4], "Int64"),
        }
    )
    for data in [frame, polars.from_pandas(frame), frame.astype(object)]:
        with pytest.warns(hazedb.DataWarning) as caught:
            assert built(data)["id"] == ["a", "d"]
        topics = [getattr(warning.message, "topic", None) for warning in caught]
        assert topics == ["rows-without-position", "rows-without-error"]
        assert 'missing="point" or missing=NUMBER' in str(caught[1].message)
        assert caught[0].filename == __file__
    assert built(frame.drop(1), missing=9)["radius"] == [1, 9, 4]


def test_columns_that_nothing_reads_may_hold_anything() -> None:
    frame = pandas.DataFrame(
        {
            "x": [0.0, 1.0],
            "mixed": ["a", 1],
            "objects": [object(), {1}],
            "lists": [[1], [2, 3]],
            "huge": [1 << 70, 1],
            "complex": [1j, 2j],
            "surrogate": pandas.Series(["\udc80", "b"], dtype=object),
            "period": pandas.period_range("2020", periods=2, freq="Y"),
            "interval": pandas.interval_range(0, 2),
            "sparse": pandas.arrays.SparseArray([0, 1]),
            "nothing": [None, None],
            "long": numpy.ones(2, numpy.longdouble),
            "half": numpy.ones(2, numpy.float16),
            "decimal": [decimal.Decimal(1), decimal.Decimal(2)],
            "zoned": pandas.date_range("2020", periods=2, tz="Asia/Tokyo"),
            7: [True, False],
        }
    )
    assert built(frame)["x"] == [0, 1]
    odd = polars.DataFrame(
        {
            "x": [0.0, 1.0],
            "nothing": [None, None],
            "lists": [[None], [None]],
            "structs": [{"a": 1}, {"a": 2}],
            "wide": polars.Series([1, 2], dtype=polars.Int128),
            "objects": polars.Series([object(), object()], dtype=polars.Object),
            "enum": polars.Series(["a", "b"], dtype=polars.Enum(["a", "b"])),
            "time": [datetime.time(1), datetime.time(2)],
        }
    )
    assert built(odd)["x"] == [0, 1]


def test_a_geodataframe_gives_its_points_and_its_space() -> None:
    points = [shapely.Point(174.5, -41.25), None, shapely.Point(), shapely.Point(1, 2)]
    frame = geopandas.GeoDataFrame({"radius": [1, 2, 3, 4]}, geometry=points, crs=4326)
    frame["buffered"] = shapely.buffer(points, 1)
    with pytest.warns(hazedb.DataWarning, match="2 rows without a position"):
        found = built(frame)
    assert (found["lon"], found["lat"], found["id"]) == ([174.5, 1], [-41.25, 2], [1, 4])

    projected = frame.iloc[[3]].to_crs(3857)
    assert built(projected)["x"] == projected.geometry.x.tolist()

    areas = geopandas.GeoDataFrame({"a": [1.0]}, geometry=[shapely.box(0, 0, 1, 1)])
    with pytest.raises(hazedb.InputError, match="no point"):
        built(areas)
    assert built(areas, coords="a")["x"] == [1]


def test_a_fits_table_is_big_endian_masked_and_padded() -> None:
    table = Table(
        {
            "name": ["a", "long one", "c"],
            "ra": [10.0, 20.0, 30.0] * units.deg,
            "dec": numpy.array([1, 2, 3], "float32") * units.deg,
            "err": MaskedColumn([1, 2, 3], mask=[False, False, True], unit="arcsec"),
            "spectrum": numpy.ones((3, 4)),
        }
    )
    table.write("stars.fits")
    read = Table.read("stars.fits")
    assert read["ra"].dtype.byteorder == ">"
    options: dict[str, Any] = {"id": "name", "lonlat": ["ra", "dec"], "sigma": "err"}
    for data in [read, QTable(read)]:
        with pytest.warns(hazedb.DataWarning, match="1 row without an error"):
            found = built(data, **options)
        assert (found["id"], found["lon"], found["lat"]) == (["a", "long one"], [10, 20], [1, 2])
        assert found["sigma"] == pytest.approx([ARCSECOND, 2 * ARCSECOND])
    filled = built(read, missing=5, **options)["sigma"]
    assert filled[1] == pytest.approx(5 * ARCSECOND)
    records = fits.getdata("stars.fits")
    assert built(records[:2], id="name", coords="ra", sigma="err")["id"] == ["a", "long one"]


def test_units_are_converted_in_a_build_and_in_an_insert() -> None:
    first = QTable({"id": [1], "l": [0.5] * units.rad, "b": [1] * units.deg, "e": [2] * units.mas})
    db = hazedb.build(first, "a", lonlat=["l", "b"], radius="e")
    db.insert({"id": [2], "l": [1] * units.hourangle, "b": [0], "e": [3] * units.km})
    with pytest.warns(hazedb.DataWarning, match="that the file was built with"):
        db.insert({"id": [3], "l": [0], "b": [0], "e": [1000]})
    found = exported(db)
    assert found["lon"] == pytest.approx([math.degrees(0.5), 15, 0])
    assert found["radius"] == pytest.approx([ARCSECOND / 500, 3000, ARCSECOND])

    overridden = built(first, lonlat=["l", "b"], radius="e", error_unit="km")
    assert overridden["radius"] == [2000]
    flat = {"x": [1] * units.um, "y": [500] * units.nm, "sigma": Masked([20] * units.nm)}
    found = built(flat)
    assert found["y"] + found["sigma"] == pytest.approx([0.5, 0.02])
    with pytest.raises(hazedb.InputError, match="'sigma' is in kg"):
        built({**flat, "sigma": [1] * units.kg})


@pytest.mark.filterwarnings("ignore:the column .radius. is not read")
def test_gaias_errors_follow_their_unit() -> None:
    def sigma(unit: Any) -> Any:
        errors = {"ra_error": [2.0] * unit, "dec_error": [2.0] * unit, "ra_dec_corr": [0.0]}
        star = {"source_id": [1], "ra": [1.0], "dec": [2.0], "radius": [1.0] * units.solRad}
        return built(Table({**star, **errors}))["sigma_x"]

    assert sigma(units.mas) == pytest.approx([ARCSECOND / 500])
    assert sigma(units.arcsec) == pytest.approx([2 * ARCSECOND])


def test_sky_coordinates_and_quantities_are_understood() -> None:
    place = SkyCoord([10, 10] * units.deg, [0, 1] * units.arcsec)
    table = Table({"place": place, "seen": Time([2020.0, 2021.0], format="jyear")})
    db = hazedb.build(table, "a", lonlat=["ra", "dec"])
    assert len(db.join(within=1.1 * units.arcsec)) == 1
    assert len(db.join(within=0.9 * units.arcsec)) == 0
    assert len(db.range(hazedb.circle((10, 0), 0.04 * units.km))) == 2
