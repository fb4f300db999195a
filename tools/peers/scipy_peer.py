"""The join of two catalogues in SciPy, which runs on one thread."""

import math

import numpy as np
from scipy.spatial import cKDTree  # type: ignore[import-untyped]
from scipy.special import chndtr, ndtri  # type: ignore[import-untyped]

from stars import Catalogue, Pairs

RADIANS_PER_ARCSECOND = math.radians(1 / 3600)


def join(left: Catalogue, right: Catalogue, within: float, threshold: float) -> Pairs:
    """The pairs that are within so many arcseconds with at least this probability, in no order."""
    reach = _reach(left, right, within, threshold) * RADIANS_PER_ARCSECOND
    # At a few arcseconds, a chord equals its arc to ten digits.
    near = _tree(left).sparse_distance_matrix(_tree(right), reach, output_type="ndarray")
    distance = near["v"] / RADIANS_PER_ARCSECOND
    variance = left.sigma[near["i"]] ** 2 + right.sigma[near["j"]] ** 2
    # The squared distance of two round Gaussians is a noncentral chi-square of two degrees.
    probability = chndtr(within**2 / variance, 2, distance**2 / variance)
    return Pairs(near["i"], near["j"], probability).where(probability >= threshold)


def _reach(left: Catalogue, right: Catalogue, within: float, threshold: float) -> float:
    """No pair whose centres are farther apart can pass. From a threshold of 0.5 up it is `within`.

    The circle lies in a half-plane, whose probability is that of a Gaussian in one dimension.
    """
    largest_sigma = math.hypot(left.sigma.max(), right.sigma.max())
    return within + largest_sigma * max(0.0, -float(ndtri(threshold)))


def _tree(catalogue: Catalogue) -> cKDTree:
    lon = np.radians(catalogue.lon)
    lat = np.radians(catalogue.lat)
    cos_lat = np.cos(lat)
    vectors = np.column_stack([cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)])
    # A tree that is used once is not worth balancing or shrinking.
    return cKDTree(vectors, balanced_tree=False, compact_nodes=False)
