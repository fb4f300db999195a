"""hazedb, driven through its command line."""

import json
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from measure import Answer, ComparisonError, Query, Run

HEAP_CAP = ["prlimit", f"--data={128 << 20}"]
MEMORY_UNDER_CAP = "64M"


def call(
    command: Sequence[str], *arguments: str | Path, keep_output: bool = True
) -> subprocess.CompletedProcess[str]:
    """Run hazedb. `command` is the program, after any other that starts it."""
    output = subprocess.PIPE if keep_output else subprocess.DEVNULL
    done = subprocess.run([*command, *arguments], stdout=output, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        raise ComparisonError(f"hazedb {arguments[0]} failed: {done.stderr.strip()}")
    return done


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
        return call([self._program], *arguments).stdout


def _parse_query(line: str) -> Query:
    words = line.split()
    x, y, radius = map(float, words[words.index("--circle") + 1].split(","))
    return Query(x, y, radius, float(words[words.index("--threshold") + 1]))


def _format_query(query: Query) -> str:
    flags = f"--circle {query.x},{query.y},{query.radius} --threshold {query.threshold}"
    return f"{flags} --ids-only\n" if query.ids_only else f"{flags}\n"


def _parse_answers(output: str, query_count: int) -> list[Answer]:
    """The columns are query, id, and perhaps probability."""
    header, _, body = output.partition("\n")
    columns = header.split(",")
    rows = np.fromstring(body.replace("\n", ","), sep=",").reshape(-1, len(columns))
    # Rows come in the order of their queries.
    starts = np.searchsorted(rows[:, 0], np.arange(2, query_count + 1))
    answers = []
    for own_rows in np.split(rows, starts):
        probabilities = own_rows[:, 2] if "probability" in columns else None
        answers.append(Answer(own_rows[:, 1].astype(np.int32), probabilities))
    return answers
