"""Each query gives the program's rows and costs."""

import json
import pickle
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import geopandas
import numpy
import pandas
import polars
import pyarrow
import pytest
import shapely

import hazedb
from support import EVERYWHERE, clouds, column, discs, printed, program

CIRCLE = hazedb.circle((50, 50), 20)
TRIANGLE = "POLYGON ((10 10, 90 20, 40 70.123456789012345, 10 10))"
LINE = "LINESTRING (0 0, 100 100)"

Ask = Callable[[hazedb.Database], hazedb.Rows]
QUERIES: dict[str, Ask] = {
    "range a --circle 50,50,20": lambda db: db.range(CIRCLE),
    "range a --circle 50,50,20 --top 5 --metric l1": lambda db: db.range(
        circle=[50, 50, 20], top=5, metric="l1"
    ),
    "range a --box 10,20,40,60 --threshold 0.5 --method ui": lambda db: db.range(
        hazedb.box((10, 20), (40, 60)), threshold=0.5, method="ui"
    ),
    "range a --circle 50,50,20 --ids-only": lambda db: db.range(CIRCLE, ids_only=True),
    "range a --circle 50,50,20 --estimate": lambda db: db.range(CIRCLE, estimate=True),
    f"range a --polygon '{TRIANGLE}'": lambda db: db.range(TRIANGLE),
    f"range a --polygon '{TRIANGLE}' --top 50": lambda db: db.range(
        shapely.from_wkt(TRIANGLE), top=50
    ),
    f"range a --along '{LINE}' --within 3": lambda db: db.range(shapely.from_wkt(LINE), within=3),
    "count a --circle 50,50,20 --metric l1": lambda db: db.count(CIRCLE, metric="l1"),
    f"count a --along '{LINE}' --within 3": lambda db: db.count(LINE, within=3),
    "count a --grid 12.5": lambda db: db.count(grid=12.5),
    "knn a --at 50,50 -k 3 --threshold 0.01": lambda db: db.knn((50, 50), k=3, threshold=0.01),
    "knn a --at 5,5 -k 2 --threshold 0.1 --ids-only --method basic": lambda db: db.knn(
        shapely.Point(5, 5), 2, 0.1, ids_only=True, method="basic"
    ),
    "rank a --at 50,50 -k 3": lambda db: db.rank(numpy.array([50, 50]), k=3),
    "rank a --at 50,50 -k 5 --model ptk --threshold 0.5": lambda db: db.rank(
        [50, 50], k=5, model="ptk", threshold=0.5
    ),
    "rank a --at 50,50 -k 2 --instances": lambda db: db.rank((50, 50), 2, instances=True),
    "rank a --at 1,2 -k 4 --model expected-rank": lambda db: db.rank(
        (1, 2), 4, model="expected-rank"
    ),
    "join a --within 2 --threshold 0.1": lambda db: db.join(within=2, threshold=0.1),
    "join a b --within 2 --top 7": lambda db: db.join(hazedb.open("b"), within="2", top=7),
    "join a a --within 1": lambda db: db.join(db, within=1),
    "join a --within 4 --expected-distance": lambda db: db.join(within=4, expected_distance=True),
    "match a --lambda 0.5 --top 10": lambda db: db.match(lambda_=0.5, top=10),
    "match a --lambda 1 --top 9 --metric l1 --method blocks --block-size 50": lambda db: db.match(
        lambda_=1, top=9, metric="l1", method="blocks", block_size=50, block_method="dc"
    ),
    "crossmatch a b --area 1e4 --prior 0.7 --best": lambda db: db.crossmatch(
        "b", area=1e4, prior=0.7, best=True
    ),
    "export a": lambda db: db.export(),
}


@pytest.fixture
def db() -> hazedb.Database:
    hazedb.build(discs(200), "b").close()
    return hazedb.build(clouds(300), "a", index=["ui"])


