"""Time hazedb.dask on the records workload. Start it with `tools/peers/run shards`."""

import argparse
import logging
import shutil
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import distributed
import numpy as np
import pandas

import hazedb
import hazedb.dask
from measure import ComparisonError, progress, seconds_for
from records import Timing, Workload, print_tables, write_parquet
from report import Ratio

SHARDS = 32
PARTS = 20
WORKER_MEMORY = "1GiB"
RADIUS = "coordinateUncertaintyInMeters"
KEEP = ["species", "year", RADIUS]
# Among the obscured records alone, billions of pairs overlap.
PRECISE = f"{RADIUS} <= 100"
WITHIN_METRES = 50
SMALL_CIRCLES = 200
SMALL_RADIUS_METRES = 1000

# The targets, each the most that a figure may be.
TWO_WORKERS_OVER_ONE = 1 / 1.6
COUNT_OVER_ONE_FILE = 1.5
SHARDS_OPENED = 4


@dataclass
class Timings:
    build: Timing
    count: Timing
    join: Timing
    # Of the last round.
    counts: pandas.DataFrame = field(default_factory=pandas.DataFrame)
    pairs: int = 0

    @classmethod
    def of(cls, runner: str) -> "Timings":
        return cls(
            build=Timing(f"Build, {runner}"),
            count=Timing(f"County count, {runner}"),
            join=Timing(f"Self-join, {runner}"),
        )


def time_shards(
    timings: Timings, workers: int, parts: list[Path], folder: Path, regions: Path
) -> hazedb.dask.Shards:
    shutil.rmtree(folder, ignore_errors=True)
    cluster = distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=WORKER_MEMORY,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.ERROR,
    )
    with cluster, distributed.Client(cluster) as client:
        client.run(exec, "import hazedb.dask")
        processes = client.nthreads().keys()
        started = time.perf_counter()
        shards = hazedb.dask.build(parts, folder, shards=SHARDS, keep=KEEP)
        built = time.perf_counter()
        timings.counts = shards.count(regions).compute()
        counted = time.perf_counter()
        timings.pairs = len(shards.join(within=WITHIN_METRES, where=PRECISE))
        timings.join.rounds.append(time.perf_counter() - counted)
        if client.nthreads().keys() != processes:
            raise ComparisonError(f"a worker was restarted, so {WORKER_MEMORY} was not enough")
    timings.build.rounds.append(built - started)
    timings.count.rounds.append(counted - built)
    return shards


def time_file(timings: Timings, parts: list[Path], path: Path, regions: Path) -> None:
    def build() -> None:
        hazedb.build(parts, path, keep=KEEP, threads=2, progress=False).close()

    path.unlink(missing_ok=True)
    timings.build.rounds.append(seconds_for(build))
    started = time.perf_counter()
    with hazedb.open(path, progress=False) as database:
        timings.counts = database.count(regions, threads=2).to_pandas()
        counted = time.perf_counter()
        timings.pairs = len(database.join(within=WITHIN_METRES, where=PRECISE, threads=2))
        timings.join.rounds.append(time.perf_counter() - counted)
    timings.count.rounds.append(counted - started)


def check_answers(found: Timings, expected: Timings) -> None:
    if found.pairs != expected.pairs:
        raise ComparisonError(f"the shards give {found.pairs} pairs, and a file {expected.pairs}")
    try:
        pandas.testing.assert_frame_equal(found.counts, expected.counts, rtol=1e-9)
    except AssertionError as difference:
        raise ComparisonError(f"the counts differ: {difference}") from None


def shards_opened(shards: hazedb.dask.Shards, part: Path) -> list[int]:
    """By small circles around some records."""
    places = pandas.read_parquet(part, columns=["decimalLongitude", "decimalLatitude"])
    circles = [hazedb.circle(at, SMALL_RADIUS_METRES) for at in places[:SMALL_CIRCLES].to_numpy()]
    return [len(shards.range(circle).cost.compute().by_shard) for circle in circles]


def measure(parts: list[Path], regions: Path, rounds: int) -> None:
    one = Timings.of("one worker")
    two = Timings.of("two workers")
    file = Timings.of("one file on two threads")
    folder = parts[0].with_name("shards")
    for number in range(1, rounds + 1):
        progress(f"round {number} of {rounds}")
        time_shards(one, 1, parts, folder, regions)
        shards = time_shards(two, 2, parts, folder, regions)
        time_file(file, parts, folder.with_suffix(".haze"), regions)
        check_answers(one, file)
        check_answers(two, file)

    opened = shards_opened(shards, parts[0])
    sizes = [shard["objects"] for shard in shards.info()["shards"]]
    runners = [one, two, file]
    print(f"The self-join gives {file.pairs:,} pairs.\n")
    print_tables(
        [timing for own in runners for timing in [own.build, own.count, own.join]],
        [
            Ratio("Build, two workers over one", two.build.over(one.build), TWO_WORKERS_OVER_ONE),
            Ratio("Count, two workers over one", two.count.over(one.count), TWO_WORKERS_OVER_ONE),
            Ratio("Join, two workers over one", two.join.over(one.join), TWO_WORKERS_OVER_ONE),
            Ratio(
                "Count, two workers over one file", two.count.over(file.count), COUNT_OVER_ONE_FILE
            ),
            Ratio("Shards that a small circle opens, at most", max(opened), SHARDS_OPENED),
            Ratio("The same on average", float(np.mean(opened)), None),
            Ratio("The largest shard over the mean", max(sizes) / float(np.mean(sizes)), None),
            Ratio("Bytes for each record", 4096 * shards.info()["pages"] / len(shards), None),
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hazedb", help="not used, since the installed package is measured")
    parser.add_argument("--generator", required=True, help="a program that has `generate records`")
    parser.add_argument("--folder", required=True, type=Path, help="an empty folder to work in")
    parser.add_argument("--regions", type=Path, help="a GeoJSON file of polygons")
    parser.add_argument("--objects", type=int, default=20_000_000, help="how many records")
    parser.add_argument("--rounds", type=int, default=3, help="how often to run each job")
    options = parser.parse_args()
    if options.objects < PARTS or options.rounds < 1:
        parser.error(f"--objects must be at least {PARTS}, and --rounds at least 1")
    try:
        progress("generating the records")
        workload = Workload(options.generator, options.folder, options.regions)
        parts = []
        for seed in range(1, PARTS + 1):
            rows = workload.write(options.objects // PARTS, seed)
            # Made-up counties come with the first part, and serve for the others.
            regions = workload.regions or rows.with_suffix(".geojson")
            workload = Workload(options.generator, options.folder, regions)
            parts.append(write_parquet(rows))
            rows.unlink()
        measure(parts, regions, options.rounds)
    except (ComparisonError, hazedb.Error, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
