"""Changes take effect whole or not at all."""

from pathlib import Path
from typing import Any

import numpy
import pandas
import polars
import pytest

import hazedb
from support import EVERYWHERE, discs, exported

NEW = {"id": ["d"], "x": [4.0], "y": [4.0]}


def ids(database: hazedb.Database) -> list[Any]:
    return sorted(set(exported(database)["id"]))


def test_a_known_id_needs_replace(taxis: hazedb.Database) -> None:
    more = {"id": ["d", "a"], "x": [4, 5], "y": [4, 5]}
    with pytest.raises(hazedb.KnownIdError, match="replace=True"):
        taxis.insert(more)
    assert ids(taxis) == ["a", "b", "c"]
    done = taxis.insert(more, replace=True)
    assert (done.inserted, done.replaced, done.deleted) == (1, 1, 0)
    assert exported(taxis)["x"][0] == 5


def test_ids_to_delete_come_in_any_container() -> None:
    db = hazedb.build(discs(20), "a")
    containers: list[Any] = [
        0,
        "1",
        numpy.int32(2),
        [3, 3, "4"],
        {5},
        iter([6]),
        numpy.array([7, 8]),
        pandas.Series([9], dtype="category"),
        pandas.Index([10]),
        polars.Series([11]),
        pandas.DataFrame({"id": [12]}),
        [],
    ]
    for given in containers:
        db.delete(given)
    assert ids(db) == list(range(13, 20))
    with pytest.raises(KeyError, match=r'^the file has no object "99"$'):
        db.delete([13, 99])
    assert db.delete(db.range(EVERYWHERE)).deleted == 7
    assert (len(db), db.bounding_box()) == (0, None)


def test_a_transaction_commits_at_its_end_or_rolls_back(taxis: hazedb.Database) -> None:
    with pytest.raises(ZeroDivisionError), taxis.transaction() as changes:
        changes.delete("a")
        raise ZeroDivisionError
    with taxis.transaction() as changes:
        changes.insert(NEW)
        changes.delete("b")
        assert ids(taxis) == ["a", "b", "c"]
    assert ids(taxis) == ["a", "c", "d"]
    with pytest.raises(hazedb.TransactionError):
        changes.delete("a")


def test_half_a_change_is_never_committed(taxis: hazedb.Database) -> None:
    failure = pytest.raises(hazedb.TransactionError, match="rolled")
    with failure, taxis.transaction() as changes, pytest.raises(hazedb.UnknownIdError):
        changes.delete(["a", "nobody"])
    assert ids(taxis) == ["a", "b", "c"]


@pytest.mark.parametrize(
    "change",
    [
        lambda changes: changes.insert({"id": [1], "x": [1, 2], "y": [1]}),
        lambda changes: changes.insert(NEW, radios="r"),
        lambda changes: changes.insert({"id": ["d", "e"], "x": [1, None], "y": [1, 1]}),
        lambda changes: changes.delete([None]),
        lambda changes: changes.delete(where="id >"),
        lambda changes: changes.delete(),
    ],
)
def test_an_error_that_is_caught_still_rolls_back(taxis: hazedb.Database, change: Any) -> None:
    with pytest.raises(hazedb.TransactionError, match="rolled"), taxis.transaction() as changes:
        changes.delete("a")
        with pytest.raises((TypeError, ValueError, hazedb.DataWarning)):
            change(changes)
    assert ids(taxis) == ["a", "b", "c"]
    assert taxis.delete("a").deleted == 1


def test_a_thread_does_not_wait_for_its_own_transaction(taxis: hazedb.Database) -> None:
    with taxis.transaction() as changes:
        with pytest.raises(hazedb.TransactionError):
            taxis.insert(NEW)
        with pytest.raises(hazedb.TransactionError):
            taxis.compact()
        changes.insert(NEW)
    assert len(taxis) == 4


def test_a_close_rolls_back_and_frees_the_file(taxis: hazedb.Database) -> None:
    with pytest.raises(hazedb.TransactionError), taxis.transaction() as changes:
        changes.insert(NEW)
        taxis.close()
    assert len(hazedb.open("taxis.haze", writable=True)) == 3


def test_the_handle_of_a_build_shares_the_file_between_changes(taxis: hazedb.Database) -> None:
    with hazedb.open("taxis.haze") as reader:
        with pytest.raises(hazedb.LockedError):
            taxis.insert(NEW)
        with pytest.raises(hazedb.ReadOnlyError, match="writable=True"):
            reader.insert(NEW)
        assert len(taxis) == 3
    taxis.insert(NEW)
    assert len(taxis) == len(hazedb.open("taxis.haze")) == 4


def test_a_writer_has_the_file_to_itself(taxis: hazedb.Database) -> None:
    taxis.close()
    with hazedb.open("taxis.haze", writable=True) as writer:
        writer.delete("a")
        pages = writer.info()["pages"]
        writer.compact()
        assert writer.info()["pages"] < pages
        with pytest.raises(hazedb.LockedError):
            hazedb.open("taxis.haze")
        writer.insert(NEW)
        writer.check()
    assert ids(hazedb.open("taxis.haze")) == ["b", "c", "d"]


def test_a_cell_that_builds_can_be_run_again(taxis: hazedb.Database) -> None:
    with pytest.raises(FileExistsError, match="force=True"):
        hazedb.build(NEW, "taxis.haze")
    assert len(hazedb.build(NEW, "taxis.haze", force=True)) == 1
    assert len(taxis) == 3


def test_damage_is_found_and_the_rest_is_salvaged() -> None:
    with hazedb.build(discs(2000), "a") as db:
        trace = db.range(hazedb.circle((50, 50), 9), trace_pages=True).trace.to_pandas()
    with Path("a").open("r+b") as file:
        file.seek(4096 * trace[trace["kind"] == "artree"]["page"].iloc[-1] + 100)
        file.write(b"damage")
    with pytest.raises(hazedb.DamagedError, match=r"page \d+ .*hazedb.salvage"):
        hazedb.open("a").check()
    with pytest.raises(hazedb.DamagedError, match=r"hazedb.salvage"):
        hazedb.open("a").export()
    with pytest.warns(hazedb.DataWarning, match="of 2000 objects could not be read"):
        assert 1800 < len(hazedb.salvage("a")) < 2000
