"""A weighted sum over all pairs of cells of a small grid, as a weighted sum over its waves.

With weights that depend only on the lag, the sum is diagonal in cosines and sines. About the middle of the grid a
cosine sees only the even part of a field and a sine only the odd part, so each of the four combinations transforms
a quarter of the cells. At these sizes that is faster than an FFT, which needs the grid padded to twice its side.
"""

import numpy as np

from fielddata.engine.arrays import Array
from fielddata.engine.compiling import inlined, kernel
from fielddata.engine.lanes import LANES, load, splat, store

ROWS = 3  # of a matrix product, held in registers at a time
FLAT = 1e-14  # a spread this small beside the mean is round-off


@inlined
def _aligned(size: int) -> Array:
    buffer = np.zeros(size + 8)
    skip = -np.int64(buffer.ctypes.data) % 64 // 8
    return buffer[skip : skip + size]


@inlined
def _across_lanes(lanes: Array, scratch: Array) -> float:
    store(scratch, (0,), lanes)
    total = 0.0
    for lane in range(LANES):
        total += scratch[lane]
    return total


@inlined
def mean_of(values: Array, scratch: Array) -> float:
    """The mean, added up in the same order on every machine. ``scratch`` holds ``LANES`` numbers."""
    whole, lanes = len(values) // LANES * LANES, splat(0.0)
    for i in range(0, whole, LANES):
        lanes += load(values, (i,))
    total = _across_lanes(lanes, scratch)
    for i in range(whole, len(values)):
        total += values[i]
    return total / len(values)


@inlined
def _spread(values: Array, mean: float, scratch: Array) -> float:
    whole, lanes = len(values) // LANES * LANES, splat(0.0)
    for i in range(0, whole, LANES):
        deviation = load(values, (i,)) - mean
        lanes += deviation * deviation
    total = _across_lanes(lanes, scratch)
    for i in range(whole, len(values)):
        total += (values[i] - mean) ** 2
    return np.sqrt(total / len(values))


@inlined
def _fold(field: Array, rows: int, columns: int, mean: float, parts: Array) -> None:
    """The four parts of a centred field that are even or odd down it and across it."""
    for y in range((rows + 1) // 2):
        top, bottom = y * columns, (rows - 1 - y) * columns
        for x in range((columns + 1) // 2):
            a, b = field[np.uint64(top + x)], field[np.uint64(top + columns - 1 - x)]
            c, d = field[np.uint64(bottom + x)], field[np.uint64(bottom + columns - 1 - x)]
            upper, lower = (a - mean) + (b - mean), (c - mean) + (d - mean)
            parts[0, y, x], parts[1, y, x] = upper + lower, (a - b) + (c - d)
            parts[2, y, x], parts[3, y, x] = upper - lower, (a - b) - (c - d)


@inlined
def _multiply(left: Array, right: Array, out: Array) -> None:
    for row in range(0, out.shape[0], ROWS):
        i, j, k = np.uint64(row), np.uint64(row + 1), np.uint64(row + 2)
        for column in range(0, out.shape[1], LANES):
            first = second = third = splat(0.0)
            for inner in range(right.shape[0]):
                lanes = load(right, (inner, column))
                first += lanes * left[i, inner]
                second += lanes * left[j, inner]
                third += lanes * left[k, inner]
            store(out, (i, column), first)
            store(out, (j, column), second)
            store(out, (k, column), third)


@kernel
def weighted_spectra(
    frames: Array, rows: int, columns: int, down: Array, across: Array, weights: Array, pairs: Array, out: Array
) -> None:
    """``out[time, pair]``: the weighted sum of the cross-spectrum of two standardised fields."""
    variables, (tall, wide) = frames.shape[1], weights.shape[1:]
    half_rows, half_wide = down.shape[2], -(-across.shape[1] // LANES) * LANES
    parts = _aligned(variables * 4 * half_rows * half_wide).reshape(variables, 4, half_rows, half_wide)
    halfway = _aligned(tall * half_wide).reshape(tall, half_wide)
    spectra = _aligned(variables * tall * wide).reshape(variables, tall, wide)
    scale, scratch = np.empty(variables), np.empty(LANES)
    for time in range(len(frames)):
        for v in range(variables):
            field = frames[time, v]
            mean = mean_of(field, scratch)
            spread = _spread(field, mean, scratch)
            scale[v] = 1 / spread if spread > FLAT * abs(mean) else np.nan
            _fold(field, rows, columns, mean, parts[v])
        for p in range(len(pairs)):
            out[time, p] = 0.0
        for part in range(4):
            for v in range(variables):
                _multiply(down[part // 2], parts[v, part], halfway)
                _multiply(halfway, across[part % 2], spectra[v])
            for p in range(len(pairs)):
                i, j, total = pairs[p, 0], pairs[p, 1], splat(0.0)
                for wave in range(0, tall * wide, LANES):  # rows follow each other in memory
                    total += load(weights, (p, 0, wave)) * (load(spectra, (i, 0, wave)) * load(spectra, (j, 0, wave)))
                out[time, p] += _across_lanes(total, scratch) * scale[i] * scale[j]
