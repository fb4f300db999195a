"""Time all records against all regions. Start it with `tools/peers/run overlay`."""

import argparse
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import sedonadb
import shapely
from numpy.typing import NDArray

from columns import generate
from hazedb_program import call
from measure import ComparisonError, Floats, progress, seconds_for
from records import Timing, print_tables, write_parquet
from report import Ratio

SPHERE_RADIUS = 6_371_008.8
# Shapely takes one record in so many, each as a polygon of 4 times so many corners.
SAMPLE_STRIDE = 10
QUARTER_SEGMENTS = 16
# Such a polygon is up to 1.2e-3 of its radius from the circle. The largest discs are also a little
# denser on the side of the equator, in longitude and latitude.
SHAPELY_TOLERANCE = 5e-3

# The targets, each the most that a ratio to SedonaDB's time may be.
PROBABILITIES_OVER_CENTRES = 1.0
IDS_OVER_CENTRES = 0.75
COUNT_OVER_CENTRES = 1.0


@dataclass(frozen=True)
class Regions:
    names: list[str]
    shapes: NDArray[np.object_]

    @classmethod
    def read(cls, path: Path) -> "Regions":
        features = json.loads(path.read_text())["features"]
        names = [str(feature["properties"]["name"]) for feature in features]
        shapes = shapely.from_geojson([json.dumps(feature["geometry"]) for feature in features])
        return cls(names, shapes)


class CentreJoin:
    """SedonaDB's join of the records' centres with regions that it has in memory already."""

    def __init__(self, records: Path, regions: Regions) -> None:
        self._session = sedonadb.connect()
        table = pa.table({"name": regions.names, "wkb": list(shapely.to_wkb(regions.shapes))})
        self._session.create_data_frame(table).to_view("given")
        shapes = self._session.sql("SELECT name, ST_GeomFromWKB(wkb) AS shape FROM given")
        shapes.to_memtable().to_view("regions")
        self._session.read_parquet(str(records)).to_view("records")

    def run(self) -> int:
        """Return the number of rows, which are left in memory and in no order."""
        rows = self._session.sql(
            """SELECT name, "gbifID" FROM records JOIN regions
            ON ST_Intersects(shape, ST_Point("decimalLongitude", "decimalLatitude"))"""
        )
        return int(rows.to_arrow_table().num_rows)


def shares_by_shapely(
    centres: Floats, radii: Floats, regions: Regions
) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The index of a region, that of a disc which meets it, and the disc's share in it."""
    corners = shapely.get_coordinates(shapely.Point(0, 0).buffer(1, quad_segs=QUARTER_SEGMENTS))
    heights = np.degrees(radii / SPHERE_RADIUS)
    half_sides = np.column_stack([heights / np.cos(np.radians(centres[:, 1])), heights])
    discs = shapely.polygons(centres[:, None] + half_sides[:, None] * corners)
    shapely.prepare(regions.shapes)
    region, disc = shapely.STRtree(discs).query(regions.shapes, predicate="intersects")
    shares = np.ones(len(disc))
    crossing = ~shapely.contains_properly(regions.shapes[region], discs[disc])
    crossed = discs[disc[crossing]]
    overlaps = shapely.intersection(regions.shapes[region[crossing]], crossed)
    shares[crossing] = shapely.area(overlaps) / shapely.area(crossed)
    return region, disc, shares


def compare_with_shapely(records: Path, answer: Path, regions: Regions) -> None:
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(
            f"CREATE TABLE sample AS FROM read_parquet(?) WHERE hash(gbifID) % {SAMPLE_STRIDE} = 0",
            [str(records)],
        )
        sample = connection.table("sample").fetchnumpy()
        centres = np.column_stack([sample["decimalLongitude"], sample["decimalLatitude"]])
        radii = np.asarray(sample["coordinateUncertaintyInMeters"], dtype=np.float64)
        found = []
        seconds = seconds_for(lambda: found.append(shares_by_shapely(centres, radii, regions)))
        region, disc, shares = found[0]
        names = np.array(regions.names)[region]
        ids = np.asarray(sample["gbifID"])[disc].astype(str)
        connection.register("theirs", pa.table({"region": names, "id": ids, "share": shares}))
        gaps = connection.execute(
            """WITH ours AS (FROM read_parquet(?) WHERE id::BIGINT IN (SELECT gbifID FROM sample))
            SELECT abs(coalesce(probability, 0) - coalesce(share, 0)) AS gap
            FROM ours FULL JOIN theirs USING (region, id)""",
            [str(answer)],
        ).fetchnumpy()["gap"]
    largest = np.max(gaps, initial=0)
    if largest > SHAPELY_TOLERANCE:
        raise ComparisonError(f"a probability differs from Shapely's by {largest:.1e}")
    print(
        f"Shapely takes {seconds:.1f} s on one thread for {len(radii):,} of the records. "
        f"Its {len(shares):,} probabilities differ from hazedb's by {largest:.1e} at most."
    )


def measure(hazedb: list[str], rows: Path, regions_file: Path, rounds: int) -> None:
    database = rows.with_suffix(".haze")
    call(hazedb, "build", rows, "--output", database, "--keep", "species")
    records = write_parquet(rows)
    regions = Regions.read(regions_file)
    peer = CentreJoin(records, regions)
    peer_rows = peer.run()

    def run(command: str, *flags: str | Path) -> None:
        call(hazedb, command, database, "--regions", regions_file, *flags, keep_output=False)

    centres = Timing("SedonaDB, centres only")
    probabilities = Timing("`range --regions`")
    ids = Timing("The same with `--threshold 0.5 --ids-only`")
    count = Timing("`count --regions`")
    groups = Timing("The same with `--by species`")
    for number in range(1, rounds + 1):
        progress(f"round {number} of {rounds}")
        centres.rounds.append(seconds_for(peer.run))
        probabilities.rounds.append(seconds_for(lambda: run("range")))
        ids.rounds.append(seconds_for(lambda: run("range", "--threshold", "0.5", "--ids-only")))
        count.rounds.append(seconds_for(lambda: run("count")))
        groups.rounds.append(seconds_for(lambda: run("count", "--by", "species")))

    answer = rows.with_name("answer.parquet")
    run("range", "--output", answer)
    own_rows = len(duckdb.read_parquet(str(answer)))
    print(f"hazedb gives {own_rows:,} rows with probabilities, and SedonaDB {peer_rows:,}.\n")
    print_tables(
        [centres, probabilities, ids, count, groups],
        [
            Ratio("Range over SedonaDB", probabilities.over(centres), PROBABILITIES_OVER_CENTRES),
            Ratio("Ids over SedonaDB", ids.over(centres), IDS_OVER_CENTRES),
            Ratio("Count over SedonaDB", count.over(centres), COUNT_OVER_CENTRES),
            Ratio("Count by species over SedonaDB", groups.over(centres), None),
        ],
    )
    progress("comparing with Shapely")
    compare_with_shapely(records, answer, regions)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hazedb", required=True, help="the program to measure")
    parser.add_argument("--generator", required=True, help="a program that has `generate records`")
    parser.add_argument("--folder", required=True, type=Path, help="an empty folder to work in")
    parser.add_argument("--regions", type=Path, help="GeoJSON polygons, each with its own `name`")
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
        measure([options.hazedb], rows, regions, options.rounds)
    except (ComparisonError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
