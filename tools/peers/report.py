"""The Markdown tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from measure import Query, Run


@dataclass(frozen=True)
class Load:
    name: str
    seconds: float
    file_bytes: int | None


@dataclass(frozen=True)
class Ratio:
    name: str
    value: float
    # The most that it may be, if there is a limit.
    target: float | None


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
    return table(["From CSV, all cores", "Seconds", "Time over hazedb's", "File over f64"], rows)


def query_table(queries: Sequence[Query], runs: Sequence[Run]) -> str:
    """The first run is hazedb's."""
    results = sum(len(answer.ids) for answer in runs[0].answers) / len(queries)
    asked = "ids" if queries[0].ids_only else "ordered probabilities"
    title = f"Radius {queries[0].radius:,.0f}: {len(queries)} queries, {results:,.0f} {asked} each"
    rows = []
    for run in runs:
        for name, milliseconds in {run.engine: run.milliseconds, **run.parts}.items():
            rows.append([name, f"{milliseconds:.3f}", f"{milliseconds / runs[0].milliseconds:.1f}"])
    return table([title, "ms a query", "Time over hazedb's"], rows)


def ratio_table(ratios: Sequence[Ratio]) -> str:
    rows = []
    for ratio in ratios:
        if ratio.target is None:
            verdict = ["", ""]
        else:
            verdict = [f"{ratio.target:g}", "yes" if ratio.value <= ratio.target else "no"]
        rows.append([ratio.name, f"{ratio.value:.2f}", *verdict])
    return table(["Ratio", "Measured", "Target", "Met"], rows)


def table(header: list[str], rows: list[list[str]]) -> str:
    alignment = ["---"] + ["---:"] * (len(header) - 1)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [header, alignment, *rows])
