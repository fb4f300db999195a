"""What the tests of `hazedb.dask` share."""

import os
import signal
from pathlib import Path
from typing import Any

import dask.dataframe
import distributed
import numpy
import pandas

import hazedb

KEEP = ["species", "year"]


def with_columns(rows: pandas.DataFrame) -> pandas.DataFrame:
    number = rows["id"].to_numpy()
    species = numpy.array(["otter", "lynx", None])[number % 3]
    year = pandas.array(2000 + number % 7, dtype="Int64")
    year[number % 11 == 0] = None
    return rows.assign(species=pandas.array(species, dtype="string"), year=year)


def lattice(objects: int, seed: int) -> pandas.DataFrame:
    """Objects of points on whole coordinates, so that many lie on borders and many values tie.

    Some may be absent, some surely are, and a few span the plane. Their rows are scattered.
    """
    random = numpy.random.default_rng(seed)
    ids = numpy.arange(objects).repeat(random.choice([1, 1, 2, 4], objects))
    points = random.integers(0, 24, (objects, 2))[ids]
    points += random.integers(-1, 2, points.shape) * numpy.where(ids % 50 == 7, 15, 1)[:, None]
    confidence = random.choice([1, 1, 1, 0.5, 0], objects)[ids]
    rows = pandas.DataFrame(
        {"id": ids, "x": points[:, 0] * 1.0, "y": points[:, 1] * 1.0, "confidence": confidence}
    )
    return with_columns(rows.sample(frac=1, random_state=seed).reset_index(drop=True))


def pacific(objects: int, seed: int, error: str = "radius") -> pandas.DataFrame:
    """Records on both sides of longitude 180, of which three are huge."""
    random = numpy.random.default_rng(seed)
    size = random.uniform(2e3, 2e4, objects)
    if error == "radius":
        size[:3] = [3e5, 8e5, 2e6]
    rows = pandas.DataFrame(
        {
            "id": numpy.arange(objects),
            "lon": (random.uniform(177, 183, objects) + 180) % 360 - 180,
            "lat": random.uniform(-20, -15, objects),
            error: size,
            "confidence": random.choice([1, 1, 0.6], objects),
        }
    )
    return with_columns(rows)


def split(rows: pandas.DataFrame, partitions: int = 3) -> dask.dataframe.DataFrame:
    return dask.dataframe.from_pandas(rows, npartitions=partitions)


def assert_same_rows(found: Any, expected: hazedb.Rows, tolerance: float = 1e-9) -> None:
    """In any order."""
    wanted = expected.to_pandas()
    frame = found.to_pandas() if isinstance(found, hazedb.Rows) else found.compute()
    assert list(frame.columns) == expected.columns
    for name in {"id", "left", "right", "id_1"} & set(wanted.columns):
        assert frame[name].dtype.kind == wanted[name].dtype.kind
    pandas.testing.assert_frame_equal(
        _in_order(frame), _in_order(wanted), check_dtype=False, rtol=tolerance, atol=tolerance
    )


def _in_order(frame: pandas.DataFrame) -> pandas.DataFrame:
    rounded = frame.round(6)
    names = sorted(frame.columns, key=lambda name: frame[name].dtype.kind == "f")
    order = rounded.reset_index(drop=True).sort_values(names).index
    plain = {name: "Int64" for name in frame.columns if frame[name].dtype.kind in "iu"}
    return frame.iloc[order].reset_index(drop=True).astype(plain)


def objects_in(paths: list[Path]) -> pandas.DataFrame:
    """The components of some files, by id and otherwise as they are stored."""
    frames = []
    for path in paths:
        with hazedb.open(path) as database:
            frames.append(database.export().to_pandas().convert_dtypes())
    frame = pandas.concat([frame for frame in frames if len(frame) > 0])
    return frame.sort_values("id", kind="stable").reset_index(drop=True)


class Killer(distributed.WorkerPlugin):
    """Kills the first worker that has done a kind of task, before it can tell of that."""

    name = "killer"

    def __init__(self, task: str, mark: Path) -> None:
        self.task = task
        self.mark = mark

    def transition(self, key: Any, start: str, finish: str, **_details: Any) -> None:
        if (start, finish) == ("executing", "memory") and self.task in str(key):
            try:
                self.mark.touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)
