"""Time joins and cross-matches on the sky workload. Start it with `tools/peers/run sky`.

hazedb's time is that of the whole command on built files that the system has cached. It orders its
rows and prints them as CSV, to the null device since SciPy writes nothing either. SciPy starts from
columns in memory, and its time includes the unit vectors and both trees. The jobs take turns, and
the best round of each counts. The rows that are compared come from an earlier, untimed run.
"""

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import nway_peer
import scipy_peer
from hazedb_program import HEAP_CAP, MEMORY_UNDER_CAP, call
from measure import ComparisonError, progress, seconds_for, sync
from report import Ratio, ratio_table, table
from stars import checked_difference, largest_difference, read_catalogue, read_pairs

WITHIN_ARCSECONDS = 1.0
THRESHOLD = 0.5
# The distance is in nanometres.
THUNDERSTORM_FLAGS = ["--within", "20", "--threshold", "0.3"]
SCALE = 10
# NWAY takes about a minute for so many.
NWAY_STARS = 600_000

# The targets, each the most that a ratio may be.
JOIN_OVER_SCIPY = 0.5
CROSSMATCH_OVER_JOIN = 1.5
LARGE_OVER_SMALL = 13.0

Arguments = list[str | Path]


@dataclass(frozen=True)
class Sky:
    """Both catalogues, each as CSV and as the file built from it."""

    stars: int
    square_degrees: float
    fine_rows: Path
    coarse_rows: Path
    fine: Path
    coarse: Path

    def join(self) -> Arguments:
        flags = ["--within", f"{WITHIN_ARCSECONDS:g}arcsec", "--threshold", str(THRESHOLD)]
        return ["join", self.fine, self.coarse, *flags]

    def crossmatch(self) -> Arguments:
        return ["crossmatch", self.fine, self.coarse, "--area", f"{self.square_degrees}deg2"]


@dataclass
class Job:
    name: str
    work: Callable[[], object]
    rounds: list[float] = field(default_factory=list)

    def over(self, other: "Job") -> float:
        return min(self.rounds) / min(other.rounds)


@dataclass(frozen=True)
class Bench:
    """The programs, the folder and the number of rounds that all measurements share."""

    hazedb: str
    generator: str
    folder: Path
    rounds: int

    def make_sky(self, name: str, stars: int) -> Sky:
        """The stars are equally crowded, however many they are."""
        progress(f"generating and building two catalogues of {stars:,} stars")
        fine_rows = self.folder / f"{name}-fine.csv"
        coarse_rows = self.folder / f"{name}-coarse.csv"
        square_degrees = self._generate("fine", stars, fine_rows)
        self._generate("coarse", stars, coarse_rows)
        fine = fine_rows.with_suffix(".haze")
        coarse = coarse_rows.with_suffix(".haze")
        call([self.hazedb], "build", fine_rows, "--output", fine, "--error-unit", "arcsec")
        call([self.hazedb], "build", coarse_rows, "--output", coarse, "--error-unit", "arcsec")
        return Sky(stars, square_degrees, fine_rows, coarse_rows, fine, coarse)

    def job(self, name: str, query: Arguments, capped: bool = False) -> Job:
        return Job(name, lambda: self._ask(query, capped))

    def answer(self, query: Arguments, capped: bool = False) -> Path:
        """Write the rows to a file, which lasts until the next answer."""
        rows = self.folder / "answer.csv"
        rows.unlink(missing_ok=True)
        self._ask([*query, "--output", rows], capped)
        sync(rows)
        return rows

    def time(self, jobs: list[Job]) -> None:
        """Run the jobs in turn, and print their times."""
        for number in range(1, self.rounds + 1):
            progress(f"round {number} of {self.rounds}")
            for job in jobs:
                job.rounds.append(seconds_for(job.work))
        rows = [[job.name, f"{min(job.rounds):.3f}", f"{max(job.rounds):.3f}"] for job in jobs]
        print(table(["Seconds", "Best", "Worst"], rows), flush=True)

    def _ask(self, query: Arguments, capped: bool) -> None:
        if capped:
            call([*HEAP_CAP, self.hazedb], *query, "--memory", MEMORY_UNDER_CAP, keep_output=False)
        else:
            call([self.hazedb], *query, keep_output=False)

    def _generate(self, catalogue: str, stars: int, rows: Path) -> float:
        """Return the area in square degrees."""
        flags = ["--catalogue", catalogue, "--objects", str(stars), "--scale-area"]
        notes = call([self.generator], "generate", "sky", "--output", rows, *flags).stderr
        sync(rows)
        area = re.search(r"([\d.]+)deg2", notes)
        if not area:
            raise ComparisonError(f"hazedb generate did not give the area: {notes}")
        return float(area[1])


def count_rows(path: Path) -> int:
    with path.open("rb") as lines:
        return sum(1 for _ in lines) - 1


