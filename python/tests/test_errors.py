"""Wrong use is an exception of the right kind, in Python's words."""

import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy
import pyarrow
import pytest

import hazedb
from support import EVERYWHERE, discs

POINT = {"x": [0.0], "y": [0.0]}
NAN = float("nan")
BAD_KEY = pyarrow.DictionaryArray.from_arrays([9], ["a"], safe=False)

Misuse = tuple[Callable[[Any], object], type[Exception], str]
MISUSES: list[Misuse] = [
    (lambda db: hazedb.open("absent"), FileNotFoundError, "absent"),
    (lambda db: hazedb.open(__file__), hazedb.FormatError, r"hazedb.build\(\)"),
    (lambda db: hazedb.open(db.path, pool_pages=0), ValueError, "pool_pages: .* at least 1"),
    (lambda db: hazedb.build("absent.csv", "b"), FileNotFoundError, "absent.csv"),
    (lambda db: hazedb.build(POINT, "no/folder"), FileNotFoundError, "folder"),
    (lambda db: hazedb.build(db.path, db.path, force=True), ValueError, "one of the inputs"),
    (lambda db: hazedb.build([], "b"), ValueError, "no input"),
    (lambda db: hazedb.build({}, "b"), ValueError, "coords= or lonlat="),
    (lambda db: hazedb.build({"x": [1, 2], "y": [1]}, "b"), ValueError, "'y' has 1 values"),
    (lambda db: hazedb.build({"x": numpy.ones((2, 2))}, "b"), ValueError, "one dimension"),
    (lambda db: hazedb.build({"x": [1, "east"]}, "b"), hazedb.InputError, '2.*"x".*east'),
    (lambda db: hazedb.build({"x": [numpy.inf]}, "b"), hazedb.InputError, "inf"),
    (lambda db: hazedb.build({"x": [[1]]}, "b"), hazedb.InputError, "cannot be read"),
    (lambda db: hazedb.build({"x": [0], "id": BAD_KEY}, "b"), hazedb.InputError, '"id".*bounds'),
    (lambda db: hazedb.build({"x": [0], "p": [2]}, "b"), ValueError, "normalize=True"),
    (lambda db: hazedb.build(POINT, "b", radius="r"), ValueError, 'no column "r"'),
    (lambda db: hazedb.build(POINT, "b", lonlat=["x"]), ValueError, "lonlat: .* 2 columns"),
    (lambda db: hazedb.build(POINT, "b", memory=5), ValueError, "too small"),
    (lambda db: hazedb.build(POINT, "b", partitions=4), ValueError, "index="),
    (lambda db: hazedb.build(POINT, "b", clusters=4), ValueError, "index="),
    (lambda db: hazedb.build(pyarrow.chunked_array([[1]]), "b"), ValueError, "cannot be read"),
    (lambda db: hazedb.build(POINT, "b", crs="Mars"), ValueError, "crs: .*no reference system"),
    (lambda db: hazedb.build(POINT, "b", ellipse="x"), ValueError, "ellipse: .* 3 columns"),
    (lambda db: db.range(EVERYWHERE, layer="roads"), ValueError, "layer= and region_crs="),
    (lambda db: db.range(), ValueError, "give one region"),
    (lambda db: db.range(EVERYWHERE, circle=[0, 0, 1]), ValueError, "give one region"),
    (lambda db: db.range("POLYGON ((0 0"), ValueError, "WKT"),
    (lambda db: db.range("absent.geojson"), FileNotFoundError, "absent.geojson"),
    (lambda db: db.range(hazedb.circle((0, 0), -1)), ValueError, "radius"),
    (lambda db: db.range(hazedb.circle((0, NAN), 1)), ValueError, "finite"),
    (lambda db: db.range(hazedb.circle((0, 0, 0), 1)), ValueError, "3 dimensions"),
    (lambda db: db.range(hazedb.circle((0, 0), "1km")), ValueError, "flat space"),
    (lambda db: db.range(hazedb.box((0, 0, 0), (1,))), ValueError, "differ in dimensions"),
    (lambda db: db.range(EVERYWHERE, threshold=2), ValueError, "threshold: .* 0 to 1"),
    (lambda db: db.range(EVERYWHERE, top=-1), ValueError, "top: "),
    (lambda db: db.range(EVERYWHERE, top=1 << 80), ValueError, "top: "),
    (lambda db: db.range(EVERYWHERE, method="ui"), ValueError, 'index="ui"'),
    (lambda db: db.range(EVERYWHERE, method="best"), ValueError, "method: .*sketch"),
    (lambda db: db.range(EVERYWHERE, label="name"), ValueError, "label="),
    (lambda db: db.range(EVERYWHERE, plot=db.path), ValueError, "is a hazedb file"),
    (lambda db: db.range(EVERYWHERE, stats_json=db.path), ValueError, "is a hazedb file"),
    (lambda db: db.range(EVERYWHERE).trace, ValueError, "trace_pages=True"),
    (lambda db: db.count(), ValueError, "a region or grid="),
    (lambda db: db.count(EVERYWHERE, grid=1), ValueError, "a region or grid="),
    (lambda db: db.count(grid=1, label="name"), ValueError, "label: it needs a region"),
    (lambda db: db.count(grid=0), ValueError, "above 0"),
    (lambda db: db.count(grid=1, by="year"), ValueError, "with keep="),
    (lambda db: db.knn((), 1, 0.5), ValueError, "at: "),
    (lambda db: db.knn([(0, 0), (1,)], 1, 0.5), ValueError, "at: "),
    (lambda db: db.knn([(0, 0), (1, NAN)], 1, 0.5), ValueError, "number 2"),
    (lambda db: db.knn((0, 0), 0, 0.5), ValueError, "k: "),
    (lambda db: db.knn((0, 0), 1 << 60, 0.5), ValueError, "k"),
    (lambda db: db.rank((0, 0), 1, model="top"), ValueError, "model: .*ukranks"),
    (lambda db: db.join(within=None), ValueError, "give within="),
    (lambda db: db.match(lambda_=1), ValueError, "threshold= or top="),
    (lambda db: db.crossmatch(db, area=1), ValueError, "sigma= or radius="),
    (lambda db: db.range(EVERYWHERE, where="year >"), ValueError, "where: "),
    (lambda db: db.range(EVERYWHERE, where="year > 1"), ValueError, "with keep="),
    (lambda db: db.range(EVERYWHERE, select="year"), ValueError, "with keep="),
    (lambda db: db.join(within=1, right_where="id = 'a'"), ValueError, "right_where="),
    (lambda db: db.delete(where=""), ValueError, "where: "),
    (lambda db: db.delete([None]), ValueError, "null"),
]

