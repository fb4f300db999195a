"""Queries, and how their answers are timed and compared."""

import math
import os
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.integer]
Floats = NDArray[np.float64]

# hazedb lets a probability fall this far short of a threshold, to allow for rounding.
TOLERANCE = 1e-9
# The peers are in memory from the start, so a few queries warm them.
WARM_UP_QUERIES = 3


@dataclass(frozen=True)
class Query:
    """The objects that are in a circle with at least some probability."""

    x: float
    y: float
    radius: float
    threshold: float
    # Otherwise the answer has the probabilities too, the highest first.
    ids_only: bool = True

    def instances_needed(self, instances: int) -> int:
        return max(1, math.ceil((self.threshold - TOLERANCE) * instances))


@dataclass(frozen=True)
class Answer:
    ids: Ids
    probabilities: Floats | None


@dataclass(frozen=True)
class Run:
    """One engine's answers to a list of queries, and its mean time for one."""

    engine: str
    answers: list[Answer]
    milliseconds: float
    # The milliseconds of each step, if they were timed apart.
    parts: dict[str, float] = field(default_factory=dict)


class ComparisonError(Exception):
    """The comparison cannot give figures to trust."""


def progress(step: str) -> None:
    print(step, file=sys.stderr, flush=True)


def sync(path: Path) -> None:
    """Otherwise the next job to sync its own file may wait for this one to reach the disk too."""
    with path.open("rb") as written:
        os.fsync(written.fileno())


def seconds_for(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def run_warm(engine: str, ask: Callable[[Query], Answer], queries: Sequence[Query]) -> Run:
    for query in queries[:WARM_UP_QUERIES]:
        ask(query)
    answers: list[Answer] = []
    seconds = seconds_for(lambda: answers.extend(map(ask, queries)))
    return Run(engine, answers, 1000 * seconds / len(queries))


def check_agreement(queries: Sequence[Query], ours: Run, theirs: Run) -> None:
    for query, our_answer, their_answer in zip(queries, ours.answers, theirs.answers, strict=True):
        difference = _difference(query, our_answer, their_answer)
        if difference:
            raise ComparisonError(
                f"{ours.engine} and {theirs.engine} disagree on {query}: {difference}"
            )


def _difference(query: Query, ours: Answer, theirs: Answer) -> str | None:
    our_order = np.argsort(ours.ids)
    their_order = np.argsort(theirs.ids)
    ids = ours.ids[our_order]
    if not np.array_equal(ids, theirs.ids[their_order]):
        unshared = np.setxor1d(ours.ids, theirs.ids)
        return f"{len(ours.ids)} against {len(theirs.ids)} ids, and only one has {unshared[:5]}"
    if query.ids_only:
        return None
    if ours.probabilities is None or theirs.probabilities is None:
        return "one gives no probabilities"
    close = np.abs(ours.probabilities[our_order] - theirs.probabilities[their_order]) <= TOLERANCE
    if not close.all():
        return f"the probabilities of {ids[~close][:5]} differ"
    if not (np.abs(ours.probabilities - theirs.probabilities) <= TOLERANCE).all():
        return "the rows come in different orders"
    return None