@pytest.mark.parametrize("command", QUERIES)
def test_rows_are_the_programs(db: hazedb.Database, command: str) -> None:
    frame = QUERIES[command](db).to_pandas()
    assert len(frame) > 0
    expected = printed(*shlex.split(command))
    pandas.testing.assert_frame_equal(frame, expected, check_exact=True, check_dtype=False)


def test_range_agrees_with_brute_force(db: hazedb.Database) -> None:
    points = clouds(300)
    inside = points[numpy.hypot(points["x"] - 50, points["y"] - 50) <= 20]
    expected = inside.groupby("id")["p"].sum().to_dict()
    rows = db.range(CIRCLE)
    found = dict(zip(column(rows, "id"), column(rows, "probability"), strict=True))
    assert found == pytest.approx(expected, abs=1e-9)


def test_many_regions_are_labelled(db: hazedb.Database) -> None:
    boxes = [shapely.box(0, 0, 30, 30), shapely.box(500, 500, 501, 501), shapely.box(40, 0, 70, 50)]
    regions = geopandas.GeoDataFrame(
        {"name": ["west", "far", "east"], "code": ["W", "F", "E"]}, geometry=boxes, index=[7, 8, 9]
    )
    Path("regions.geojson").write_text(regions.to_json())
    expected = printed("range", "a", "--regions", "regions.geojson")
    for given in [regions, "regions.geojson", Path("regions.geojson")]:
        pandas.testing.assert_frame_equal(db.range(given).to_pandas(), expected)
    assert set(column(db.range(regions, label="code"), "region")) == {"W", "E"}
    assert set(column(db.range(regions.geometry), "region")) == {"7", "9"}
    assert db.range(polygon="regions.geojson").columns == ["id", "probability"]

    flags = ["--regions", "regions.geojson", "--top", 3, "--threshold", 0.5]
    few = db.range(regions, top=3, threshold=0.5)
    pandas.testing.assert_frame_equal(few.to_pandas(), printed("range", "a", *flags))
    assert [cost.results for cost in few.costs] == [3, 0, 3]
    assert db.range(regions, ids_only=True).columns == ["region", "id"]
    assert column(db.range(regions, estimate=True), "region") == ["west", "far", "east"]
    counted = printed("count", "a", "--regions", "regions.geojson")
    pandas.testing.assert_frame_equal(db.count(regions).to_pandas(), counted, check_dtype=False)

    Path("one.geojson").write_text(regions.head(1).to_json())
    assert db.range("one.geojson").columns == ["id", "probability"]
    assert db.range("one.geojson", label="code").columns[0] == "region"
    assert db.range(regions="one.geojson").columns[0] == "region"

    with pytest.warns(hazedb.DataWarning, match="no features"):
        nothing = db.range(regions.head(0))
    assert (len(nothing), nothing.columns) == (0, ["region", "id", "probability"])


def test_many_points_are_numbered(db: hazedb.Database) -> None:
    points = numpy.random.default_rng(3).uniform(0, 100, (40, 2))
    Path("points").write_text("".join(f"--at {x},{y}\n" for x, y in points))
    expected = printed("knn", "a", "--queries", "points", "-k", 2, "--threshold", 0.1)
    geometries = geopandas.GeoSeries.from_xy(*points.T)
    frames: list[Any] = [pandas.DataFrame(points), polars.DataFrame(points)]
    lists: list[Any] = [points.tolist(), list(points), list(geometries)]
    for given in [points, geometries, *lists, *frames]:
        pandas.testing.assert_frame_equal(db.knn(given, 2, 0.1).to_pandas(), expected)

    rows = db.rank(points, k=2)
    pandas.testing.assert_frame_equal(
        rows.to_pandas(), printed("rank", "a", "--queries", "points", "-k", 2)
    )
    assert len(rows.costs) == 40
    assert rows.cost.results == len(rows)
    assert db.rank(points[:0], k=2).schema == rows.schema