WRONG_TYPES: list[tuple[Callable[[Any], object], str]] = [
    (lambda db: db.insert(5), "not int"),
    (lambda db: db.insert([POINT]), "not list"),
    (lambda db: db.insert(POINT, radios="r"), r"insert\(\) .* 'radios'"),
    (lambda db: db.range(EVERYWHERE, treshold=1), r"range\(\) .* 'treshold'"),
    (lambda db: db.range(EVERYWHERE, treshold=None), r"range\(\) .* 'treshold'"),
    (lambda db: db.range(EVERYWHERE, threshold="high"), "threshold: "),
    (lambda db: db.range(5), "a region is"),
    (lambda db: db.knn("0,0", 1, 0.5), "a point is"),
    (lambda db: db.knn((0, 0), 1.5, 0.5), "k: "),
    (lambda db: db.join(5, within=1), "int"),
    (lambda db: db.delete(None), "either ids or where="),
    (lambda db: db.delete("a", where="id = 'b'"), "either ids or where="),
    (lambda db: db.range(EVERYWHERE, where=True), "where: "),
]


@pytest.mark.parametrize(("misuse", "kind", "words"), MISUSES)
def test_a_wrong_value(
    taxis: hazedb.Database, misuse: Callable[[Any], object], kind: type[Exception], words: str
) -> None:
    with pytest.raises(kind, match=words) as caught:
        misuse(taxis)
    assert isinstance(caught.value, hazedb.Error)
    assert " --" not in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert [file.name for file in Path().iterdir()] == ["taxis.haze"]
    taxis.check()


@pytest.mark.parametrize(("misuse", "words"), WRONG_TYPES)
def test_a_wrong_type(taxis: hazedb.Database, misuse: Callable[[Any], object], words: str) -> None:
    with pytest.raises(TypeError, match=words):
        misuse(taxis)


def test_a_closed_database_refuses_everything(taxis: hazedb.Database) -> None:
    other = hazedb.build(POINT, "other")
    taxis.close()
    taxis.close()
    uses: list[Callable[[], object]] = [
        taxis.info,
        taxis.check,
        taxis.compact,
        taxis.export,
        taxis.transaction,
        taxis.__enter__,
        lambda: len(taxis),
        lambda: pickle.dumps(taxis),
        lambda: taxis.insert(POINT),
        lambda: taxis.range(EVERYWHERE),
        lambda: other.join(taxis, within=1),
    ]
    for use in uses:
        with pytest.raises(hazedb.ClosedError):
            use()
    assert taxis.closed
    assert "closed" in repr(taxis)


def test_a_stream_that_fails_leaves_no_file() -> None:
    batch = pyarrow.record_batch(POINT)

    def batches() -> Iterator[pyarrow.RecordBatch]:
        yield batch
        raise RuntimeError("the sensor is gone")

    with pytest.raises(hazedb.InputError, match="the sensor is gone"):
        hazedb.build(pyarrow.RecordBatchReader.from_batches(batch.schema, batches()), "a")
    assert list(Path().iterdir()) == []


def test_a_stream_must_be_a_fresh_capsule_of_a_stream() -> None:
    class Source:
        def __init__(self, capsule: object) -> None:
            self.capsule = capsule

        def __arrow_c_stream__(self, requested_schema: object = None) -> object:
            return self.capsule

    table = pyarrow.table(POINT)
    once = Source(table.__arrow_c_stream__())
    hazedb.build(once, "a")
    for source in [once, Source(None), Source(table.schema.__arrow_c_schema__())]:
        with pytest.raises((TypeError, ValueError)):
            hazedb.build(source, "b")


def test_samples_are_warned_of() -> None:
    with pytest.warns(hazedb.DataWarning, match="samples="):
        hazedb.build(discs(5), "a").match(lambda_=1, top=1, samples=4)