def beside_scipy(bench: Bench, sky: Sky) -> None:
    progress("comparing with SciPy")
    fine = read_catalogue(sky.fine_rows)
    coarse = read_catalogue(sky.coarse_rows)
    ours = read_pairs(bench.answer(sky.join()))
    theirs = scipy_peer.join(fine, coarse, WITHIN_ARCSECONDS, THRESHOLD)
    difference = checked_difference("SciPy", ours, theirs, THRESHOLD)
    matches = count_rows(bench.answer(sky.crossmatch()))
    print(
        f"{sky.stars:,} stars over {sky.square_degrees:,.1f} square degrees. The join has "
        f"{len(ours.left):,} rows, and SciPy's {len(theirs.left):,}. A probability differs by at "
        f"most {difference:.1e}. The cross-match has {matches:,} rows.\n"
    )
    scipy = Job("SciPy", lambda: scipy_peer.join(fine, coarse, WITHIN_ARCSECONDS, THRESHOLD))
    join = bench.job("`hazedb join`", sky.join())
    serial_join = bench.job("`hazedb join --threads 1`", [*sky.join(), "--threads", "1"])
    crossmatch = bench.job("`hazedb crossmatch`", sky.crossmatch())
    bench.time([scipy, join, serial_join, crossmatch])
    ratios = [
        Ratio("Join over SciPy", join.over(scipy), JOIN_OVER_SCIPY),
        Ratio("Join on one thread over SciPy", serial_join.over(scipy), None),
        Ratio("Cross-match over the join", crossmatch.over(join), CROSSMATCH_OVER_JOIN),
    ]
    print(ratio_table(ratios), flush=True)


def beside_nway(bench: Bench, stars: int) -> None:
    """NWAY runs only once, since it is slow."""
    sky = bench.make_sky("nway", stars)
    ours = read_pairs(bench.answer(sky.crossmatch()))
    progress("running NWAY")
    fine = read_catalogue(sky.fine_rows)
    coarse = read_catalogue(sky.coarse_rows)
    nway = nway_peer.crossmatch(fine, coarse, sky.square_degrees, bench.folder / "nway")
    with_cut = checked_difference("NWAY", ours, nway.cut_pairs, threshold=0)
    without_cut = largest_difference(ours, nway.pairs, threshold=0)
    print(
        f"On {stars:,} stars, NWAY takes {nway.seconds:.1f} s with a radius of {nway.radius:g} "
        f"arcseconds. It lists {len(nway.pairs.left):,} pairs, of which "
        f"{len(nway.cut_pairs.left):,} are within hazedb's cut at {nway_peer.CUT_SIGMAS:g} sigmas, "
        f"and hazedb lists {len(ours.left):,}. A probability differs by at most {with_cut:.1e} "
        f"when NWAY's are cut likewise, and by {without_cut:.1e} when they are not.\n"
    )
    bench.time([bench.job(f"`hazedb crossmatch`, {stars:,} stars", sky.crossmatch())])


def under_cap(bench: Bench, small: Sky) -> None:
    large = bench.make_sky("large", SCALE * small.stars)
    ratios = []
    for name, query_of in [("Join", Sky.join), ("Cross-match", Sky.crossmatch)]:
        jobs = []
        for sky in [small, large]:
            rows = count_rows(bench.answer(query_of(sky), capped=True))
            title = f"{name} of {sky.stars:,} stars, heap capped: {rows:,} rows"
            jobs.append(bench.job(title, query_of(sky), capped=True))
        bench.time(jobs)
        small_job, large_job = jobs
        growth = large_job.over(small_job)
        ratios.append(Ratio(f"{name} of {SCALE} times the stars", growth, LARGE_OVER_SMALL))
    print(ratio_table(ratios), flush=True)


def thunderstorm(bench: Bench, molecules: Path) -> None:
    progress(f"joining {molecules.name} with itself")
    database = bench.folder / "thunderstorm.haze"
    call([bench.hazedb], "build", molecules, "--output", database)
    query: Arguments = ["join", database, *THUNDERSTORM_FLAGS]
    print(f"The self-join of {molecules.name} has {count_rows(bench.answer(query)):,} rows.\n")
    join = bench.job("`hazedb join`", query)
    serial_join = bench.job("`hazedb join --threads 1`", [*query, "--threads", "1"])
    bench.time([join, serial_join])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hazedb", required=True, help="the program to measure")
    parser.add_argument("--generator", required=True, help="a program that has `generate sky`")
    parser.add_argument("--folder", required=True, type=Path, help="an empty folder to work in")
    parser.add_argument("--objects", type=int, default=1_000_000, help="how many stars")
    parser.add_argument("--nway-objects", type=int, help="how many stars for NWAY; 0 leaves it out")
    parser.add_argument("--rounds", type=int, default=3, help="how often to run each job")
    parser.add_argument("--scale", action="store_true", help="also query ten times the stars")
    parser.add_argument("--thunderstorm", type=Path, help="a file to join with itself")
    options = parser.parse_args()
    if options.objects < 1 or options.rounds < 1:
        parser.error("--objects and --rounds must be at least 1")
    if options.nway_objects is None:
        options.nway_objects = min(options.objects, NWAY_STARS)
    if options.nway_objects < 0:
        parser.error("--nway-objects must be at least 0")
    bench = Bench(options.hazedb, options.generator, options.folder, options.rounds)
    try:
        sky = bench.make_sky("sky", options.objects)
        beside_scipy(bench, sky)
        if options.thunderstorm:
            thunderstorm(bench, options.thunderstorm)
        if options.nway_objects:
            beside_nway(bench, options.nway_objects)
        if options.scale:
            under_cap(bench, sky)
    except (ComparisonError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
