"""What several test files share."""

import io
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy
import pandas
import pyarrow.csv

import hazedb

ROOT = Path(__file__).parents[2]
EVERYWHERE = hazedb.box((-1e6, -1e6), (1e6, 1e6))


def program(*arguments: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "hazedb", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def printed(*arguments: object) -> pandas.DataFrame:
    done = program(*arguments)
    assert done.returncode == 0, done.stderr
    frame: pandas.DataFrame = pyarrow.csv.read_csv(io.BytesIO(done.stdout.encode())).to_pandas()
    return frame


def clouds(objects: int, seed: int = 1) -> pandas.DataFrame:
    """Objects of four points each, which may be absent, in a square of side 100."""
    random = numpy.random.default_rng(seed)
    centres = random.uniform(0, 100, (objects, 2)).repeat(4, axis=0)
    points = centres + random.normal(0, 2, centres.shape)
    return pandas.DataFrame(
        {
            "id": numpy.arange(objects).repeat(4),
            "x": points[:, 0],
            "y": points[:, 1],
            "p": random.uniform(0.15, 0.25, len(points)),
        }
    )


def discs(objects: int, seed: int = 1) -> pandas.DataFrame:
    random = numpy.random.default_rng(seed)
    return pandas.DataFrame(
        {
            "id": numpy.arange(objects),
            "x": random.uniform(0, 100, objects),
            "y": random.uniform(0, 100, objects),
            "radius": random.uniform(0.5, 3, objects),
        }
    )


def column(rows: hazedb.Rows, name: str) -> list[Any]:
    values: list[Any] = rows.to_arrow()[name].to_pylist()
    return values


def exported(database: hazedb.Database) -> dict[str, list[Any]]:
    """Its components by column, in the order of their ids."""
    columns: dict[str, list[Any]] = database.export().to_arrow().sort_by("id").to_pydict()
    return columns
