"""What maps and flows share: the Jacobian at an equilibrium, and a small wave about it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from synchrony.checks.check import Check
from theory.equilibria import Equilibrium
from theory.model import Model, Values

_STEP = 1e-6


def at_rest(model: Model, values: Values, equilibrium: Equilibrium) -> list[Check]:
    """The entry of the Jacobian that finite differences match least well, in units of each species' density."""
    state = equilibrium.densities
    scale = np.where(state > 0, state, 1.0)
    jacobian = model.jacobian_at(state, values) * scale / scale[:, None]
    steps = np.diag(_STEP * scale)
    with np.errstate(all="ignore"):  # one-sided and second-order, so that no density is negative
        here, near, far = (model.evaluate(state[:, None] + count * steps, values) for count in range(3))
    differences = (4 * near - 3 * here - far) / (2 * _STEP * scale[:, None])
    i, j = np.unravel_index(np.abs(differences - jacobian).argmax(), jacobian.shape)
    name = f"Jacobian, worst entry ({model.labels[i]} on {model.labels[j]})"
    return [Check(name, float(jacobian[i, j]), float(differences[i, j]), 1e-6 * max(np.abs(jacobian).max(), 1e-2))]


@dataclass(frozen=True)
class Wave:
    """The dominant mode of a wave's matrix, among the species present. An absent one cannot dip below zero."""

    state: NDArray
    eigenvalue: complex
    probe: NDArray
    speed: float

    @classmethod
    def of(cls, matrix: NDArray, state: NDArray, kind: str) -> "Wave":
        present = state > 0
        relative = matrix[np.ix_(present, present)] * state[present] / state[present, None]
        roots, left = np.linalg.eig(relative.T)
        index = (np.abs(roots) if kind == "map" else roots.real).argmax()
        probe = np.zeros(len(state), complex)
        probe[present] = left[:, index] / left[np.abs(left[:, index]).argmax(), index]
        return cls(state, complex(roots[index]), probe, float(np.abs(roots).max()))

    def start(self, shape: NDArray, size: float) -> NDArray:
        """Densities (species, places) that carry a wave of this shape and relative size."""
        return self.state[:, None] * (1 + size * self.probe.real[:, None] * shape)

    def amplitude(self, densities: NDArray, weights: NDArray) -> complex:
        """The mode's share of some densities. ``weights`` pick out the wave, and sum to zero."""
        return complex(self.probe @ ((densities - self.state[:, None]) @ weights / np.where(self.state, self.state, 1)))
