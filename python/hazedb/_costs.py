"""What queries cost."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

_Number = TypeVar("_Number", int, float)


@dataclass(frozen=True)
class PhaseCost:
    """The pages and the time of one phase. A read is a request that missed the buffer pool."""

    page_requests: int = 0
    page_reads: int = 0
    seconds: float = 0.0

    def __add__(self, other: PhaseCost) -> PhaseCost:
        return PhaseCost(
            self.page_requests + other.page_requests,
            self.page_reads + other.page_reads,
            self.seconds + other.seconds,
        )


@dataclass(frozen=True)
class Cost:
    """The work of a query, or of several: costs add up, and `Cost()` is none.

    >>> cost = taxis.range(hazedb.circle((0, 0), 5), cold=True).cost
    >>> cost.method, cost.results, cost.filter.page_reads
    ('sketch', 2, 1)
    """

    #: The method that ran, which is never "auto". Of several, their names with commas.
    method: str = ""
    #: Rows in the answer.
    results: int = 0
    #: Objects, or pairs, that the filter could not decide.
    candidates: int = 0
    #: Candidates that are not in the answer.
    false_positives: int = 0
    #: Instances compared with the query.
    distance_computations: int = 0
    #: Reading an index to bound each object's probability.
    filter: PhaseCost = PhaseCost()
    #: Reading the objects that the bounds left undecided.
    verify: PhaseCost = PhaseCost()
    #: Fetching the ids of the results.
    output: PhaseCost = PhaseCost()
    #: The method's own counts, and those of temporary pages, by name.
    counts: dict[str, int] = field(default_factory=dict)
    #: The seconds of the method's own steps, by name.
    steps: dict[str, float] = field(default_factory=dict)
    #: For a query of two files: the page requests for each, by its path.
    page_requests_by_file: dict[str, int] = field(default_factory=dict)
    #: The page reads, likewise.
    page_reads_by_file: dict[str, int] = field(default_factory=dict)

    @property
    def page_requests(self) -> int:
        """Pages asked of the buffer pool, in all phases."""
        return (self.filter + self.verify + self.output).page_requests

    @property
    def page_reads(self) -> int:
        """Requests that missed the buffer pool, in all phases."""
        return (self.filter + self.verify + self.output).page_reads

    @property
    def seconds(self) -> float:
        """Time on the clock, in all phases."""
        return (self.filter + self.verify + self.output).seconds

    def __add__(self, other: Cost) -> Cost:
        methods = {*self.method.split(","), *other.method.split(",")} - {""}
        return Cost(
            method=",".join(sorted(methods)),
            results=self.results + other.results,
            candidates=self.candidates + other.candidates,
            false_positives=self.false_positives + other.false_positives,
            distance_computations=self.distance_computations + other.distance_computations,
            filter=self.filter + other.filter,
            verify=self.verify + other.verify,
            output=self.output + other.output,
            counts=_added(self.counts, other.counts),
            steps=_added(self.steps, other.steps),
            page_requests_by_file=_added(self.page_requests_by_file, other.page_requests_by_file),
            page_reads_by_file=_added(self.page_reads_by_file, other.page_reads_by_file),
        )

    def __str__(self) -> str:
        phases = {"filter": self.filter, "verify": self.verify, "output": self.output}
        phases["total"] = sum(phases.values(), PhaseCost())
        lines = [
            f"{self.method}: {self.results} results, {self.candidates} candidates, "
            f"{self.false_positives} false positives",
            "phase   page requests  page reads    seconds",
        ]
        for name, phase in phases.items():
            pages = f"{phase.page_requests:13}  {phase.page_reads:10}"
            lines.append(f"{name:6}  {pages}  {phase.seconds:9.6f}")
        return "\n".join(lines)


def parse(line: str) -> Cost:
    """Reads a line of the program's `--stats-json`."""
    facts: dict[str, Any] = json.loads(line)
    del facts["query"], facts["seconds"]
    files = facts.pop("files", [])
    return Cost(
        method=facts.pop("method"),
        results=facts.pop("results"),
        candidates=facts.pop("candidates"),
        false_positives=facts.pop("false_positives"),
        distance_computations=facts.pop("distance_computations"),
        filter=PhaseCost(**facts.pop("filter")),
        verify=PhaseCost(**facts.pop("verify")),
        output=PhaseCost(**facts.pop("output")),
        steps=facts.pop("steps", {}),
        page_requests_by_file=_by_file(files, "page_requests"),
        page_reads_by_file=_by_file(files, "page_reads"),
        counts=facts,
    )


def _by_file(files: Iterable[dict[str, Any]], name: str) -> dict[str, int]:
    pages: Counter[str] = Counter()
    for file in files:
        pages[file["file"]] += file[name]
    return dict(pages)


def _added(one: dict[str, _Number], other: dict[str, _Number]) -> dict[str, _Number]:
    return {name: one.get(name, 0) + other.get(name, 0) for name in {**one, **other}}
