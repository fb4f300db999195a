"""The Markdown tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from measure import Query, Run


@dataclass(frozen=True)
class Load:
    name: str
    seconds: float
    file_bytes: int | None


def load_table(loads: Sequence[Load], raw_bytes: int) -> str:
    """The first load is hazedb's."""
    rows = [
        [
            load.name,
            f"{load.seconds:.2f}",
            f"{load.seconds / loads[0].seconds:.2f}",
            f"{load.file_bytes / raw_bytes:.3f}" if load.file_bytes else "no file",
        ]
        for load in loads
    ]
    return _table(["From CSV, all cores", "Seconds", "Time over hazedb's", "File over f64"], rows)


def query_table(queries: Sequence[Query], runs: Sequence[Run]) -> str:
    """The first run is hazedb's."""
    results = sum(map(len, runs[0].answers)) / len(queries)
    title = f"Radius {queries[0].radius:,.0f}: {len(queries)} queries, {results:,.0f} ids each"
    rows = [
        [run.engine, f"{run.milliseconds:.3f}", f"{run.milliseconds / runs[0].milliseconds:.1f}"]
        for run in runs
    ]
    return _table([title, "ms a query", "Time over hazedb's"], rows)


def _table(header: list[str], rows: list[list[str]]) -> str:
    alignment = ["---"] + ["---:"] * (len(header) - 1)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [header, alignment, *rows])
