"""Regulation and dispersal, from how each site's next value depends on its own and on its neighbours'.

Whenever the census is taken, ``x' = b x - b strength exchange x + noise``. Weather is new in each year, so it cannot
enter this regression, whatever its spatial form. A rough correlation matrix serves only to weight the sites.
"""

from dataclasses import dataclass

import numpy as np

from fielddata.engine.arrays import Array
from fielddata.partition.moments import Visits
from fielddata.partition.space import Space

LARGEST_B = 0.995


@dataclass(frozen=True, eq=False)
class Dynamics:
    """For each survey: the return rate, the index of the dispersal scale, and the strength of dispersal."""

    b: Array
    scale: Array
    strength: Array


@dataclass(frozen=True, eq=False)
class _Pattern:
    """The times that have the same gaps. ``fill`` predicts each missing site from those that were seen."""

    times: Array
    fill: Array
    weights: Array

    @classmethod
    def of(cls, times: Array, seen: Array, used: Array, covariance: Array) -> "_Pattern":
        fill, weights = np.zeros_like(covariance), np.zeros_like(covariance)
        fill[seen] = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen])
        weights[np.ix_(used, used)] = np.linalg.inv(covariance[np.ix_(used, used)])
        return cls(times, fill, weights)

    def columns(self, series: Array) -> tuple[Array, Array]:
        """This year's and next year's values. A long series is reduced to fewer rows with the same products."""
        both = np.concatenate([series[:, self.times], series[:, self.times + 1]], axis=2)
        if both.shape[1] > 2 * both.shape[2]:
            squares, axes = np.linalg.eigh(both.swapaxes(1, 2) @ both)
            both = np.sqrt(squares.clip(0))[:, :, None] * axes.swapaxes(1, 2)
        now, after = np.split(both.reshape(-1, both.shape[2]), 2, axis=1)
        return now @ self.fill, after


class Regression:
    """Generalised least squares at every dispersal scale, for any number of surveys with these visits."""

    def __init__(self, space: Space, visits: Visits, covariance: Array, sampling_variance: float) -> None:
        self.space, self.visits = space, visits
        kinds, kind_of = np.unique(np.hstack([visits.seen[:-1], visits.steps]), axis=0, return_inverse=True)
        self.patterns = [
            _Pattern.of(np.flatnonzero(kind_of.ravel() == k), seen, used, covariance)
            for k, (seen, used) in enumerate(kinds.reshape(len(kinds), 2, -1))
            if used.any()
        ]
        # Sampling error adds a known amount to the predictors' sums of products.
        self.error = np.zeros((len(space.movements), 3))
        for pattern in self.patterns if sampling_variance else ():
            own = pattern.fill
            for row, movement in zip(self.error, space.movements, strict=True):
                moved = own @ movement.exchange
                sums = [np.vdot(x @ pattern.weights, y) for x, y in ((own, own), (own, moved), (moved, moved))]
                row += sampling_variance * len(pattern.times) * np.array(sums)

    def fit(self, series: Array) -> Dynamics:
        count, movements = len(series), self.space.movements

        def dot(first: Array, second: Array) -> Array:
            return np.einsum("ri,ri->r", first.reshape(count, -1), second.reshape(count, -1))

        # Sums of products of x, its exchange m, and next year's y.
        xx, xy, xm, mm, my = sums = np.zeros((5, len(movements), count))
        for pattern in self.patterns:
            x, y = pattern.columns(series)
            weighted_x, weighted_y = x @ pattern.weights, y @ pattern.weights
            xx += dot(x, weighted_x)
            xy += dot(x, weighted_y)
            for k, movement in enumerate(movements):
                m = x @ movement.exchange
                sums[2:, k] += dot(m, weighted_x), dot(m, m @ pattern.weights), dot(m, weighted_y)
        least = 1e-9 * xx * mm + 1e-12 * xx**2
        for total, error in zip((xx, xm, mm), self.error.T, strict=True):
            total -= error[:, None]
        determinant = np.maximum(xx * mm - xm**2, least)
        own, moved = (mm * xy - xm * my) / determinant, (xx * my - xm * xy) / determinant
        explained = np.where(determinant > least, own * xy + moved * my, -np.inf)
        scale = explained.argmax(axis=0)
        b, loss = self._unbiased(own[scale, range(count)], -moved[scale, range(count)])
        strongest = np.array([movement.strongest for movement in movements])[scale]
        return Dynamics(b.clip(-LARGEST_B, LARGEST_B), scale, (loss / np.where(b, b, 1e-300)).clip(0, strongest))

    def _unbiased(self, b: Array, loss: Array) -> tuple[Array, Array]:
        """Undo the first-order bias that comes from estimating each site's mean, and its trend.

        With k such terms and T steps, one series' coefficient a falls short by (k + (k + 2) a) / T. The 2 fades as
        more series share the coefficient.
        """
        terms, steps = 1 + self.visits.detrend, self.visits.steps.sum(axis=0).mean()
        kept = 1 - (terms + 4 / self.space.size) / steps
        return (b + terms / steps) / kept, loss / kept