def test_costs_and_traces_are_the_programs(db: hazedb.Database) -> None:
    flags = ["--stats-json", "costs", "--trace-pages", "trace", "--pool-pages", 3]
    printed("range", db.path, "--circle", "50,50,20", *flags)
    expected = json.loads(Path("costs").read_text())

    small = hazedb.open("a", pool_pages=3)
    rows = small.range(CIRCLE, trace_pages="own-trace", stats_json="own-costs")
    assert Path("own-trace").read_text() == Path("trace").read_text()
    assert json.loads(Path("own-costs").read_text())["candidates"] == expected["candidates"]
    assert rows.cost.method == expected["method"]
    assert rows.cost.verify.page_requests == expected["verify"]["page_requests"]
    assert rows.cost.page_requests == len(rows.trace)
    assert rows.cost.page_reads == column(rows.trace, "result").count("miss") > 0


def test_a_cold_query_reads_what_a_warm_one_does_not(db: hazedb.Database) -> None:
    first = db.range(CIRCLE).cost.page_reads
    assert db.range(CIRCLE).cost.page_reads == 0
    assert db.range(CIRCLE, cold=True).cost.page_reads == first > 0


def test_a_join_counts_each_files_pages(db: hazedb.Database) -> None:
    cost = db.join(hazedb.open("b"), within=1).cost
    assert [Path(file).name for file in cost.page_requests_by_file] == ["a", "b"]
    assert sum(cost.page_requests_by_file.values()) == cost.page_requests


@pytest.mark.parametrize(
    "draw",
    [
        lambda db: db.range(CIRCLE, threshold=0.5, plot="plot.svg"),
        lambda db: db.count(grid=10, plot="plot.svg"),
        lambda db: db.count(geopandas.GeoSeries.from_wkt([TRIANGLE]), plot="plot.svg"),
    ],
)
def test_a_plot_shows_in_a_notebook_and_is_saved(db: hazedb.Database, draw: Ask) -> None:
    rows = draw(db)
    assert ElementTree.fromstring(rows.plot._repr_svg_()).tag.endswith("svg")
    assert Path("plot.svg").read_text() == rows.plot.svg
    assert rows.plot.svg in rows._repr_html_()


def test_rows_can_be_read_again_after_a_close_and_a_pickle(db: hazedb.Database) -> None:
    rows = db.range(CIRCLE, trace_pages=True)
    db.close()
    table = rows.to_arrow()
    copy = pickle.loads(pickle.dumps(rows))
    assert table == pyarrow.table(rows) == rows.to_polars().to_arrow().cast(table.schema)
    assert (copy.to_arrow(), copy.cost, len(copy.trace)) == (table, rows.cost, len(rows.trace))


def test_an_answer_beyond_its_memory_streams_from_a_file(db: hazedb.Database) -> None:
    whole = db.join(within=200).to_arrow()
    rows = db.join(within=200, memory="1M")
    assert len(whole) == 300 * 299 // 2
    assert whole.nbytes > 1 << 20
    for one, other in zip(rows.batches(), rows.batches(), strict=True):
        assert one == other
        assert one.num_rows < len(whole)
    assert rows.to_arrow() == whole


def test_rows_show_their_start_as_text() -> None:
    ids = ["<b>", "bell\a", *(f"n{number}" for number in range(20))]
    rows = hazedb.build({"id": ids, "x": range(22), "y": range(22)}, "a").range(EVERYWHERE)
    lines = repr(rows).splitlines()
    assert [line.split()[0] for line in lines[:3]] == ["id", "<b>", "'bell\\x07'"]
    assert lines[-1] == "the first 10 of 22 rows"
    assert "<td>&lt;b&gt;</td>" in rows._repr_html_()


def test_info_is_the_programs(db: hazedb.Database) -> None:
    assert db.info() == json.loads(program("info", "a", "--format", "json").stdout)
    assert len(db) == 300
