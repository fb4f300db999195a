"""Ids that pandas has made floats of."""

from typing import Any

import geopandas
import numpy
import pandas
import polars
import pyarrow
import pytest

import hazedb
from support import exported

PLACES = pandas.DataFrame({"id": [1, 2], "lat": [50.0, 10.0], "lon": [10.0, 50.0]})
FLOATS = PLACES.astype({"id": float})


@pytest.mark.parametrize(
    "floats",
    [
        FLOATS,
        FLOATS.set_index("id"),
        FLOATS.rename(columns={"id": "ID"}),
        *(FLOATS.astype({"id": kind}) for kind in ["float32", "Float64", "category", "object"]),
        FLOATS.to_dict("list"),
        FLOATS.to_records(index=False),
        polars.from_pandas(FLOATS),
        pyarrow.table(FLOATS),
        pyarrow.RecordBatch.from_pandas(FLOATS),
    ],
)
def test_whole_floats_are_integers(floats: Any) -> None:
    assert hazedb.build(PLACES, "a").insert(floats, replace=True).replaced == 2
    db = hazedb.build(floats, "b")
    assert exported(db)["id"] == [1, 2]
    assert db.delete(FLOATS["id"]).deleted == 2


@pytest.mark.filterwarnings("ignore:.*exact")
def test_the_column_is_the_one_that_the_library_reads() -> None:
    tagged = FLOATS.rename(columns={"id": "tag"}).assign(size=[3.0, 4.0])
    db = hazedb.build(tagged, "a", id="tag", keep="size")
    assert db.insert(tagged, replace=True).replaced == 2
    assert exported(db)["id"] == [1, 2]
    assert db.info()["columns"]["size"]["type"] == "float"

    star = {"ra": [1], "dec": [2], "ra_error": [1], "dec_error": [1]}
    point = geopandas.points_from_xy([1], [2], crs=4326)
    for table in [
        {"gbifID": [7.0], "decimalLongitude": [1], "decimalLatitude": [2]},
        geopandas.GeoDataFrame(
            {"gbifID": [7.0], "coordinateUncertaintyInMeters": [1]}, geometry=point
        ),
        {"event.id": [7.0], "location.long": [1], "location.lat": [2]},
        {"source_id": [7.0], **star},
        {"id": [7.0], "source_id": [1e18], "ra": [1], "dec": [2]},
    ]:
        assert exported(hazedb.build(table, "b", force=True))["id"] == [7]


def test_fractions_and_large_floats() -> None:
    db = hazedb.build({"id": [1.0, 1.5, 1e15], "x": [0, 1, 2]}, "a")
    assert exported(db)["id"] == ["1", "1.5", "1000000000000000"]
    assert db.delete([1.5, 1e15]).deleted + db.delete(1.0).deleted == 3
    for rounded in [numpy.array([2.0**53]), numpy.array([2.0**24], "float32")]:
        with pytest.raises(hazedb.InputError, match="too large to be exact"):
            db.insert({"id": rounded, "x": [0]})


def test_a_blank_row_is_skipped_and_a_file_is_read_as_it_is() -> None:
    with pytest.warns(hazedb.DataWarning, match="1 row without a position"):
        assert exported(hazedb.build(PLACES.reindex([0, 1, 2]), "a"))["id"] == [1, 2]
    FLOATS.to_parquet("a.parquet")
    assert exported(hazedb.build("a.parquet", "b"))["id"] == ["1.0", "2.0"]
