"""DuckDB on spatially sorted rows, uncompressed in memory.

Which plan is fastest depends on the radius and the size of the data, so each of `PLANS` is tried on
a few queries and the winner runs them all. Tried at a tenth of the full size, and no faster:
Hilbert order in place of strips, smaller row groups, PREPARE or literals in place of bound
parameters, `list_filter` in place of `unnest`, an object's box repeated on its rows, and fetching
the edge objects' rows by an IN list or an ART index.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
from numpy.typing import NDArray

from measure import Answer, Ids, Query, Run, run_warm

TRIAL_QUERIES = 8
# Rows are sorted by strip and then by x, so that zone maps prune on both axes.
STRIP_HEIGHT = 200

LOAD = """
    CREATE TABLE loaded AS
    FROM read_csv(?, header = true, columns = {id: INTEGER, x: DOUBLE, y: DOUBLE})
"""
ARRANGE = f"""
    CREATE TABLE points AS FROM loaded ORDER BY floor(y / {STRIP_HEIGHT}), x;
    CREATE TABLE objects AS
        SELECT id, min(x) x0, max(x) x1, min(y) y0, max(y) y1, list(x) xs, list(y) ys
        FROM loaded GROUP BY id ORDER BY floor(y0 / {STRIP_HEIGHT}), x0;
    CREATE TABLE points_by_object AS SELECT id, unnest(xs) x, unnest(ys) y FROM objects;
    DROP TABLE loaded;
"""


def _within_radius(dx: str, dy: str) -> str:
    return f"({dx} * {dx} + {dy} * {dy} <= $r * $r)"


IN_SQUARE = "x BETWEEN $x - $r AND $x + $r AND y BETWEEN $y - $r AND $y + $r"
IN_CIRCLE = _within_radius("(x - $x)", "(y - $y)")
BOX_MEETS_SQUARE = "x1 >= $x - $r AND x0 <= $x + $r AND y1 >= $y - $r AND y0 <= $y + $r"
BOX_MEETS_CIRCLE = _within_radius("greatest(x0 - $x, $x - x1, 0)", "greatest(y0 - $y, $y - y1, 0)")
BOX_IN_CIRCLE = _within_radius("greatest($x - x0, x1 - $x)", "greatest($y - y0, y1 - $y)")
INNER = f"FROM objects WHERE {BOX_MEETS_SQUARE} AND {BOX_IN_CIRCLE}"
EDGE = f"FROM objects WHERE {BOX_MEETS_SQUARE} AND {BOX_MEETS_CIRCLE} AND NOT {BOX_IN_CIRCLE}"
ENOUGH = "GROUP BY id HAVING count(*) >= $needed"

# Each gives the objects that pass, with their instances inside.
PLANS = {
    "sorted rows": f"""
        SELECT id, count(*) inside FROM points WHERE {IN_SQUARE} AND {IN_CIRCLE} {ENOUGH}
    """,
    "boxes, then rows": f"""
        SELECT id, $instances::BIGINT inside {INNER} UNION ALL
        SELECT id, count(*) FROM points_by_object
        WHERE id IN (SELECT id {EDGE}) AND {IN_SQUARE} AND {IN_CIRCLE} {ENOUGH}
    """,
    "boxes, then lists": f"""
        SELECT id, $instances::BIGINT inside {INNER} UNION ALL
        SELECT id, count(*) FROM (SELECT id, unnest(xs) x, unnest(ys) y {EDGE})
        WHERE {IN_CIRCLE} {ENOUGH}
    """,
}


def load_into_file(rows: Path, database: Path) -> None:
    """Load as durably as `hazedb build` does, but with no sorting and no index."""
    with duckdb.connect(database) as connection:
        connection.execute(LOAD, [str(rows)]).execute("CHECKPOINT")


class DuckDb:
    """For objects that all have the same number of equally likely instances."""

    def __init__(self, folder: Path) -> None:
        self._connection = duckdb.connect(config={"temp_directory": str(folder / "spill")})
        self._connection.execute("SET enable_progress_bar = false")
        self._instances = 0

    def load(self, rows: Path) -> None:
        self._connection.execute(LOAD, [str(rows)])

    def columns(self) -> tuple[Ids, NDArray[np.float64], NDArray[np.float64]]:
        """The loaded ids, x and y, in the order of the file."""
        columns = self._connection.execute("FROM loaded").fetchnumpy()
        return np.asarray(columns["id"]), np.asarray(columns["x"]), np.asarray(columns["y"])

    def prepare_for_queries(self, instances: int) -> None:
        self._instances = instances
        self._connection.execute(ARRANGE)
        # The higher threshold lets GROUP BY index an array by id instead of hashing.
        self._connection.execute("SET threads = 1; SET perfect_ht_threshold = 17")

    def run(self, queries: Sequence[Query]) -> Run:
        trial = queries[:TRIAL_QUERIES]
        fastest = min(PLANS, key=lambda plan: self.run_plan(plan, trial).milliseconds)
        return self.run_plan(fastest, queries)

    def run_plan(self, plan: str, queries: Sequence[Query]) -> Run:
        return run_warm(f"DuckDB ({plan})", partial(self._ask, PLANS[plan]), queries)

    def _ask(self, plan: str, query: Query) -> Answer:
        needed = query.instances_needed(self._instances)
        values = {"x": query.x, "y": query.y, "r": query.radius, "needed": needed}
        # DuckDB refuses a value that the statement does not use.
        if "$instances" in plan:
            values["instances"] = self._instances
        if query.ids_only:
            columns = self._connection.execute(f"SELECT id FROM ({plan})", values).fetchnumpy()
            return Answer(np.asarray(columns["id"]), None)
        ordered = f"FROM ({plan}) ORDER BY inside DESC"
        columns = self._connection.execute(ordered, values).fetchnumpy()
        return Answer(np.asarray(columns["id"]), np.asarray(columns["inside"]) / self._instances)
