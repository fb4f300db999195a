"""hazedb, driven through its command line."""

import json
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from measure import ComparisonError, Ids, Query, Run


class Hazedb:
    def __init__(self, program: str, folder: Path) -> None:
        self._program = program
        self._folder = folder
        self.database = folder / "ca.haze"

    def generate(self, rows: Path, centres: Path | None, objects: int | None) -> list[Query]:
        """Write the CA workload's rows, and return its queries."""
        if centres and objects:
            source = ["--centres", str(self._thinned(centres, objects))]
        elif centres:
            source = ["--centres", str(centres)]
        else:
            source = ["--objects", str(objects)] if objects else []
        queries = self._folder / "ca.queries"
        self._call("generate", "ca", *source, "--output", rows, "--queries", queries)
        return [_parse_query(line) for line in queries.read_text().splitlines()]

    def build(self, rows: Path) -> None:
        self._call("build", rows, "--output", self.database)

    def run(self, queries: Sequence[Query]) -> Run:
        """Ask every query twice in one process, and keep the second, warm pass."""
        file, stats = self._folder / "twice.queries", self._folder / "stats.jsonl"
        file.write_text("".join(map(_format_query, queries)) * 2)
        stats.unlink(missing_ok=True)
        flags = ["--threads", "1", "--format", "csv"]
        output = self._call(
            "range", self.database, "--queries", file, "--stats-json", stats, *flags
        )
        warm = slice(len(queries), None)
        seconds = sum(json.loads(line)["seconds"] for line in stats.read_text().splitlines()[warm])
        answers = _parse_answers(output, 2 * len(queries))[warm]
        return Run("hazedb", answers, 1000 * seconds / len(queries))

    def _thinned(self, centres: Path, count: int) -> Path:
        """Take centres from all through the file, which may be in spatial order."""
        header, *lines = centres.read_bytes().splitlines()
        kept = lines[:: max(1, len(lines) // count)][:count]
        thinned = self._folder / "centres.csv"
        thinned.write_bytes(b"\n".join([header, *kept]))
        return thinned

    def _call(self, *arguments: str | Path) -> str:
        done = subprocess.run([self._program, *arguments], capture_output=True, text=True)
        if done.returncode:
            raise ComparisonError(f"hazedb {arguments[0]} failed: {done.stderr.strip()}")
        return done.stdout


def _parse_query(line: str) -> Query:
    words = line.split()
    x, y, radius = map(float, words[words.index("--circle") + 1].split(","))
    return Query(x, y, radius, float(words[words.index("--threshold") + 1]))


def _format_query(query: Query) -> str:
    return f"--circle {query.x},{query.y},{query.radius} --threshold {query.threshold} --ids-only\n"


def _parse_answers(output: str, query_count: int) -> list[Ids]:
    cells = output.partition("\n")[2].replace("\n", ",")
    numbers, ids = np.fromstring(cells, dtype=np.int32, sep=",").reshape(-1, 2).T
    return [ids[numbers == number] for number in range(1, query_count + 1)]
