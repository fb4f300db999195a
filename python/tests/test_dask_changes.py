"""Building and changing a folder of shards, also when things fail."""

import json
import shutil
from pathlib import Path

import numpy
import pandas
import pytest
from astropy import units
from astropy.coordinates import SkyCoord

import hazedb
import hazedb.dask
from sharding import KEEP, Killer, assert_same_rows, lattice, objects_in, split
from support import EVERYWHERE, ROOT

pytestmark = pytest.mark.usefixtures("cluster")


def assert_same_objects(shards, database):
    assert len(shards) == len(database)
    pandas.testing.assert_frame_equal(objects_in(shards.paths), objects_in([database.path]))


def names_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def types_in(path):
    with hazedb.open(path) as database:
        columns = {name: column["type"] for name, column in database.info()["columns"].items()}
        return {"id": str(database.export().schema.field("id").type), **columns}


def test_scattered_rows_make_whole_objects():
    rows = lattice(300, 1)
    shards = hazedb.dask.build(
        split(rows, 20), "shards", shards=5, keep=KEEP, index=["ui", "clusters"], clusters=3
    )
    assert_same_objects(shards, hazedb.build(rows, "one.haze", keep=KEEP))
    assert len(names_in("shards")) == 5 + len(["lock", "manifest", "template"])
    assert hazedb.open(shards.paths[4]).info()["indexes"]["ui"] is not None
    assert hazedb.open(shards.paths[4]).info()["indexes"]["clusters"] == 3
    shards.check()


def test_shards_are_even_on_skewed_data():
    random = numpy.random.default_rng(1)
    x = numpy.where(random.random(60_000) < 0.4, 3.0, random.lognormal(0, 4, 60_000))
    rows = pandas.DataFrame({"x": numpy.sort(x), "y": 0.0})
    shards = hazedb.dask.build(split(rows), "shards", shards=6)
    assert all(9_000 < shard["objects"] < 11_000 for shard in shards.info()["shards"])


def test_files_share_their_row_numbers_types_and_warnings():
    Path("a.csv").write_text("x,y,radius,code,size\n1,1,1,7,1\n2,2,,8,\n3,3,1,9,2\n")
    Path("b.csv").write_text("size,note,x,y,radius,code\n0.5,new,9,9,1,007\n,,8,8,,1\n")
    with pytest.warns(hazedb.DataWarning, match="skipped 2 rows without an error"):
        shards = hazedb.dask.build(["a.csv", "b.csv"], "shards", shards=3, keep="all")
    with pytest.warns(hazedb.DataWarning):
        assert_same_objects(shards, hazedb.build(["a.csv", "b.csv"], "one.haze", keep="all"))
    for path in shards.paths:
        assert types_in(path) == {"id": "string", "code": "text", "size": "float", "note": "text"}


def test_a_folder_of_parquet_keeps_its_partitions():
    rows = lattice(60, 2).drop(columns=KEEP)
    rows.assign(parity=rows["id"] % 2).to_parquet("parts", partition_cols=["parity"])
    shards = hazedb.dask.build("parts", "shards", shards=2, keep="parity")
    assert_same_objects(shards, hazedb.build("parts", "one.haze", keep="parity"))


def test_an_input_without_rows_makes_empty_shards():
    with pytest.warns(hazedb.DataWarning, match="no objects"):
        shards = hazedb.dask.build(split(lattice(5, 1)[:0]), "shards", shards=2)
    assert shards.count(EVERYWHERE).compute()["possible"].tolist() == [0]
    assert shards.insert(lattice(5, 1)).inserted == len(shards) == 5


