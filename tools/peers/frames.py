"""Time the Python package on the records workload. Start it with `tools/peers/run frames`."""

import argparse
import sys
import time
from pathlib import Path
from statistics import median

import geopandas
import numpy as np
import pandas

import hazedb
from hazedb_program import call
from measure import ComparisonError, progress, seconds_for, sync
from records import Timing, Workload, print_tables
from report import Ratio, table

SMALL_QUERIES = 5_000
SMALL_RADIUS_METRES = 100

# The targets, each the most that a figure may be.
FRAME_OVER_PARQUET = 1.0
QUERY_OVER_PROGRAM = 1.15
ADDED_MICROSECONDS = 20


def time_build(data: pandas.DataFrame | Path, database: Path, objects: int) -> float:
    database.unlink(missing_ok=True)
    started = time.perf_counter()
    with hazedb.build(data, database, progress=False) as built:
        seconds = time.perf_counter() - started
        if len(built) != objects:
            raise ComparisonError(f"the file holds {len(built)} objects, not {objects}")
    return seconds


def compare_builds(frame: pandas.DataFrame, database: Path, rounds: int) -> None:
    parquet = database.with_suffix(".parquet")
    frame.to_parquet(parquet)
    sync(parquet)
    from_parquet = Timing("`hazedb.build` from Parquet")
    from_frame = Timing("`hazedb.build` from a pandas frame")
    for number in range(1, rounds + 1):
        progress(f"builds, round {number} of {rounds}")
        from_parquet.rounds.append(time_build(parquet, database, len(frame)))
        from_frame.rounds.append(time_build(frame, database, len(frame)))
    ratio = Ratio(
        "Build from a frame over Parquet", from_frame.over(from_parquet), FRAME_OVER_PARQUET
    )
    print_tables([from_parquet, from_frame], [ratio])


def time_query(database: Path, regions: Path | geopandas.GeoDataFrame, rows: int) -> float:
    """From opening the file, as the program does, to the finished frame."""
    started = time.perf_counter()
    with hazedb.open(database, progress=False) as opened:
        frame = opened.range(regions).to_pandas()
    seconds = time.perf_counter() - started
    if len(frame) != rows:
        raise ComparisonError(f"the package gives {len(frame)} rows, and the program {rows}")
    return seconds


def compare_queries(program: str, database: Path, regions: Path, rounds: int) -> None:
    arguments: list[str | Path] = ["range", database, "--regions", regions]
    rows = call([program], *arguments).stdout.count("\n") - 1
    counties = geopandas.read_file(regions)
    printing = Timing(f"`hazedb range --regions`, {rows:,} rows of CSV thrown away")
    from_file = Timing("`range(path).to_pandas()`")
    from_frame = Timing("`range(GeoDataFrame).to_pandas()`")
    for number in range(1, rounds + 1):
        progress(f"queries, round {number} of {rounds}")
        printing.rounds.append(seconds_for(lambda: call([program], *arguments, keep_output=False)))
        from_file.rounds.append(time_query(database, regions, rows))
        from_frame.rounds.append(time_query(database, counties, rows))
    print_tables(
        [printing, from_file, from_frame],
        [
            Ratio("From a path over the program", from_file.over(printing), QUERY_OVER_PROGRAM),
            Ratio("From a frame over the program", from_frame.over(printing), QUERY_OVER_PROGRAM),
        ],
    )


def time_small_queries(frame: pandas.DataFrame, database: Path) -> None:
    """The library's time is that of its phases, so making Arrow batches counts against Python."""
    sample = frame.sample(SMALL_QUERIES, replace=True, random_state=1)
    centres = sample[["decimalLongitude", "decimalLatitude"]].to_numpy().tolist()
    circles = [hazedb.circle(centre, SMALL_RADIUS_METRES) for centre in centres]
    calls = []
    answers = []
    with hazedb.open(database) as opened:
        for circle in circles:
            opened.range(circle, threshold=0.5)
        for circle in circles:
            started = time.perf_counter()
            rows = opened.range(circle, threshold=0.5)
            calls.append(time.perf_counter() - started)
            answers.append(rows)
    library = [rows.cost.seconds for rows in answers]
    added = 1e6 * float(np.median(np.subtract(calls, library)))
    figures = [f"{1e6 * median(calls):.1f}", f"{1e6 * median(library):.1f}", f"{added:.1f}"]
    verdict = [str(ADDED_MICROSECONDS), "yes" if added <= ADDED_MICROSECONDS else "no"]
    header = ["Median µs", "Call", "Library", "Added", "Target", "Met"]
    print(table(header, [[f"Warm circle of {SMALL_RADIUS_METRES} m", *figures, *verdict]]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hazedb", required=True, help="the program to compare with")
    parser.add_argument("--generator", required=True, help="a program that has `generate records`")
    parser.add_argument("--folder", required=True, type=Path, help="an empty folder to work in")
    parser.add_argument("--regions", type=Path, help="a GeoJSON file of polygons")
    parser.add_argument("--objects", type=int, default=2_000_000, help="how many records")
    parser.add_argument("--rounds", type=int, default=3, help="how often to run each job")
    options = parser.parse_args()
    if options.objects < 1 or options.rounds < 1:
        parser.error("--objects and --rounds must be at least 1")
    database = options.folder / "records.haze"
    try:
        progress("generating the records")
        workload = Workload(options.generator, options.folder, options.regions)
        rows = workload.write(options.objects, seed=1)
        frame = pandas.read_csv(rows)
        compare_builds(frame, database, options.rounds)
        regions = options.regions or rows.with_suffix(".geojson")
        compare_queries(options.hazedb, database, regions, options.rounds)
        time_small_queries(frame, database)
    except (ComparisonError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
