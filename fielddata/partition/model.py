"""The fitted model: its weather, the split of its synchrony, and surveys simulated from it."""

from dataclasses import dataclass, replace

import numpy as np

from fielddata.engine.arrays import Array
from fielddata.partition.dynamics import Dynamics
from fielddata.partition.space import Movement, Space
from theory.network import modal_parts, mode_gains

PARTS = ("fitted", "environment", "dispersal", "interaction")
_MARGIN = 1e-6


@dataclass(frozen=True, eq=False)
class Weather:
    """For each survey: two sites' noise has the correlation ``share`` times the kernel whose index is ``kernel``."""

    share: Array
    kernel: Array

    def correlation(self, space: Space) -> Array:
        share = self.share[:, None, None]
        return share * space.weather[self.kernel] + (1 - share) * np.eye(space.size)


def fit_weather(space: Space, movement: Movement, gains: Array, target: Array) -> Weather:
    """The weather with which the model's covariance comes nearest to each ``target``.

    For each kernel the covariance is a blend of that under wholly local noise and that under wholly shared noise. Both
    are scaled to the target's total variance, and blended so as to match it between neighbours. Least squares over all
    pairs then chooses the kernel. All is done among the modes.
    """
    count, weather = len(gains), movement.weather_in_modes
    target = movement.modes.T @ target @ movement.modes / np.trace(target, 0, 1, 2)[:, None, None]
    own, wanted, seen = (np.diagonal(stack, 0, 1, 2) for stack in (gains, target, weather))
    local_total, shared_total = own.sum(axis=1, keepdims=True), own @ seen.T
    local, flat = own / local_total, weather.reshape(len(weather), -1)
    # Products of the local (l) and shared (s) covariances and the target (t).
    ll, lt = ((local * other).sum(axis=1, keepdims=True) for other in (local, wanted))
    ls = (local * own) @ seen.T / shared_total
    st = (target * gains).reshape(count, -1) @ flat.T / shared_total
    ss = (gains**2).reshape(count, -1) @ (flat**2).T / shared_total**2
    slope, curvature = st - ls - lt + ll, (ss - 2 * ls + ll).clip(1e-300)
    if space.resolved:
        first, second = (movement.modes[sites] for sites in space.neighbours)
        beside = first.T @ second
        from_local, needed = local @ beside.diagonal()[:, None], target.reshape(count, -1) @ beside.reshape(-1, 1)
        from_shared = (gains * beside).reshape(count, -1) @ flat.T / shared_total
        weight = ((needed - from_local) / (from_shared - from_local).clip(1e-12)).clip(0, 1)
    else:  # every pair is a neighbour
        weight = (slope / curvature).clip(-1e12, 1)
    kernel = (weight * (2 * slope - weight * curvature)).argmax(axis=1)
    shared, alone = (part[range(count), kernel] for part in (weight / shared_total, (1 - weight) / local_total))
    share = shared / (shared + alone).clip(1e-300)
    return Weather(share.clip(_MARGIN - 1 / (space.size - 1), 1 - _MARGIN), kernel)


def restrained(space: Space, dynamics: Dynamics, target: Array, census: str) -> tuple[Dynamics, Array]:
    """Dispersal no stronger than would alone give neighbours all their synchrony, and how much more it gave at first.

    Weather is never negatively correlated at a distance. Among a few sites it may be, so there nothing is changed.
    """
    first, second = space.neighbours
    wanted = target[:, first, second].mean(axis=1) / np.diagonal(target, 0, 1, 2).mean(axis=1)
    if not space.resolved:
        return dynamics, np.zeros_like(wanted)
    losses = np.array([movement.losses for movement in space.movements])[dynamics.scale]
    alike = np.array([(m.modes[first] * m.modes[second]).mean(axis=0) for m in space.movements])[dynamics.scale]

    def excess(strength: Array) -> Array:
        gains = mode_gains(dynamics.b[:, None], (1 - strength[:, None] * losses)[..., None], census)[..., 0, 0]
        return (alike * gains).sum(axis=1) / gains.mean(axis=1) - wanted

    low, high, at_first = np.zeros_like(wanted), dynamics.strength, excess(dynamics.strength)
    for _ in range(12):
        middle = (low + high) / 2
        low, high = np.where(excess(middle) > 0, (low, middle), (middle, high))
    return replace(dynamics, strength=np.where(at_first > 0, high, dynamics.strength)), at_first


def fit_and_split(space: Space, dynamics: Dynamics, target: Array, census: str) -> tuple[Weather, Array]:
    """Each survey's weather, and the mean of each of `PARTS` over each group of pairs: (surveys, parts, groups)."""
    count = len(target)
    weather, split = Weather(np.empty(count), np.empty(count, int)), np.empty((count, len(PARTS), len(space.pairs)))
    for index in np.unique(dynamics.scale):
        movement, these = space.movements[index], dynamics.scale == index
        gains = mode_gains(dynamics.b[these], 1 - dynamics.strength[these, None] * movement.losses, census)
        found = fit_weather(space, movement, gains, target[these])
        weather.share[these], weather.kernel[these] = found.share, found.kernel
        parts = modal_parts(gains, movement.modes, found.correlation(space))
        means = [space.means(part) for part in (parts.total, parts.environment, parts.dispersal, parts.interaction)]
        split[these] = np.stack(means, axis=1)
    return weather, split


class Process:
    """One fitted model. Each mode of its dispersal is an autoregression, so a survey needs no burn-in."""

    def __init__(self, space: Space, dynamics: Dynamics, weather: Weather, spread: Array, census: str) -> None:
        movement = space.movements[dynamics.scale[0]]
        kept, self.modes = 1 - dynamics.strength[0] * movement.losses, movement.modes
        noise = self.modes.T @ (weather.correlation(space)[0] * np.outer(spread, spread)) @ self.modes
        stationary = noise * mode_gains(dynamics.b[0], kept, census)
        self.variances = ((self.modes @ stationary) * self.modes).sum(axis=1)
        self.decay = dynamics.b[0] * kept
        self._start, self._shock = _root(stationary), _root(noise * mode_gains(0.0, kept, census))

    def simulate(self, random: np.random.Generator, count: int, times: int) -> Array:
        """(count, times, sites), with a mean variance of 1."""
        draws = random.standard_normal((times, count, len(self.modes)))
        waves = draws @ self._shock
        waves[0] = draws[0] @ self._start
        for time in range(1, times):
            waves[time] += self.decay * waves[time - 1]
        return waves.swapaxes(0, 1) @ (self.modes.T / np.sqrt(self.variances.mean()))


def _root(covariance: Array) -> Array:
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(variances.clip(0))) @ axes.T
