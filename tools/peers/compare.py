"""Run hazedb, libspatialindex and DuckDB on the CA workload. Start it with `tools/peers/run`."""

import argparse
import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from duckdb_peer import DuckDb, load_into_file
from hazedb_program import Hazedb
from measure import ComparisonError, check_agreement, progress, seconds_for, sync
from report import Load, load_table, query_table
from spatialindex_peer import SpatialIndex


@dataclass(frozen=True)
class Setting:
    radius: float
    queries: int
    ids_only: bool


SETTINGS = [
    Setting(radius=1000, queries=200, ids_only=True),
    Setting(radius=100, queries=200, ids_only=True),
    # The peers are slow on the largest circles, so those get fewer queries.
    Setting(radius=3000, queries=30, ids_only=True),
    Setting(radius=1000, queries=200, ids_only=False),
]


def compare(hazedb: Hazedb, folder: Path, centres: Path | None, objects: int | None) -> None:
    progress("generating the workload")
    rows = folder / "ca.csv"
    workload = hazedb.generate(rows, centres, objects)

    progress("loading it")
    duckdb = DuckDb(folder)
    loads = time_loads(hazedb, duckdb, rows)

    progress("indexing and sorting for the peers")
    ids, x, y = duckdb.columns()
    spatial_index = SpatialIndex(ids, x, y, folder)
    duckdb.prepare_for_queries(spatial_index.instances)
    print(
        f"{len(ids) // spatial_index.instances:,} objects of {spatial_index.instances} instances, "
        f"{rows.stat().st_size / 1e6:,.0f} MB of CSV, {os.cpu_count()} cores. "
        "Queries are warm and on one thread.\n"
    )
    print(load_table(loads, x.nbytes + y.nbytes), flush=True)

    for setting in SETTINGS:
        queries = [
            replace(query, radius=setting.radius, ids_only=setting.ids_only)
            for query in workload[: setting.queries]
        ]
        ours, *peers = (engine.run(queries) for engine in (hazedb, spatial_index, duckdb))
        for theirs in peers:
            check_agreement(queries, ours, theirs)
        print(query_table(queries, [ours, *peers]), flush=True)
    print("All ids and probabilities agree.")


def time_loads(hazedb: Hazedb, duckdb: DuckDb, rows: Path) -> list[Load]:
    sync(rows)
    duckdb_file = rows.with_suffix(".duckdb")
    build = seconds_for(lambda: hazedb.build(rows))
    into_file = seconds_for(lambda: load_into_file(rows, duckdb_file))
    into_memory = seconds_for(lambda: duckdb.load(rows))
    return [
        Load("hazedb build", build, hazedb.database.stat().st_size),
        Load("DuckDB into a file, unsorted", into_file, duckdb_file.stat().st_size),
        Load("DuckDB into memory, unsorted", into_memory, None),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hazedb", required=True, help="the program to measure")
    parser.add_argument("--folder", required=True, type=Path, help="an empty folder to work in")
    parser.add_argument("--centres", type=Path, help="a CSV file with the columns x and y")
    parser.add_argument("--objects", type=int, help="use only this many objects")
    options = parser.parse_args()
    if options.objects is not None and options.objects < 1:
        parser.error("--objects must be at least 1")
    hazedb = Hazedb(options.hazedb, options.folder)
    try:
        compare(hazedb, options.folder, options.centres, options.objects)
    except (ComparisonError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
