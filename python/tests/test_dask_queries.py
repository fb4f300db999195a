"""Every query on shards gives the rows of one file."""

import pickle
from pathlib import Path

import dask
import geopandas
import pytest
import shapely

import hazedb
import hazedb.dask
from sharding import KEEP, assert_same_rows, lattice, pacific, split

pytestmark = pytest.mark.usefixtures("cluster")

DATA = {
    "points": (lattice(500, 1), 7),
    "other points": (lattice(200, 2), 3),
    "few": (lattice(3, 3), 8),
    "discs": (pacific(150, 4), 5),
    "stars": (pacific(150, 5, "sigma"), 4),
    "cut stars": (pacific(100, 6, "sigma").assign(truncate=1.0), 6),
}
RECENT = "year >= 2003"
CIRCLE = hazedb.circle((12, 11), 5)
NOWHERE = hazedb.circle((500, 500), 1)
#: Two have one name, and one reaches no shard.
SQUARES = geopandas.GeoDataFrame(
    {"name": ["a", "b", "a", "far"]},
    geometry=[shapely.box(x, x, x + 9, x + 9) for x in [0, 6, 12, 900]],
)
ACROSS_180 = hazedb.box((179, -19), (-179.5, -16))


@pytest.fixture(scope="module")
def built(cluster, tmp_path_factory):
    """For each data set, its shards and one file of it."""
    folder = tmp_path_factory.mktemp("built")
    both = {}
    for name, (rows, shards) in DATA.items():
        both[name] = (
            hazedb.dask.build(split(rows), folder / name, shards=shards, keep=KEEP),
            hazedb.build(rows, folder / f"{name}.haze", keep=KEEP),
        )
    yield both
    for _, database in both.values():
        database.close()


def compare(built, data, kind, *arguments, other=None, has_rows=True, **keywords):
    answers = []
    for side, source in enumerate(built[data]):
        second = [] if other is None else [built[other][side]]
        answers.append(getattr(source, kind)(*second, *arguments, **keywords))
    assert (len(answers[1]) > 0) == has_rows
    assert_same_rows(*answers, tolerance=1e-9 if "points" in data else 1e-6)


@pytest.mark.parametrize("region", [CIRCLE, SQUARES], ids=["one", "many"])
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"threshold": 0.5, "where": RECENT, "select": KEEP},
        {"threshold": 1, "ids_only": True},
        {"top": 20, "select": ["year"]},
        {"top": 20, "ids_only": True},
    ],
    ids=str,
)
def test_range(built, region, keywords):
    compare(built, "points", "range", region, **keywords)


def test_range_on_the_sphere_and_of_nothing(built):
    compare(built, "discs", "range", ACROSS_180)
    compare(built, "discs", "range", hazedb.circle((170, -10), "20km"))
    compare(built, "few", "range", hazedb.box((-99, -99), (99, 99)))
    compare(built, "points", "range", NOWHERE, select=KEEP, has_rows=False)
    compare(built, "points", "range", NOWHERE, top=3, has_rows=False)


def test_an_estimate_adds_up_the_shards(built):
    shards, _ = built["points"]
    each = [hazedb.open(path).range(CIRCLE, estimate=True).to_pandas() for path in shards.paths]
    total = shards.range(CIRCLE, estimate=True).compute()["estimate"].tolist()
    assert total == [sum(rows["estimate"].item() for rows in each)]


@pytest.mark.parametrize("region", [CIRCLE, SQUARES], ids=["one", "many"])
@pytest.mark.parametrize("keywords", [{}, {"by": "species", "where": RECENT}], ids=str)
def test_count(built, region, keywords):
    compare(built, "points", "count", region, **keywords)


def test_count_of_cells_and_of_nothing(built):
    compare(built, "points", "count", grid=5, by=KEEP)
    compare(built, "discs", "count", grid=2)
    compare(built, "discs", "count", ACROSS_180, by="year")
    compare(built, "points", "count", NOWHERE)


@pytest.mark.parametrize("other", [None, "other points"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"select": KEEP},
        {"threshold": 0.5, "where": RECENT, "same": "species", "ids_only": True},
        {"top": 25},
        {"top": 25, "ids_only": True, "select": ["year"]},
        {"top": 25, "expected_distance": True},
    ],
    ids=str,
)
def test_join(built, other, keywords):
    compare(built, "points", "join", other=other, within=1, **keywords)


def test_join_on_the_sphere_and_with_few(built):
    compare(built, "discs", "join", within="10km", threshold=1e-5)
    compare(built, "points", "join", other="few", within=3, metric="l1", right_where="id <> '1'")


@pytest.mark.parametrize("other", [None, "other points"])
@pytest.mark.parametrize("keywords", [{"threshold": 0.2, "where": RECENT}, {"top": 30}], ids=str)
def test_match(built, other, keywords):
    compare(built, "points", "match", other=other, lambda_=1, select=["year"], **keywords)


def test_scores_too_small_to_hold_keep_their_order():
    line = {"id": list("edcba"), "x": [0.0, 1.0, 3.0, 7.0, 15.0]}
    best = hazedb.dask.build(line, "line", shards=5).match(lambda_=1000, top=3)
    assert_same_rows(best, hazedb.build(line, "line.haze").match(lambda_=1000, top=3))
    assert best.compute()["left"].tolist() == ["d", "c", "c"]


