"""Smoothing-spline fits from their moments, sixteen at a time.

Symmetric band matrices are stored by row: ``band[i, d]`` is the entry (i, i + d), for d from 0 to 3.
"""

import numpy as np

from fielddata.engine.arrays import Array
from fielddata.engine.compiling import inlined, kernel
from fielddata.engine.kernels import VALUE
from fielddata.engine.lanes import LANES, load, splat, store

_SEARCH_STEPS = 60


@inlined
def _normal_equations(moments: Array, basis: Array, products: Array, gram: Array, right: Array) -> None:
    """B'WB and B'Wy. ``basis`` and ``products`` hold the B-splines and their products as polynomials in t."""
    for i in range(len(gram)):
        store(right, (i, 0), splat(0.0))
        for d in range(4):
            store(gram, (i, d, 0), splat(0.0))
    for k in range(len(moments)):
        for a in range(4):
            total = load(right, (k + a, 0))
            for power in range(4):
                total += basis[k, a, power] * load(moments, (k, VALUE + power, 0))
            store(right, (k + a, 0), total)
            for b in range(a, 4):
                total = load(gram, (k + a, b - a, 0))
                for power in range(7):
                    total += products[k, a, b, power] * load(moments, (k, power, 0))
                store(gram, (k + a, b - a, 0), total)


@inlined
def _factorise(gram: Array, penalty: Array, weight: Array, factor: Array) -> None:
    """gram + weight * penalty = L D L'. Row i of ``factor`` gets 1 / D[i], then column i of L below the diagonal."""
    # What earlier rows take from the entries (i, i), (i, i+1), (i, i+2), (i+1, i+1), (i+1, i+2) and (i+2, i+2).
    c00 = c01 = c02 = c11 = c12 = c22 = splat(0.0)
    lam = load(weight, (0,))
    for i in range(len(gram)):
        inverse = 1.0 / (load(gram, (i, 0, 0)) + lam * penalty[i, 0] - c00)
        a1 = load(gram, (i, 1, 0)) + lam * penalty[i, 1] - c01
        a2 = load(gram, (i, 2, 0)) + lam * penalty[i, 2] - c02
        a3 = load(gram, (i, 3, 0)) + lam * penalty[i, 3]
        l1, l2, l3 = a1 * inverse, a2 * inverse, a3 * inverse
        c00, c01, c02, c11, c12, c22 = c11 + a1 * l1, c12 + a1 * l2, a1 * l3, c22 + a2 * l2, a2 * l3, a3 * l3
        for d, entry in enumerate((inverse, l1, l2, l3)):
            store(factor, (i, d, 0), entry)


@inlined
def _trace(gram: Array, factor: Array, trace: Array) -> None:
    """The trace of the smoother, from the band of the inverse alone (Takahashi's recurrence)."""
    total = z11 = z12 = z13 = z22 = z23 = z33 = splat(0.0)
    for i in range(len(gram) - 1, -1, -1):
        l1, l2, l3 = load(factor, (i, 1, 0)), load(factor, (i, 2, 0)), load(factor, (i, 3, 0))
        z01 = 0.0 - (l1 * z11 + l2 * z12 + l3 * z13)
        z02 = 0.0 - (l1 * z12 + l2 * z22 + l3 * z23)
        z03 = 0.0 - (l1 * z13 + l2 * z23 + l3 * z33)
        z00 = load(factor, (i, 0, 0)) - (l1 * z01 + l2 * z02 + l3 * z03)
        beside = z01 * load(gram, (i, 1, 0)) + z02 * load(gram, (i, 2, 0)) + z03 * load(gram, (i, 3, 0))
        total += z00 * load(gram, (i, 0, 0)) + 2.0 * beside
        z11, z12, z13, z22, z23, z33 = z00, z01, z02, z11, z12, z22
    store(trace, (0,), total)


@inlined
def _substitute(factor: Array, right: Array, solution: Array) -> None:
    c0 = c1 = c2 = splat(0.0)
    for i in range(len(factor)):
        y = load(right, (i, 0)) - c0
        c0, c1, c2 = c1 + y * load(factor, (i, 1, 0)), c2 + y * load(factor, (i, 2, 0)), y * load(factor, (i, 3, 0))
        store(solution, (i, 0), y * load(factor, (i, 0, 0)))
    x1 = x2 = x3 = splat(0.0)
    for i in range(len(factor) - 1, -1, -1):
        later = x1 * load(factor, (i, 1, 0)) + x2 * load(factor, (i, 2, 0)) + x3 * load(factor, (i, 3, 0))
        x1, x2, x3 = load(solution, (i, 0)) - later, x1, x2
        store(solution, (i, 0), x1)


@inlined
def _next_guess(x: float, trace: float, df: float, search: Array) -> float:
    """A bracketed secant step in x = log(penalty), on which log(trace - 2) is nearly a line of slope -1/4."""
    low, high, last_x, last_gap = search[0], search[1], search[2], search[3]
    gap = np.log(max(trace - 2, 1e-9) / (df - 2))
    low, high = (x, high) if gap > 0 else (low, x)
    slope = (gap - last_gap) / (x - last_x)
    guess = x + max(-4.0, min(4.0, -gap / (slope if slope < 0 else -0.25)))
    search[0], search[1], search[2], search[3] = low, high, x, gap
    return guess if low < guess < high else (low + high) / 2


@kernel
def fit_splines(
    moments: Array, basis: Array, products: Array, penalty: Array, df: float, log_weights: Array, coefficients: Array
) -> None:
    """Fit each lane at ``df``. ``log_weights`` holds the first guesses of the penalty, and gets the answers.

    A lane whose pairs cannot carry that many degrees of freedom gets NaN coefficients.
    """
    size = len(penalty)
    gram, factor, right = np.empty((size, 4, LANES)), np.empty((size, 4, LANES)), np.empty((size, LANES))
    weight, trace, search = np.empty(LANES), np.empty(LANES), np.empty((LANES, 4))
    for group in range(len(moments)):
        x = log_weights[group]
        _normal_equations(moments[group], basis, products, gram, right)
        for lane in range(LANES):
            search[lane, 0], search[lane, 1], search[lane, 2], search[lane, 3] = x[lane] - 40, x[lane] + 40, np.nan, 0
        for step in range(_SEARCH_STEPS):
            for lane in range(LANES):
                weight[lane] = np.exp(x[lane])
            _factorise(gram, penalty, weight, factor)
            _trace(gram, factor, trace)
            searching = False
            for lane in range(LANES):
                settled = abs(trace[lane] - df) < 1e-7 * df or search[lane, 1] - search[lane, 0] < 1e-7
                if not settled and step < _SEARCH_STEPS - 1:
                    x[lane], searching = _next_guess(x[lane], trace[lane], df, search[lane]), True
            if not searching:
                break
        _substitute(factor, right, coefficients[group])
        for lane in range(LANES):
            if not abs(trace[lane] - df) < 2e-3 * df:
                for i in range(size):
                    coefficients[group, i, lane] = np.nan
