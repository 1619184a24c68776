"""Slow, obvious twins of the tuned statistics. They share nothing with the engine but its knots and its draws."""

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.optimize import brentq

from fielddata.engine.knots import distinct, place_knots
from fielddata.engine.resampling import Resampling


def distances(coords):
    return np.hypot(*(coords[:, None] - coords[None]).transpose(2, 0, 1))


def pair_values(z, w=None, kind="pearson"):
    z, w = z.reshape(len(z), -1), (z if w is None else w).reshape(len(z), -1)
    if kind == "pearson" and z.shape[1] > 1:
        return pd.DataFrame(np.vstack([z, w]).T).corr(min_periods=3).to_numpy()[: len(z), len(z) :]
    z, w = (np.ma.masked_invalid((side - np.nanmean(side)) / np.nanstd(side)) for side in (z, w))
    return (z[:, None] * w[None]).mean(axis=2).filled(np.nan)


def draws(method, count, seed, sites):
    """Each resample as the original site behind each of its sites."""
    rows = np.concatenate(list(Resampling(method, count, seed).batches(sites)))
    return rows if method == "permutation" else [np.repeat(np.arange(sites), row) for row in rows]


def smoothing_spline(x, y, knots, df, at):
    x, at, knots = ((v - knots[0]) / np.ptp(knots) for v in (x, at, knots))
    basis = BSpline(np.r_[[0] * 3, knots, [1] * 3], np.eye(len(knots) + 2), 3)
    nodes = (knots[:-1, None] + np.diff(knots)[:, None] * (0.5 + np.array([-0.5, 0.5]) / np.sqrt(3))).ravel()
    penalty = basis(nodes, nu=2).T * np.repeat(np.diff(knots) / 2, 2) @ basis(nodes, nu=2)
    gram = basis(x).T @ basis(x)
    weight = np.exp(brentq(lambda a: np.trace(np.linalg.solve(gram + np.exp(a) * penalty, gram)) - df, -22, 4))
    coefficients = np.linalg.solve(gram + weight * penalty, basis(x).T @ y)
    inside = np.clip(at, 0, 1)
    return (basis(inside) + (at - inside)[:, None] * basis(inside, nu=1)) @ coefficients


def spline_curves(apart, values, at, df, method, count, seed, cross=False, same_site=True, limit=np.inf):
    """The estimate and each resample, by writing out every pair."""

    def pairs(places, owners):
        d, v = apart[np.ix_(places, places)], values[np.ix_(owners, owners)]
        other = places[:, None] != places
        keep = (other | (cross and same_site)) & np.isfinite(v) & (np.abs(d) <= limit)
        return d[keep], v[keep]

    every = np.arange(len(apart))
    knots = place_knots(distinct(pairs(every, every)[0]), df)
    resamples = [(every if method == "permutation" else d, d) for d in draws(method, count, seed, len(apart))]
    return np.array([smoothing_spline(*pairs(*each), knots, df, at) for each in [(every, every), *resamples]])


def two_sided(observed, null):
    null = np.array(null)
    tail = np.minimum((null >= observed - 1e-12).sum(axis=0), (null <= observed + 1e-12).sum(axis=0))
    return np.minimum(1, 2 * (tail + 1) / (np.isfinite(null).sum(axis=0) + 1))


def survey(seed, sites=30, times=0, gaps=False):
    """Coordinates and two related variables."""
    generator = np.random.default_rng(seed)
    coords = generator.uniform(0, 10, (sites, 2))
    shape = (sites, times) if times else (sites,)
    z = generator.normal(size=shape) + np.sin(coords[:, 0] / 2 + np.arange(times or 1)[:, None]).T.reshape(shape)
    w = z / 2 + generator.normal(size=shape)
    if gaps:
        z[generator.random(shape) < 0.15] = np.nan
        w[(generator.random(shape) < 0.15) & np.isfinite(z)] = np.nan
    return coords, z, w
