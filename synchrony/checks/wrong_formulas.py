"""Formulas known to be wrong, put through the same checks. Each must fail, or the checks have no power."""

import numpy as np

from synchrony.checks.check import Check
from synchrony.checks.kendall import simulated, values_at
from synchrony.checks.patches import compared
from theory.derivations.kendall_claims import PRINTED
from theory.derivations.two_patches import EXAMPLE, moments


def run(seed: int) -> list[Check]:
    runs, right = simulated(EXAMPLE, np.random.default_rng(seed)), moments()
    flipped = {
        "cov_i": -right["cov_i"],
        "cov": right["cov_e"] + right["cov_d"] - right["cov_i"],
        "corr_i": -right["corr_i"],
    }
    return [
        *compared("eq 14 as printed", values_at({"corr_d": PRINTED[14]}, EXAMPLE), runs),
        *compared("interaction with the wrong sign", values_at(flipped, EXAMPLE), runs),
    ]