def test_a_build_that_fails_changes_nothing():
    good = lattice(40, 1)
    bad = good.assign(confidence=good["confidence"].where(good.index != 30, 2.0))
    with pytest.raises(hazedb.InputError, match=r"partition 1.*confidence"):
        hazedb.dask.build(split(bad), "shards")
    assert not Path("shards").exists()

    shards = hazedb.dask.build(split(good), "shards", shards=2)
    Path("shards/notes.txt").touch()
    before = names_in("shards")
    with pytest.raises(FileExistsError, match="force=True"):
        hazedb.dask.build(split(good), "shards")
    with pytest.raises(hazedb.InputError, match="normalize"):
        hazedb.dask.build(split(good.assign(p=0.9)), "shards", shards=2, force=True)
    assert (names_in("shards"), len(shards)) == (before, 40)

    hazedb.dask.build(split(lattice(9, 1)), "shards", shards=1, force=True)
    assert (len(names_in("shards")), len(shards)) == (len(before) - 1, 9)


def test_updates_write_only_the_shards_that_change():
    rows = lattice(300, 1)
    shards = hazedb.dask.build(split(rows), "shards", shards=6, keep=KEEP)
    one = hazedb.build(rows, "one.haze", keep=KEEP)
    earlier = shards.count(EVERYWHERE)
    counted = one.count(EVERYWHERE)

    paths = set(shards.paths)
    new = lattice(1, 2).assign(id=1000)
    assert shards.insert(new).inserted == one.insert(new).inserted == 1
    assert len(paths - set(shards.paths)) == 1
    assert shards.delete([]).deleted == 0
    assert_same_rows(earlier, counted)

    moved = lattice(40, 3).assign(id=lambda rows: rows["id"] + 280)
    done = shards.insert(split(moved), replace=True)
    assert (done.inserted, done.replaced) == (20, one.insert(moved, replace=True).replaced)
    with pytest.raises(hazedb.FileError, match="make the query again"):
        earlier.compute()

    assert shards.delete([5, 1000]).deleted == one.delete([5, 1000]).deleted
    assert shards.delete(split(moved)["id"]).deleted == one.delete(moved["id"]).deleted
    assert shards.delete(where="year = 2001").deleted == one.delete(where="year = 2001").deleted
    assert_same_objects(shards, one)
    assert_same_rows(shards.join(within=1), one.join(within=1))
    shards.check()


def test_an_update_that_fails_changes_nothing():
    rows = lattice(50, 1)
    shards = hazedb.dask.build(split(rows), "shards", shards=3)
    before = names_in("shards")
    with pytest.raises(hazedb.KnownIdError, match='"7"'):
        shards.insert({"id": [900, 7], "x": [-50.0, 50.0], "y": [-50.0, 50.0]})
    with pytest.raises(hazedb.UnknownIdError, match='"900"'):
        shards.delete([1, 2, 3, 900])
    with pytest.raises(hazedb.ArgumentError, match="longitude"):
        shards.insert({"id": [900], "lon": [0.0], "lat": [0.0]})
    assert names_in("shards") == before


def test_an_insert_gives_new_types_to_every_shard():
    shards = hazedb.dask.build(split(lattice(50, 1)), "shards", shards=3)
    shards.insert({"id": ["new"], "x": [0.0], "y": [0.0], "depth": [2.5]}, keep="depth")
    assert [types_in(path) for path in shards.paths] == [{"id": "string", "depth": "float"}] * 3
    assert shards.range(EVERYWHERE, where="depth > 0").compute()["id"].tolist() == ["new"]


def test_a_folder_has_one_writer():
    shards = hazedb.dask.build(lattice(5, 1), "shards")

    def rows():
        with pytest.raises(hazedb.LockedError):
            shards.delete([1])
        yield "more.csv"

    Path("more.csv").write_text("id,x,y\n9,0,0\n")
    assert shards.insert(rows()).inserted == 1


