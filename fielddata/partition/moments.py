"""Summaries of a stack of surveys with the same gaps. Series are (surveys, times, sites), and zero in the gaps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fielddata.engine.arrays import Array

LEAST_OVERLAP = 5


@dataclass(frozen=True, eq=False)
class Visits:
    """``seen`` is (times, sites). With ``detrend``, each site's straight line is removed along with its mean."""

    seen: Array
    detrend: bool = False

    @cached_property
    def steps(self) -> Array:
        """Where a site was seen at one time and at the next."""
        return self.seen[:-1] & self.seen[1:]

    @cached_property
    def _clock(self) -> Array:
        """Time at each site, with mean 0 and length 1."""
        time = np.arange(len(self.seen))[:, None] * self.seen
        time = (time - time.sum(axis=0) / self.seen.sum(axis=0)) * self.seen
        return time / np.linalg.norm(time, axis=0)

    def centred(self, series: Array) -> Array:
        series = series * self.seen
        series -= series.sum(axis=1, keepdims=True) / self.seen.sum(axis=0) * self.seen
        return series - self._trends(series)[:, None] * self._clock if self.detrend else series

    def _trends(self, series: Array) -> Array:
        return np.einsum("rti,ti->ri", series, self._clock)

    def trend_share(self, series: Array) -> Array:
        """The share of a site's variance that a straight line explains, on average."""
        return (self._trends(series) ** 2 / _products(series, series)).mean(axis=1)

    def variances(self, series: Array) -> Array:
        return _products(series, series) / (self.seen.sum(axis=0) - 1)

    def correlations(self, series: Array) -> Array:
        """Pearson's, for each pair over the times that it shares. NaN where those are too few."""
        across = series.swapaxes(1, 2)
        products = across @ series
        if self.seen.all():
            spread = np.sqrt(np.diagonal(products, 0, 1, 2))
            return products / (spread[:, :, None] * spread[:, None, :])
        seen = self.seen * 1.0
        shared = seen.T @ seen
        shared[shared < LEAST_OVERLAP] = np.nan
        sums, raw = across @ seen, across**2 @ seen
        squares = raw - sums**2 / shared
        squares[squares <= 1e-12 * raw] = np.nan
        return (products - sums * sums.swapaxes(1, 2) / shared) / np.sqrt(squares * squares.swapaxes(1, 2))


def _products(first: Array, second: Array) -> Array:
    return np.einsum("rti,rti->ri", first, second)


def second_lag(series: Array, seen: Array) -> Array:
    """The partial autocorrelation at lag 2, pooled over the sites. A first-order process has none."""
    scaled = series / np.sqrt(_products(series, series) / seen.sum(axis=0).clip(1) + 1e-300)[:, None]
    first, second = (
        _products(scaled[:, lag:], scaled[:, :-lag]).sum(axis=1) / max((seen[lag:] & seen[:-lag]).sum(), 1)
        for lag in (1, 2)
    )
    return ((second - first**2) / (1 - first**2).clip(1e-6)).clip(-1, 1)
