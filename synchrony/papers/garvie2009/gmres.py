"""The paper's scheme, with its equations solved by GMRES from the previous step's densities.

The paper names GMRES, but neither its tolerance nor its starting vector. This is a study of one likely choice, not a
way to run models. A solve stops once ``|b - A x| <= tolerance * |b|``, which may hold before its first iteration.
"""

import numpy as np

from fielddata.engine.arrays import Array
from fielddata.engine.compiling import inlined, kernel
from numerics.pde.meshes import Grid
from numerics.pde.system import System

_RESTART = 10


@inlined
def _multiply(x: Array, out: Array, side: int, coupling: Array) -> None:
    """``out = (I - step * diffusion * Laplacian) x``, for square fields that lie one after another."""
    for field in range(len(coupling)):
        u, result = x.reshape(-1, side, side)[field], out.reshape(-1, side, side)[field]
        c = coupling[field]
        for j in range(side):
            row, south, north, line = u[j], u[abs(j - 1)], u[side - 1 - abs(side - 2 - j)], result[j]
            for i in range(side - 2):
                line[i + 1] = row[i + 1] - c * (row[i] + row[i + 2] + south[i + 1] + north[i + 1] - 4 * row[i + 1])
            for i, inner in (0, 1), (side - 1, side - 2):
                line[i] = row[i] - c * (2 * row[inner] + south[i] + north[i] - 4 * row[i])


@inlined
def _add(target: Array, share: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] += share * source[i]


@kernel
def solve(x: Array, b: Array, side: int, coupling: Array, tolerance: float, work: Array) -> int:
    """Improve ``x`` in place, and count the iterations.

    This is the conjugate-residual form (Eisenstat, Elman & Schultz 1983), whose iterates are those of GMRES.
    """
    residual, directions, images = work[0], work[1 : _RESTART + 1], work[_RESTART + 1 :]
    _multiply(x, residual, side, coupling)
    for i in range(len(b)):
        residual[i] = b[i] - residual[i]
    goal, squares, iterations = tolerance**2 * np.dot(b, b), np.empty(_RESTART), 0
    while np.dot(residual, residual) > goal:
        k = iterations % _RESTART
        direction, image = directions[k], images[k]
        for i in range(len(b)):
            direction[i] = residual[i]
        _multiply(direction, image, side, coupling)
        for earlier in range(k):
            share = -np.dot(image, images[earlier]) / squares[earlier]
            _add(image, share, images[earlier])
            _add(direction, share, directions[earlier])
        squares[k] = np.dot(image, image)
        share = np.dot(residual, image) / squares[k]
        _add(x, share, direction)
        _add(residual, -share, image)
        iterations += 1
    return iterations


class Stepping:
    """Two patches on one square grid. ``together`` solves the four fields as one system, and not each by itself.

    A step without an iteration changes nothing, so every later step is the same: the state is ``frozen`` for ever.
    """

    def __init__(self, system: System, start: Array, step: float, tolerance: float, together: bool) -> None:
        grid = system.patches[0].shape
        assert isinstance(grid, Grid)
        self.system, self.state, self.frozen, self._steps = system, start.copy(), False, 0
        self._step, self._tolerance, self._side = step, tolerance, grid.nodes[0]
        coupling = step * grid.stencil[0] * np.column_stack([patch.diffusion for patch in system.patches])
        self._coupling = coupling.reshape(1 if together else 4, -1)
        self._work = np.empty((2 * _RESTART + 1, start.size // len(self._coupling)))

    def to(self, time: float) -> Array:
        here, there, migration = self.system.links
        state, systems = self.state, len(self._coupling)
        while self._steps < round(time / self._step) and not self.frozen:
            right = self.system.rates(state)
            right[:, here] += migration * (state[:, there] - state[:, here])
            _euler(right.ravel(), self._step, state.ravel())
            parts = zip(state.reshape(systems, -1), right.reshape(systems, -1), self._coupling, strict=True)
            self.frozen = not sum(solve(x, b, self._side, c, self._tolerance, self._work) for x, b, c in parts)
            self._steps += 1
        return state


@kernel
def _euler(rates: Array, step: float, state: Array) -> None:
    for i in range(len(rates)):
        rates[i] = state[i] + step * rates[i]
