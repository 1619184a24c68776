"""The derived autoregression against one fitted to a slightly perturbed Nicholson-Bailey orbit."""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from statsmodels.tsa.ar_model import AutoReg

from synchrony.checks.check import Check
from synchrony.checks.replicates import multiplier
from theory.derivations.nicholson_bailey import results
from theory.grammar import symbol
from theory.modelfile import load_model

GENERATIONS = 24
LARGEST_DEVIATION = 1e-5


def run(seed: int) -> list[Check]:
    random = np.random.default_rng(seed)
    cases = {"lambda": 2, "a": 1, "c": 1}, {"lambda": 1.3, "a": 0.05, "c": 3}
    return [check for parameters in cases for check in _fitted(parameters, random)]


def _fitted(parameters: dict, random: np.random.Generator) -> list[Check]:
    model = load_model("nicholson-bailey")
    point = {symbol(name): value for name, value in parameters.items()}
    analytic = {name: float(formula.subs(point)) for name, formula in results().items()}
    rest = np.array([analytic["H_star"], analytic["P_star"]])
    angle, size = random.uniform(0, 2 * np.pi), LARGEST_DEVIATION / analytic["growth"] ** GENERATIONS
    orbit = [rest * np.exp(size * np.array([np.cos(angle), np.sin(angle)]))]
    for _ in range(GENERATIONS):
        orbit.append(model.evaluate(orbit[-1], parameters))
    deviations = np.log(np.array(orbit)[:, 0] / rest[0])
    fit = AutoReg(deviations, lags=2, trend="n").fit()
    # The residuals are second-order terms, not chance, so their size is allowed for beside the standard error.
    slack = multiplier(fit.df_resid) * fit.bse + np.abs(deviations).max()
    found = _cycle(fit.params)
    corners = np.array([_cycle(fit.params + slack * signs) for signs in product((-1, 1), repeat=2)])
    return [
        Check(f"Nicholson-Bailey, λ = {parameters['lambda']:g}: {name}", analytic[name], float(value), float(tolerance))
        for name, value, tolerance in zip(
            ("ar1", "ar2", "growth", "period"), found, np.abs(corners - found).max(axis=0), strict=True
        )
    ]


def _cycle(coefficients: NDArray) -> NDArray:
    """The two coefficients, and the growth and period that they imply."""
    root = np.roots([1, *-coefficients])[0]
    return np.array([*coefficients, abs(root), 2 * np.pi / abs(np.angle(root))])
