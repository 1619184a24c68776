"""The sparse kernel: the same stages as the stencil's, for any set of nodes, with migration."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from fielddata.engine.arrays import Array
from fielddata.engine.compiling import inlined, kernel, thread_count, threaded
from numerics.pde.kinetics import call_rates
from numerics.pde.meshes import Grid
from numerics.pde.stages import NEGLIGIBLE, Stages
from numerics.pde.system import System

THREADED_NODES = 20_000  # below this, handing work to other threads costs more than it saves

Rows = tuple[Array, Array, Array]


def neighbours(matrix: Any) -> Rows:
    """A matrix whose rows sum to zero, as the compressed rows of what lies off its diagonal."""
    off = sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
    off.eliminate_zeros()
    return off.indptr.astype(np.uint64), off.indices.astype(np.uint32), off.data


@inlined
def _inflow(rows: Rows, values: Array, node: Any) -> float:
    starts, columns, weights = rows
    total = 0.0
    for entry in range(starts[node], starts[node + 1]):
        total += weights[entry] * (values[columns[entry]] - values[node])
    return total


@kernel
def inflows(rows: Rows, values: Array) -> Array:
    """The matrix times ``values``, summed as differences so that a uniform field gives exactly zero."""
    out = np.empty_like(values)
    for node in range(len(values)):
        out[node] = _inflow(rows, values, node)
    return out


@kernel
def _stage(
    fields: Array,
    source: int,
    target: int,
    kept: int,
    fresh: bool,
    first: int,
    last: int,
    laplacian: Rows,
    links: Rows,
    diffusion: Array,
    address: int,
    parameters: Array,
    terms: Array,
) -> None:
    """One stage for nodes ``first`` to ``last``. ``fields`` has the step's start first and the rates last."""
    here, there, migration = links
    if fresh:
        call_rates(address, fields[source], fields[-1], first, last - first, parameters)
    for s in range(len(diffusion)):
        u, y, earlier, rate, out = fields[0, s], fields[source, s], fields[kept, s], fields[-1, s], fields[target, s]
        if fresh:
            for link in range(len(here)):
                rate[here[link]] += migration[s, link] * (y[there[link]] - y[here[link]])
        weight, to_start, to_kept, spread = terms[s, 0], terms[s, 1], terms[s, 2], diffusion[s]
        for node in range(first, last):
            i = np.uint32(node)
            change = weight * (spread * _inflow(laplacian, y, i) + rate[i])
            if to_start or to_kept:
                change += to_start * (u[i] - y[i]) + to_kept * (earlier[i] - y[i])
            out[i] = 0.0 if abs(y[i] + change) < NEGLIGIBLE else y[i] + change


class Region:
    """The nodes that the stencil cannot step: those of general meshes, and those that migration reaches in a step.

    They are stepped together with a margin as wide as the stages are many, so their result is exactly that of
    stepping the whole system.
    """

    def __init__(self, system: System, stages: int) -> None:
        self.system = system
        here, there, migration = system.links
        parts = zip(system.patches, system.spans, strict=True)
        irregular = [np.arange(span.start, span.stop) for patch, span in parts if not isinstance(patch.shape, Grid)]
        self.owned = self._widened(np.unique(np.concatenate([here, *irregular])), stages - 1)
        self.nodes = self._widened(self.owned, stages)
        self._owned_at = np.searchsorted(self.nodes, self.owned)
        self._laplacian = neighbours(system.laplacian(self.nodes)[:, self.nodes])
        self._fields = np.zeros((5, system.species, len(self.nodes)))  # start, two stages, kept stage, rates
        self.large = len(self.nodes) >= THREADED_NODES
        here, there = np.searchsorted(self.nodes, [here, there]).astype(np.uint32)
        self._pieces, shares = [], thread_count() if self.large else 1
        for number, span in enumerate(system.spans):
            low, high = np.searchsorted(self.nodes, [span.start, span.stop]).tolist()
            for first, last in pairwise(sorted({low + (high - low) * share // shares for share in range(shares + 1)})):
                own = (here >= first) & (here < last)
                links = here[own], there[own], np.ascontiguousarray(migration[:, own])
                self._pieces.append((number, first, last, links))

    def _widened(self, nodes: Array, layers: int) -> Array:
        edge = nodes
        for _ in range(layers):
            edge = np.setdiff1d(self.system.laplacian(edge).indices, nodes) if len(edge) else edge
            nodes = np.union1d(nodes, edge)
        return nodes

    def step(self, state: Array, stages: Sequence[Stages]) -> Array:
        """The owned nodes' values after one step. Each patch has its own stages."""
        fields, (terms, kept, frozen) = self._fields, stages[0]
        state.take(self.nodes, axis=1, out=fields[0], mode="clip")
        places = [0, *(3 if k == kept else 1 + k % 2 for k in range(1, len(terms) + 1))]
        for k in range(len(terms)):

            def advance(piece: tuple[int, int, int, Rows], k: int = k) -> None:
                number, first, last, links = piece
                patch = self.system.patches[number]
                which = places[k], places[k + 1], places[kept] if k >= kept else 0, k == 0 or not frozen
                kinetics = self.system.address, patch.parameters, stages[number].terms[k]
                _stage(fields, *which, first, last, self._laplacian, links, patch.diffusion, *kinetics)

            deque((threaded if self.large else map)(advance, self._pieces), maxlen=0)
        return fields[places[-1]].take(self._owned_at, axis=1)
