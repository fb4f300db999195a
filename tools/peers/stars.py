"""Catalogues of stars, and pairs of their stars with probabilities."""

from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
from numpy.typing import NDArray

from measure import ComparisonError, Floats, Ids

# The most by which hazedb's probability may differ from a peer's.
ACCURACY = 1e-4
# A pair's key has the left id above this many bits, and the right id in them.
ID_BITS = 32


@dataclass(frozen=True)
class Catalogue:
    """Positions are in degrees and sigmas in arcseconds. A star's id is its place in the arrays."""

    lon: Floats
    lat: Floats
    sigma: Floats


@dataclass(frozen=True)
class Pairs:
    left: Ids
    right: Ids
    probability: Floats

    def keys(self) -> NDArray[np.int64]:
        keys = self.left.astype(np.int64) << ID_BITS
        keys |= self.right.astype(np.int64)
        return keys

    def where(self, kept: NDArray[np.bool_]) -> "Pairs":
        return Pairs(self.left[kept], self.right[kept], self.probability[kept])


def read_catalogue(path: Path) -> Catalogue:
    columns = _read_numbers(path)
    if not np.array_equal(columns["id"], np.arange(len(columns["id"]))):
        raise ComparisonError(f"the ids of {path.name} do not count from 0")
    return Catalogue(columns["lon"], columns["lat"], columns["sigma"])


def read_pairs(path: Path) -> Pairs:
    columns = _read_numbers(path)
    left = columns["left"].astype(np.int64)
    right = columns["right"].astype(np.int64)
    return Pairs(left, right, columns["probability"])


def largest_difference(ours: Pairs, theirs: Pairs, threshold: float) -> float:
    """Between the two probabilities of a pair. One that is not listed counts as at the threshold.

    So a pair that only one side lists differs by at least its distance from the threshold.
    """
    keys = np.union1d(ours.keys(), theirs.keys())
    differences = _probabilities(ours, keys, threshold) - _probabilities(theirs, keys, threshold)
    return float(np.abs(differences).max(initial=0))


def checked_difference(peer: str, ours: Pairs, theirs: Pairs, threshold: float) -> float:
    """The largest difference, which must be within the accuracy."""
    difference = largest_difference(ours, theirs, threshold)
    # Written so that a NaN fails too.
    if not difference <= ACCURACY:
        raise ComparisonError(
            f"hazedb's {len(ours.left):,} rows and {peer}'s {len(theirs.left):,} disagree: "
            f"a probability differs by {difference:.1e}"
        )
    return difference


def _probabilities(pairs: Pairs, sorted_keys: NDArray[np.int64], unlisted: float) -> Floats:
    places = np.searchsorted(sorted_keys, pairs.keys())
    if np.bincount(places).max(initial=0) > 1:
        raise ComparisonError("a pair is listed twice")
    probabilities = np.full(len(sorted_keys), unlisted, dtype=np.float64)
    probabilities[places] = pairs.probability
    return probabilities


def _read_numbers(path: Path) -> dict[str, Floats]:
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        columns = connection.read_csv(str(path), header=True).fetchnumpy()
    return {name: np.asarray(values, dtype=np.float64) for name, values in columns.items()}
