"""Time stored columns on the records workload. Start it with `tools/peers/run columns`."""

import argparse
import sys
from pathlib import Path

import duckdb

from hazedb_program import call
from measure import ComparisonError, progress, seconds_for, sync
from records import Timing, checked_pages, print_tables, time_build
from report import Ratio

PAGE_BYTES = 4096
# The twelfth commonest species has a hundredth of the records.
RARE = "species = 'Species 12'"
EVERYTHING = "year >= 1950 AND species LIKE 'Species %'"

# The targets, each the most that a figure may be.
BUILD_OVER_BARE = 1.3
BYTES_FOR_EACH = 8.0
RARE_OVER_PLAIN = 1 / 3
EVERYTHING_OVER_PLAIN = 1.2


def generate(program: str, folder: Path, objects: int, regions: Path | None) -> tuple[Path, Path]:
    """Return the records and the regions that they lie in."""
    rows = folder / "records.csv"
    flags = ["--regions", str(regions)] if regions else []
    call([program], "generate", "records", "--output", rows, "--objects", str(objects), *flags)
    sync(rows)
    return rows, regions or rows.with_suffix(".geojson")


def query(hazedb: list[str], database: Path, regions: Path, *flags: str | Path) -> None:
    call(hazedb, "range", database, "--regions", regions, *flags, keep_output=False)


def check_answers(hazedb: list[str], database: Path, regions: Path, rows: Path) -> None:
    """A condition must leave the rows that DuckDB finds by filtering the whole answer."""
    whole = rows.with_name("whole.parquet")
    part = rows.with_name("part.parquet")
    query(hazedb, database, regions, "--output", whole)
    for condition in [RARE, EVERYTHING]:
        query(hazedb, database, regions, "--where", condition, "--output", part)
        passing = f"SELECT gbifID::VARCHAR FROM read_csv($rows) WHERE {condition}"
        expected = f"FROM read_parquet($whole) WHERE id IN ({passing})"
        found = "FROM read_parquet($part)"
        differences = f"({expected} EXCEPT ALL {found}) UNION ALL ({found} EXCEPT ALL {expected})"
        files = {"rows": str(rows), "whole": str(whole), "part": str(part)}
        with duckdb.connect() as connection:
            if connection.execute(differences, files).fetchone():
                raise ComparisonError(f"the rows where {condition} differ from DuckDB's")


def measure(hazedb: list[str], rows: Path, regions: Path, objects: int, rounds: int) -> None:
    bare_file = rows.with_name("bare.haze")
    database = rows.with_name("columns.haze")
    bare = Timing("Build")
    kept = Timing("Build with `--keep species,year`")
    plain = Timing("All regions")
    rare = Timing(f"The same where `{RARE}`")
    everything = Timing(f"The same where `{EVERYTHING}`")

    def time_query(*flags: str) -> float:
        return seconds_for(lambda: query(hazedb, database, regions, *flags))

    for number in range(1, rounds + 1):
        progress(f"round {number} of {rounds}")
        bare.rounds.append(time_build(hazedb, rows, bare_file))
        kept.rounds.append(time_build(hazedb, rows, database, "--keep", "species,year"))
        plain.rounds.append(time_query())
        rare.rounds.append(time_query("--where", RARE))
        everything.rounds.append(time_query("--where", EVERYTHING))
    check_answers(hazedb, database, regions, rows)

    pages = checked_pages(hazedb, database, objects) - checked_pages(hazedb, bare_file, objects)
    print_tables(
        [bare, kept, plain, rare, everything],
        [
            Ratio("Build with the columns over one without", kept.over(bare), BUILD_OVER_BARE),
            Ratio(
                "Bytes of the columns for each record", PAGE_BYTES * pages / objects, BYTES_FOR_EACH
            ),
            Ratio("Query that keeps 1% over the plain one", rare.over(plain), RARE_OVER_PLAIN),
            Ratio("Query that keeps all over that", everything.over(plain), EVERYTHING_OVER_PLAIN),
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hazedb", required=True, help="the program to measure")
    parser.add_argument("--generator", required=True, help="a program that has `generate records`")
    parser.add_argument("--folder", required=True, type=Path, help="an empty folder to work in")
    parser.add_argument("--regions", type=Path, help="a GeoJSON file of polygons")
    parser.add_argument("--objects", type=int, default=2_000_000, help="how many records")
    parser.add_argument("--rounds", type=int, default=3, help="how often to run each job")
    options = parser.parse_args()
    if options.objects < 1 or options.rounds < 1:
        parser.error("--objects and --rounds must be at least 1")
    try:
        progress("generating the records")
        rows, regions = generate(
            options.generator, options.folder, options.objects, options.regions
        )
        measure([options.hazedb], rows, regions, options.objects, options.rounds)
    except (ComparisonError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
