"""Stored columns keep their types, and conditions on them act as pandas' do."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy
import pandas
import polars
import pytest
from astropy.table import MaskedColumn, Table
from astropy.time import Time

import hazedb
from support import EVERYWHERE, column, discs, exported

CONDITION = "species IN ('otter', 'seal') AND year >= 2005"

Ask = Callable[..., hazedb.Rows]
QUERIES: dict[str, Ask] = {
    "range": lambda db, **where: db.range(hazedb.circle((50, 50), 30), **where),
    "count": lambda db, **where: db.count(grid=25, **where),
    "knn": lambda db, **where: db.knn([(50, 50), (9, 9)], k=2, threshold=0.05, **where),
    "rank": lambda db, **where: db.rank((50, 50), k=3, **where),
    "join": lambda db, **where: db.join(within=5, **where),
    "match": lambda db, **where: db.match(lambda_=0.5, top=20, samples=8, **where),
    "crossmatch": lambda db, **where: db.crossmatch("other", area=1e4, **where),
}


def records(objects: int, seed: int = 1) -> pandas.DataFrame:
    random = numpy.random.default_rng(seed + 100)
    species = pandas.Categorical.from_codes(
        random.integers(-1, 3, objects), pandas.Index(["otter", "seal", "hare"])
    )
    years = pandas.Series(random.integers(2000, 2012, objects), dtype="Int64")
    return discs(objects, seed).assign(species=species, year=years.mask(years == 2011))


def passing(frame: pandas.DataFrame) -> pandas.DataFrame:
    return frame[frame["species"].isin(["otter", "seal"]) & (frame["year"] >= 2005).fillna(False)]


@pytest.fixture
def db() -> hazedb.Database:
    hazedb.build(records(200, seed=2), "other", keep="all").close()
    return hazedb.build(records(300), "a", keep=["species", "year"])


@pytest.mark.filterwarnings("ignore:continuous components were replaced")
@pytest.mark.parametrize("query", QUERIES)
def test_a_condition_gives_the_answer_of_a_smaller_file(db: hazedb.Database, query: str) -> None:
    expected = QUERIES[query](hazedb.build(passing(records(300)), "smaller")).to_pandas()
    assert len(expected) > 0
    pandas.testing.assert_frame_equal(QUERIES[query](db, where=CONDITION).to_pandas(), expected)


def test_selected_columns_are_the_frames(db: hazedb.Database) -> None:
    frame = records(300).astype({"species": "str"}).set_index("id")
    for rows in [db.range(EVERYWHERE, select=["year"]), db.rank((9, 9), 30, select="year")]:
        found = rows.to_pandas().set_index("id")["year"]
        pandas.testing.assert_series_equal(found, frame["year"].loc[found.index])
    assert db.range(EVERYWHERE, where="year < 0", select="year").columns[-1] == "year"


@pytest.mark.filterwarnings("ignore:continuous components were replaced")
def test_pairs_are_filtered_on_each_side_and_by_agreement(db: hazedb.Database) -> None:
    pairings: list[Ask] = [
        lambda **keywords: db.join("other", within=4, **keywords),
        lambda **keywords: db.match("other", lambda_=1, threshold=1e-3, samples=4, **keywords),
        lambda **keywords: db.crossmatch("other", area=1e4, **keywords),
    ]
    for pairs in pairings:
        every = pairs(select=["species", "year"]).to_pandas()
        assert list(every)[-4:] == ["left_species", "left_year", "right_species", "right_year"]
        wanted = every.dropna(subset=["left_species", "right_year"]).query(
            "left_species == right_species and right_year < 2008"
        )
        found = pairs(same="species", right_where="year < 2008").to_pandas()
        assert 0 < len(found) == len(wanted) == len(found.merge(wanted, on=["left", "right"]))


def test_counts_by_a_column_are_the_sums_of_a_range(db: hazedb.Database) -> None:
    circle = hazedb.circle((50, 50), 30)
    inside = db.range(circle, select="year").to_pandas().fillna({"year": 0})
    expected = inside.groupby("year")["probability"].sum()
    counts = db.count(circle, by="year").to_pandas()
    assert counts["year"].fillna(0).tolist() == expected.index.tolist()
    assert counts["expected"].tolist() == pytest.approx(expected.tolist())


def test_export_and_delete_take_a_condition(db: hazedb.Database) -> None:
    wanted = passing(records(300))
    assert sorted(column(db.export(where=CONDITION), "id")) == wanted["id"].tolist()
    assert db.delete(where=CONDITION).deleted == len(wanted)
    assert len(db.export(where=CONDITION)) == 0
    db.insert(wanted)
    assert exported(db) == exported(hazedb.build(records(300), "again", keep="all"))


def test_each_kind_of_table_keeps_its_types_and_nulls() -> None:
    seen = datetime.datetime(2020, 1, 31, 12, tzinfo=datetime.timezone.utc)
    expected: dict[str, list[Any]] = {
        "count": [1 << 60, None],
        "depth": [0.5, None],
        "wild": [True, None],
        "code": ["007", None],
        "seen": [seen, None],
    }
    frame = pandas.DataFrame(
        {
            "x": [0, 1],
            "count": pandas.array([1 << 60, None], "Int64"),
            "depth": [0.5, numpy.nan],
            "wild": pandas.array([True, None], "boolean"),
            "code": pandas.Categorical(["007", None]),
            "seen": pandas.Series([seen, None]).dt.tz_convert("Asia/Tokyo"),
        }
    )
    mask = [False, True]
    table = Table(
        {
            "x": [0, 1],
            "count": MaskedColumn([1 << 60, 0], mask=mask, dtype=">i8"),
            "depth": MaskedColumn([0.5, 0], mask=mask, dtype=">f4", unit="m"),
            "wild": MaskedColumn([True, True], mask=mask),
            "code": MaskedColumn([b"007  ", b""], mask=mask),
            "seen": Time(numpy.ma.array(["2020-01-31T12:00:00"] * 2, mask=mask)),
        }
    )
    tables: list[Any] = [frame, polars.from_pandas(frame), table, {"x": [0, 1], **expected}]
    for data in tables:
        with hazedb.build(data, "a", keep="all", force=True) as db:
            found = exported(db)
            assert {name: found[name] for name in expected} == expected, type(data)
            types = [about["type"] for about in db.info()["columns"].values()]
            assert types == ["int", "float", "bool", "text", "time"]


def test_months_are_times() -> None:
    months = numpy.array(["2020-02", "NaT"], "datetime64[M]")
    found = exported(hazedb.build({"x": [0, 1], "month": months}, "a", keep="month"))
    assert found["month"] == [datetime.datetime(2020, 2, 1, tzinfo=datetime.timezone.utc), None]
