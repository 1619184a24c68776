"""The numbers that sum up a correlation function."""

from dataclasses import dataclass

import numpy as np

from fielddata.engine.arrays import Array
from fielddata.engine.resampling import Resampling

SUMMARY_NAMES = ("local", "zero_crossing", "efold_length", "mean_correlation", "mode")


@dataclass(frozen=True)
class Estimate:
    """A number with its interval. ``defined`` counts the resamples in which it existed. NaN means undefined."""

    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    defined: int = 0

    @classmethod
    def _from_resamples(cls, values: Array, plan: Resampling) -> "Estimate":
        """From the estimate followed by its resamples."""
        lower, upper = plan.interval(values[1:])
        return cls(float(values[0]), float(lower), float(upper), int(np.isfinite(values[1:]).sum()))


def first_crossing(distance: Array, curves: Array, level: float) -> Array:
    """Where each curve first falls through ``level``; NaN if it starts below or never gets there."""
    after = (curves <= level).argmax(axis=1)
    rows = np.arange(len(curves))
    above, below = curves[rows, after - 1], curves[rows, after]
    share = (above - level) / np.where(after > 0, above - below, np.nan)
    return distance[after - 1] + share * (distance[after] - distance[after - 1])


def summarise(distance: Array, curves: Array) -> dict[str, Array]:
    """The summaries that come from the shape of each curve (a row of ``curves``)."""
    return {
        "local": curves[:, 0],
        "zero_crossing": first_crossing(distance, curves, 0),
        "efold_length": first_crossing(distance, curves, 1 / np.e),
        "mode": np.where(np.isnan(curves[:, 0]), np.nan, distance[curves.argmax(axis=1)]),
    }
