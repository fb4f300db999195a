"""Time builds and inserts on the records workload. Start it with `tools/peers/run records`."""

import argparse
import json
import re
import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import duckdb

from hazedb_program import HEAP_CAP, MEMORY_UNDER_CAP, call
from measure import ComparisonError, progress, seconds_for, sync
from report import Ratio, ratio_table, table

INSERTED_SHARE = 0.05
SCALE = 10

# The targets, each the most that a ratio may be.
BUILD_OVER_LOAD = 2.5
INSERT_OVER_BUILD = 1.0
WRITTEN_OVER_PAGES = 1.2
LARGE_OVER_SMALL = 13.0


@dataclass(frozen=True)
class Workload:
    """Writes files of records. Those of different seeds have no id in common."""

    program: str
    folder: Path
    regions: Path | None

    def write(self, objects: int, seed: int) -> Path:
        rows = self.folder / f"records-{seed}.csv"
        flags = ["--objects", str(objects), "--seed", str(seed)]
        if self.regions:
            flags += ["--regions", str(self.regions)]
        call([self.program], "generate", "records", "--output", rows, *flags)
        sync(rows)
        return rows


@dataclass
class Timing:
    """The seconds that one job took in each round."""

    name: str
    rounds: list[float] = field(default_factory=list)

    def over(self, other: "Timing") -> float:
        return median(self.rounds) / median(other.rounds)


def load_into_duckdb(rows: Path, database: Path) -> None:
    """Every column, as durably as `hazedb build` does, but with no sorting and no index."""
    with duckdb.connect(database) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute("CREATE TABLE records AS FROM read_csv(?)", [str(rows)])
        connection.execute("CHECKPOINT")


def time_load(rows: Path) -> float:
    database = rows.with_suffix(".duckdb")
    seconds = seconds_for(lambda: load_into_duckdb(rows, database))
    database.unlink()
    return seconds


def write_parquet(rows: Path) -> Path:
    parquet = rows.with_suffix(".parquet")
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.read_csv(str(rows)).write_parquet(str(parquet))
    sync(parquet)
    return parquet


def time_build(command: list[str], rows: Path, database: Path, *flags: str) -> float:
    database.unlink(missing_ok=True)
    return seconds_for(lambda: call(command, "build", rows, "--output", database, *flags))


def checked_pages(hazedb: list[str], database: Path, objects: int) -> int:
    """The pages of a file, which must hold this many objects."""
    info = json.loads(call(hazedb, "info", database, "--format", "json").stdout)
    if info["objects"] != objects:
        raise ComparisonError(f"{database.name} holds {info['objects']} objects, not {objects}")
    return int(info["pages"])


def insert(hazedb: list[str], database: Path, rows: Path) -> int:
    """Return the pages written."""
    notes = call(hazedb, "insert", database, rows).stderr
    written = re.search(r"writing ([\d,]+) page", notes)
    if not written:
        raise ComparisonError(f"hazedb insert did not say how many pages it wrote: {notes}")
    return int(written[1].replace(",", ""))


def build_and_insert(
    hazedb: list[str], workload: Workload, rows: Path, objects: int, rounds: int
) -> None:
    added = max(1, round(INSERTED_SHARE * objects))
    more_rows = workload.write(added, seed=2)
    parquet = write_parquet(rows)
    database = workload.folder / "records.haze"
    copy = workload.folder / "copy.haze"

    load = Timing("DuckDB, CSV into a file")
    from_csv = Timing("`hazedb build` from CSV")
    from_parquet = Timing("`hazedb build` from Parquet")
    inserting = Timing(f"`hazedb insert` of {added:,} more")
    pages_written: list[int] = []
    for number in range(1, rounds + 1):
        progress(f"round {number} of {rounds}")
        load.rounds.append(time_load(rows))
        from_parquet.rounds.append(time_build(hazedb, parquet, database))
        checked_pages(hazedb, database, objects)
        from_csv.rounds.append(time_build(hazedb, rows, database))
        shutil.copyfile(database, copy)
        sync(copy)
        seconds = seconds_for(lambda: pages_written.append(insert(hazedb, copy, more_rows)))
        inserting.rounds.append(seconds)
        checked_pages(hazedb, copy, objects + added)

    pages = checked_pages(hazedb, database, objects)
    written = max(pages_written)
    print(
        f"{objects:,} records, {rows.stat().st_size / 1e6:,.0f} MB of CSV. The file has {pages:,} "
        f"pages, or {database.stat().st_size / objects:.1f} bytes for each record. "
        f"The insert writes {written:,} pages.\n"
    )
    print_tables(
        [load, from_csv, from_parquet, inserting],
        [
            Ratio("Build from CSV over DuckDB's load", from_csv.over(load), BUILD_OVER_LOAD),
            Ratio("Build from Parquet over that load", from_parquet.over(load), BUILD_OVER_LOAD),
            Ratio("Insert over the build from CSV", inserting.over(from_csv), INSERT_OVER_BUILD),
            Ratio("Pages written over the file's pages", written / pages, WRITTEN_OVER_PAGES),
        ],
    )


def build_under_cap(
    hazedb: list[str], workload: Workload, rows: Path, objects: int, rounds: int
) -> None:
    progress(f"generating {SCALE} times the records")
    many_rows = workload.write(SCALE * objects, seed=3)
    database = workload.folder / "capped.haze"
    capped = [*HEAP_CAP, *hazedb]
    small = Timing(f"{objects:,} records, heap capped")
    large = Timing(f"{SCALE * objects:,} records, heap capped")
    for number in range(1, rounds + 1):
        progress(f"capped round {number} of {rounds}")
        small.rounds.append(time_build(capped, rows, database, "--memory", MEMORY_UNDER_CAP))
        checked_pages(hazedb, database, objects)
        large.rounds.append(time_build(capped, many_rows, database, "--memory", MEMORY_UNDER_CAP))
        checked_pages(hazedb, database, SCALE * objects)
    growth = Ratio(f"Build of {SCALE} times the records", large.over(small), LARGE_OVER_SMALL)
    print_tables([small, large], [growth])


def print_tables(timings: list[Timing], ratios: list[Ratio]) -> None:
    times = []
    for timing in timings:
        seconds = [median(timing.rounds), min(timing.rounds), max(timing.rounds)]
        times.append([timing.name, *(f"{value:.2f}" for value in seconds)])
    print(table(["Seconds, all cores", "Median", "Least", "Most"], times))
    print(ratio_table(ratios), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hazedb", required=True, help="the program to measure")
    parser.add_argument("--generator", required=True, help="a program that has `generate records`")
    parser.add_argument("--folder", required=True, type=Path, help="an empty folder to work in")
    parser.add_argument("--regions", type=Path, help="a GeoJSON file of polygons")
    parser.add_argument("--objects", type=int, default=2_000_000, help="how many records")
    parser.add_argument("--rounds", type=int, default=3, help="how often to run each job")
    parser.add_argument("--scale", action="store_true", help="also build ten times the records")
    options = parser.parse_args()
    if options.objects < 1 or options.rounds < 1:
        parser.error("--objects and --rounds must be at least 1")
    hazedb = [options.hazedb]
    workload = Workload(options.generator, options.folder, options.regions)
    try:
        progress("generating the records")
        rows = workload.write(options.objects, seed=1)
        build_and_insert(hazedb, workload, rows, options.objects, options.rounds)
        if options.scale:
            build_under_cap(hazedb, workload, rows, options.objects, options.rounds)
    except (ComparisonError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
