"""Over the valid parameters: the derived formulas, SciPy's Lyapunov solver and the simulator agree."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov

from numerics import simulate_patches
from synchrony.checks.patches import measure
from synchrony.checks.replicates import against_runs, estimate, multiplier
from theory import InputError
from theory.derivations.two_patches import D, b, moments, r, sigma
from theory.network import CENSUSES, ORDERS, equal_coupling


def by_lyapunov(rate, moves, noise, order, census):
    """Solve for the census after the noise, then carry the covariance on through the other events."""
    found = {"noise": solve_discrete_lyapunov(rate * moves, noise)}
    if order == "growth-noise-dispersal":
        found["dispersal"] = moves @ found["noise"] @ moves.T
        found["growth"] = rate**2 * found["dispersal"]
    else:
        found["growth"] = rate**2 * found["noise"]
        found["dispersal"] = moves @ found["growth"] @ moves.T
    return found[census]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("census", CENSUSES)
@given(st.floats(0.01, 0.95), st.sampled_from([-1, 1]), st.floats(0, 1), st.floats(-0.99, 1), st.floats(0.1, 10))
def test_symbolic_lyapunov_and_simulated(order, census, size, sign, moving, shared, spread):
    rate, moves, noise = size * sign, equal_coupling(2, moving, 1 - moving), spread**2 * equal_coupling(2, shared, 1)
    point = {b: sp.Float(rate), D: sp.Float(moving), r: sp.Float(shared), sigma: sp.Float(spread)}
    formulas = {name: float(moments(order, census)[name].xreplace(point)) for name in ("var", "cov")}
    assert list(formulas.values()) == pytest.approx(by_lyapunov(rate, moves, noise, order, census)[0], abs=1e-9)
    runs = simulate_patches(rate, moves, noise, generations=200, replicates=200, order=order, census=census, seed=0)
    products = np.repeat((runs.swapaxes(1, 2) @ runs / 200)[:, None], 3, axis=1)
    for name, value in formulas.items():
        check = against_runs(name, value, measure(name), products)
        assert check.passed, check


def test_the_tolerance_allows_for_autocorrelation():
    """The mean of T values of an autoregression has the variance 1 / ((1 - b)² T), 19 times the naive one here."""
    runs = simulate_patches(0.9, [[1]], [[1]], generations=2000, replicates=400, seed=1)
    _, tolerance = estimate(lambda mean: mean[0], runs.mean(axis=1))
    assert tolerance / multiplier(399) == pytest.approx(10 / np.sqrt(2000 * 400), rel=4 / np.sqrt(2 * 399))


def test_a_seed_repeats_a_simulation_and_absurd_sizes_are_refused():
    network = 0.5, equal_coupling(3, 0.1, 0.8), np.eye(3)
    first, again, other = (simulate_patches(*network, generations=5, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    with pytest.raises(InputError, match="at most"):
        simulate_patches(*network, generations=10**12)