@pytest.mark.parametrize(
    ("data", "keywords"),
    [
        ("stars", {"threshold": 0.01, "select": ["year"]}),
        ("stars", {"best": True, "right_where": RECENT, "prior": 0.9}),
        ("cut stars", {"same": "species"}),
    ],
    ids=str,
)
def test_crossmatch(built, data, keywords):
    compare(built, data, "crossmatch", other="stars", area="30deg2", **keywords)


def test_the_second_side_may_be_one_file_or_a_path(built):
    shards, one = built["cut stars"]
    other_shards, other = built["stars"]
    for second in [other, other.path, other_shards.path]:
        found = shards.crossmatch(second, area="30deg2", best=True)
        assert_same_rows(found, one.crossmatch(other, area="30deg2", best=True), 1e-6)


@pytest.mark.parametrize("where", [None, "year = 2003 AND species = 'lynx'"])
@pytest.mark.parametrize(
    "model", ["matrix", "ukranks", "ptk", "global", "expected-rank", "expected-distance"]
)
def test_rank(built, model, where):
    keywords = {"model": model, "where": where, "select": ["year"]}
    if model == "ptk":
        keywords["threshold"] = 0.1
    compare(built, "points", "rank", [(12, 11), (0.3, 0.1), (-40, 90)], 4, **keywords)
    compare(built, "discs", "rank", (180, -17), 3, **keywords)


def test_knn(built):
    compare(built, "points", "knn", [(x, 11.5) for x in range(-5, 35)], 2, 0.05, where=RECENT)
    compare(built, "discs", "knn", (-179.99, -17), 2, 0.01)
    compare(built, "few", "knn", (0, 0), 5, 0.01, has_rows=False)


def test_faint_objects_are_gathered_until_none_can_matter():
    rows = lattice(900, 7).assign(confidence=0.02)
    shards = hazedb.dask.build(split(rows), "faint", shards=6)
    one = hazedb.build(rows, "faint.haze")
    found = shards.rank((3, 3), 1, model="ptk", threshold=1e-6)
    assert_same_rows(found, one.rank((3, 3), 1, model="ptk", threshold=1e-6))
    assert 400 < len(found) < found.cost.counts["objects_gathered"]
    keywords = {"model": "expected-rank", "instances": True}
    assert_same_rows(shards.rank((3, 3), 5, **keywords), one.rank((3, 3), 5, **keywords))


def test_a_query_opens_only_the_shards_that_it_can_reach():
    line = {"x": [float(x) for x in range(4000)]}
    shards = hazedb.dask.build(line, "line", shards=8)
    near = shards.range(hazedb.circle(250, 10))
    rows, cost = dask.compute(near, near.cost)
    assert list(cost.by_shard) == shards.paths[:1]
    assert cost.results == len(rows) == 21
    assert cost.page_reads == cost.by_shard[shards.paths[0]].page_reads > 0
    assert list(shards.knn(3750, 3, 0.5).cost.by_shard) == shards.paths[-1:]

    for pairs in [shards.join(within=1), shards.match(lambda_=1, top=5)]:
        cost = pairs.cost.compute()
        assert cost.page_reads == sum(own.page_reads for own in cost.by_shard.values())
        for place, path in enumerate(shards.paths):
            opened = set(cost.by_shard[path].page_reads_by_file)
            assert opened <= set(map(str, shards.paths[place : place + 2]))


def test_regions_that_change_before_the_workers_read_them_are_refused(built):
    shards, _ = built["points"]
    path = Path("region.wkt")
    path.write_text(shapely.box(0, 0, 5, 5).wkt)
    counts = shards.count(path)
    path.write_text(shapely.box(15, 15, 20, 20).wkt)
    with pytest.raises(hazedb.ArgumentError, match=r"region\.wkt has changed"):
        counts.compute()


def test_the_calls_of_one_file_point_to_those_of_shards(built):
    with pytest.raises(hazedb.FormatError, match=r"hazedb\.dask\.open"):
        hazedb.open(built["few"][0].path)
    with pytest.raises(TypeError, match=r"hazedb\.dask\.build"):
        hazedb.build(split(lattice(3, 1)), "one.haze")


def test_a_wrong_query_is_refused_at_the_call(built):
    shards, _ = built["points"]
    with pytest.raises(hazedb.ArgumentError, match="species, year"):
        shards.range(CIRCLE, where="month = 1")
    with pytest.raises(hazedb.ArgumentError, match="dimensions"):
        shards.count(hazedb.circle((1, 2, 3), 4))
    with pytest.raises(hazedb.ArgumentError, match="same space"):
        shards.join(built["discs"][0], within=1)
    with pytest.raises(hazedb.ArgumentError, match="only exact points"):
        shards.crossmatch(shards, area=100)
    with pytest.raises(hazedb.ArgumentError, match="for one file"):
        shards.range(CIRCLE, plot=True)


def test_each_point_has_its_cost_also_after_pickling():
    shards = hazedb.dask.build({"x": [float(x) for x in range(4000)]}, "line", shards=2)
    points = [[10]] * 33 + [[3990]]
    near = shards.knn(points, 1, 0.5)
    ranked = shards.rank(points, 1, model="expected-rank", where="id <> '1'")
    assert list(near.costs[-1].by_shard) == shards.paths[1:]
    for rows in [near, ranked]:
        assert [cost.results for cost in rows.costs] == [1] * 34
        assert sum(cost.page_reads for cost in rows.costs) == rows.cost.page_reads
        copy = pickle.loads(pickle.dumps(rows))
        assert (copy.cost.by_shard, copy.costs) == (rows.cost.by_shard, rows.costs)
