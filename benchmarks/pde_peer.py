"""Experiment 1 of Garvie & Golinski in py-pde, on cells centred on our nodes. ``pde_solver.py`` times it."""

import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pde

GRID = pde.CartesianGrid([(-0.25, 300.25)] * 2, 601)
CORRIDOR = (np.linalg.norm(GRID.cell_coords - 150, axis=-1) <= 5 + 1e-9).astype(float)
NO_FLUX = {"derivative": 0}


def from_expressions() -> pde.PDEBase:
    """As py-pde's manual would have it."""
    equations = {}
    for own, other in ("12", "21"):
        eaten = f"u{own} * v{own} / (u{own} + 0.2)"
        equations[f"u{own}"] = f"laplace(u{own}) + u{own} * (1 - u{own}) - {eaten}"
        equations[f"v{own}"] = f"laplace(v{own}) + {eaten} - 0.5 * v{own} + corridor * (v{other} - v{own})"
    return pde.PDE(equations, bc=NO_FLUX, consts={"corridor": pde.ScalarField(GRID, CORRIDOR)})


class ByHand(pde.PDEBase):
    """py-pde's Laplacian, then one threaded Numba loop for all the rest."""

    check_implementation = False

    def evolution_rate(self, state: pde.FieldCollection, t: float = 0) -> pde.FieldCollection:
        rate = state.copy()
        rate.data = self.make_evolution_rate(state, "numba")(state.data, t)
        return rate

    def make_evolution_rate(self, state: pde.FieldCollection, backend: Any) -> Callable[..., np.ndarray]:
        laplace = GRID.make_operator("laplace", bc=NO_FLUX, backend=backend)

        @numba.njit(parallel=True, fastmath=True)
        def react(fields: np.ndarray, rate: np.ndarray, corridor: np.ndarray) -> None:
            for i in numba.prange(fields.shape[1]):
                for prey in (0, 2):
                    for j in range(fields.shape[2]):
                        u, v = fields[prey, i, j], fields[prey + 1, i, j]
                        eaten = u * v / (u + 0.2)
                        rate[prey, i, j] += u * (1 - u) - eaten
                        rate[prey + 1, i, j] += eaten - 0.5 * v + corridor[i, j] * (fields[3 - prey, i, j] - v)

        @numba.njit
        def rates(fields: np.ndarray, t: float = 0) -> np.ndarray:
            rate = np.empty_like(fields)
            for k in range(4):
                laplace(fields[k], out=rate[k])
            react(fields, rate, CORRIDOR)
            return rate

        return rates


def timed(equation: pde.PDEBase, solver: str, step: float, until: float) -> tuple[float, np.ndarray]:
    """The seconds for a unit of time, and the last row y = 150, x ≥ 150. The first unit compiles, and is not timed."""
    state = pde.FieldCollection([pde.ScalarField(GRID, density) for density in (0.2, 0.32, 0.2, 0.0)])
    stepper = pde.solvers.base.SolverBase.from_name(solver, pde=equation, backend="numba").make_stepper(state, dt=step)
    stepper(state, 0.0, 1.0)
    began = time.perf_counter()
    stepper(state, 1.0, until)
    return (time.perf_counter() - began) / (until - 1), state.data[:, 300:, 300]
