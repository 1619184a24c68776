"""A global envelope test, which orders curves by extreme rank length."""

import numpy as np
from scipy.stats import rankdata

from fielddata.engine.arrays import Array


def shares_as_extreme(curves: Array) -> Array:
    """For each curve (a row), the share of all the curves that are at least as extreme.

    At each distance a curve is ranked from whichever end is nearer. The curve with the lowest rank anywhere is the most
    extreme, and ties go to the one that keeps such ranks over more distances.
    """
    from_below = rankdata(curves, axis=0)
    ranks = np.sort(np.minimum(from_below, len(curves) + 1 - from_below), axis=1)
    _, which, counts = np.unique(ranks, axis=0, return_inverse=True, return_counts=True)
    return np.cumsum(counts)[which.ravel()] / len(curves)


def envelope_test(curves: Array, level: float) -> tuple[float, Array, Array]:
    """The p-value of the first curve among the rest, and the hull of those that a test at this level would accept."""
    shares = shares_as_extreme(curves)
    accepted = curves[shares > 1 - level + 1e-12]
    return float(shares[0]), accepted.min(axis=0), accepted.max(axis=0)