@pytest.mark.parametrize("harm", ["removed", "cut short", "damaged", "changed"])
def test_a_harmed_shard_is_named(harm):
    shards = hazedb.dask.build(split(lattice(200, 1)), "shards", shards=3)
    path = shards.paths[1]
    content = path.read_bytes()
    if harm == "removed":
        path.unlink()
    elif harm == "cut short":
        path.write_bytes(content[:-4096])
    elif harm == "damaged":
        path.write_bytes(content[:8192] + bytes(len(content) - 8192))
    else:
        with hazedb.open(path, writable=True) as database:
            database.delete(database.export().to_arrow()["id"][0].as_py())
    for ask in [
        lambda: shards.range(EVERYWHERE).compute(),
        lambda: shards.count(EVERYWHERE).compute(),
        lambda: shards.join(within=2).compute(),
        lambda: shards.rank((0, 0), 150),
        lambda: shards.delete(where="id LIKE '1%'"),
        shards.check,
    ]:
        with pytest.raises(hazedb.FileError, match=path.name):
            ask()


def test_a_harmed_or_later_manifest_is_refused():
    manifest = hazedb.dask.build(lattice(20, 1), "shards", shards=2).path / "manifest.json"
    text = manifest.read_text()
    assert sum(shard["objects"] for shard in json.loads(text)["shards"]) == 20
    for changed, error in [
        (text.replace('"bounds":[[', '"bounds":[[1'), hazedb.DamagedError),
        (text[:-20], hazedb.DamagedError),
        (text.replace('"version":1', '"version":2'), hazedb.FormatError),
    ]:
        manifest.write_text(changed)
        with pytest.raises(error, match=r"manifest\.json"):
            hazedb.dask.open("shards")
    with pytest.raises(FileNotFoundError):
        hazedb.dask.open("absent")


def test_the_golden_folder_opens_and_takes_updates():
    shards = hazedb.dask.open(shutil.copytree(ROOT / "format/shards-v1", "shards"))
    shards.check()
    found = shards.range(hazedb.box((-5, -5), (5, 5)), select="kind").compute()
    assert sorted(found.itertuples(index=False)) == [(1, 1.0, "otter"), (2, 0.5, "seal")]
    shards.insert({"id": [4], "x": [9.0], "y": [9.0], "sigma": [1.0], "kind": ["lynx"]})
    assert len(shards) == 4


@pytest.mark.parametrize("task", ["_read", "shuffle-transfer", "write_shard", "_visit"])
def test_a_worker_that_dies_loses_and_repeats_nothing(cluster, task):
    rows = lattice(300, 1)
    mark = Path("killed").absolute()
    cluster.register_plugin(Killer(task, mark))
    try:
        shards = hazedb.dask.build(split(rows), "shards", shards=4)
        one = hazedb.build(rows, "one.haze")
        assert_same_rows(shards.join(within=1), one.join(within=1))
    finally:
        cluster.wait_for_workers(2)
        cluster.unregister_worker_plugin(Killer.name)
    assert mark.exists()
    assert_same_objects(shards, one)
    assert len(names_in("shards")) == 4 + len(["lock", "manifest", "template"])


def test_float_ids_are_integers():
    rows = pandas.DataFrame({"tag": [1.0, 2.0, 3.0], "x": [0.0, 1.0, 2.0]})
    shards = hazedb.dask.build(split(rows), "shards", shards=2, id="tag")
    assert shards.insert(split(rows), replace=True).replaced == 3
    assert objects_in(shards.paths)["id"].tolist() == [1, 2, 3]
    assert shards.delete(split(rows)["tag"]).deleted == 3


def test_shards_take_what_one_file_takes():
    stages = []
    sky = SkyCoord([1, 2], [3, 4], unit="deg")
    assert len(hazedb.dask.build(sky, "sky", progress=lambda *step: stages.append(step[0]))) == 2
    assert stages == ["reading", "writing"]
    records = pandas.DataFrame({"id": [1, 2], "x": [0.0, 1.0]}).to_records(index=False)
    shards = hazedb.dask.build(records, "shards", progress=False)
    with pytest.warns(hazedb.DataWarning, match="is in nm"):
        shards.insert({"id": [3], "x": [1] * units.nm})
    with pytest.raises(TypeError, match="either ids or where="):
        shards.delete()
    assert len(shards) == 3
