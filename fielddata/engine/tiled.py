"""Moments of any survey, by visiting every pair."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fielddata.engine import kernels
from fielddata.engine.arrays import Array, aligned_zeros
from fielddata.engine.compiling import share_out, threaded
from fielddata.engine.knots import Distances, distinct
from fielddata.engine.pairs import Corner, Pairs
from fielddata.engine.resampling import Resampling, into_lanes
from fielddata.engine.sites import Sites
from fielddata.engine.values import Products
from theory._support import progress

_SORTED_PAIRS = 2_000_000  # beyond this, distinct distances are found by marking cells and not by sorting
_CELLS = 2**22
_TILES_AT_ONCE = 8
SortedTile = tuple[Array, Array, Array]


@dataclass(frozen=True)
class TiledSums:
    pairs: Pairs

    def _each(self, function: Callable[[Corner], Array], label: str) -> Iterator[Array]:
        corners = self.pairs.corners()
        if len(corners) == 1:
            return iter([function(corners[0])])
        return progress.track(threaded(function, corners), label, len(corners))

    def distances(self) -> Distances:
        if self.pairs.count > _SORTED_PAIRS and isinstance(self.pairs.sites, Sites):
            return self._marked_distances(self.pairs.sites)

        def in_use(corner: Corner) -> Array:
            tile = self.pairs.tile(corner)
            return (tile.distance + 0 * tile.value)[~np.isnan(tile.distance)]

        every = np.concatenate(list(self._each(in_use, "Distances")))
        defined = every[~np.isnan(every)]
        return Distances(distinct(defined), undefined=len(every) - len(defined))

    def _marked_distances(self, sites: Sites) -> Distances:
        high = min(sites.reach(), self.pairs.limit) or 1.0
        low = 0.0 if sites.bearing is None else -high
        scale, occupied = _CELLS / (high - low), np.zeros(_CELLS, bool)

        def mark(corner: Corner) -> Array:
            tile = self.pairs.tile(corner)
            return kernels.mark_distances(tile.distance.ravel(), tile.value.ravel(), low, scale, occupied)

        least, greatest, undefined = np.array(list(self._each(mark, "Distances"))).T
        found = low + (np.flatnonzero(occupied) + 0.5) / scale
        found[:1], found[-1:] = least.min(), greatest.max()
        return Distances(found, int(undefined.sum()))

    def observed(self, edges: Array) -> Array:
        guide = kernels.interval_guide(edges)

        def add(corner: Corner) -> Array:
            tile = self.pairs.tile(corner)
            return kernels.sum_pairs(tile.distance.ravel(), None, tile.value.ravel(), edges, guide)

        return sum(self._each(add, "Pairs"), np.zeros((len(edges) - 1, kernels.MOMENTS)))

    def resampled(self, edges: Array, observed: Array, plan: Resampling) -> Iterator[tuple[Array, int]]:
        values = self.pairs.values
        snapshot = isinstance(values, Products) and values.left.shape[1] == 1
        matrix = self.pairs.value_matrix() if plan.method == "permutation" and not snapshot and plan.count else None
        with progress.task("Resamples", plan.count) as advance:
            for batch in plan.batches(self.pairs.n, most=max(16, min(1024, 400_000 // len(edges)))):
                sweep = partial(self._sweep, edges, lambda share, size=len(batch): advance(share * size))
                if plan.method != "permutation":
                    moments = sweep(kernels.sum_weighted, [into_lanes(batch)] * 2)
                elif matrix is not None:
                    order = into_lanes(batch).astype(np.uint32)
                    moments = sweep(lambda *a: kernels.sum_shuffled(*a[:3], matrix, *a[3:]), [order], every_pair=True)
                else:
                    moments = self._shuffled_snapshot(edges, observed, batch, sweep)
                yield moments, len(batch)

    def _shuffled_snapshot(self, edges: Array, observed: Array, batch: Array, sweep: Callable[..., Array]) -> Array:
        assert isinstance(self.pairs.values, Products)
        sides = [side[:, 0] for side in (self.pairs.values.left, self.pairs.values.right)]
        moments = sweep(kernels.sum_products, [into_lanes(np.nan_to_num(s)[batch]) for s in sides], every_pair=True)
        if any(np.isnan(side).any() for side in sides):  # the gaps move with the observations, and so do the weights
            seen = [into_lanes(np.isfinite(side)[batch]) for side in sides]
            weights = self._sweep(edges, lambda share: None, kernels.sum_weighted, seen, every_pair=True)
            moments[:, :, : kernels.VALUE] = weights[:, :, : kernels.VALUE]
        else:
            moments[:, :, : kernels.VALUE] = observed[:, : kernels.VALUE, None]
        return moments

    def _sweep(
        self,
        edges: Array,
        advance: progress.Advance,
        add: Callable[..., None],
        lanes: list[Array],
        every_pair: bool = False,
    ) -> Array:
        """One pass over the tiles. The cores share out the resamples, so each sum is taken in one fixed order."""
        guide, corners = kernels.interval_guide(edges), self.pairs.corners()
        moments = aligned_zeros(len(lanes[0]), len(edges) - 1, kernels.MOMENTS, lanes[0].shape[-1])

        def sort(corner: Corner) -> SortedTile:
            tile = self.pairs.tile(corner)
            value = np.zeros_like(tile.value) if every_pair else tile.value
            return kernels.sort_pairs(tile.distance, value, *corner, edges, guide)

        def add_all(tiles: list[SortedTile], first: int, last: int) -> None:
            for tile in tiles:
                add(*tile, *(array[first:last] for array in lanes), moments[first:last])

        for start in range(0, len(corners), _TILES_AT_ONCE):
            tiles = list(threaded(sort, corners[start : start + _TILES_AT_ONCE]))
            share_out(partial(add_all, tiles), len(moments))
            advance(len(tiles) / len(corners))
        return moments
