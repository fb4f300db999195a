"""Queries, and how their answers are timed and compared."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.integer]

# hazedb lets a probability fall this far short of a threshold, to allow for rounding.
TOLERANCE = 1e-9
# The peers are in memory from the start, so a few queries warm them.
WARM_UP_QUERIES = 3


@dataclass(frozen=True)
class Query:
    """The ids of the objects that are in a circle with at least some probability."""

    x: float
    y: float
    radius: float
    threshold: float

    def instances_needed(self, instances: int) -> float:
        return max(1.0, (self.threshold - TOLERANCE) * instances)


@dataclass(frozen=True)
class Run:
    """One engine's answers to a list of queries, and its mean time for one."""

    engine: str
    answers: list[Ids]
    milliseconds: float


class ComparisonError(Exception):
    """The comparison cannot give figures to trust."""


def seconds_for(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def run_warm(engine: str, ask: Callable[[Query], Ids], queries: Sequence[Query]) -> Run:
    for query in queries[:WARM_UP_QUERIES]:
        ask(query)
    answers: list[Ids] = []
    seconds = seconds_for(lambda: answers.extend(map(ask, queries)))
    return Run(engine, answers, 1000 * seconds / len(queries))


def check_agreement(queries: Sequence[Query], ours: Run, theirs: Run) -> None:
    for query, our_ids, their_ids in zip(queries, ours.answers, theirs.answers, strict=True):
        if not np.array_equal(np.sort(our_ids), np.sort(their_ids)):
            raise ComparisonError(
                f"{ours.engine} ({len(our_ids)} ids) and {theirs.engine} ({len(their_ids)} ids) "
                f"disagree on {query}, as on the ids {np.setxor1d(our_ids, their_ids)[:5]}"
            )
