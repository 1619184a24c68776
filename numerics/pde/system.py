"""The equations in space: ``du/dt = diffusion * Laplacian(u) + rates(u) + migration`` at every node of every patch.

A state is an array (species, nodes), with the patches' nodes one after another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from fielddata.engine.arrays import Array
from numerics.pde.kinetics import fill_rates, rates_address
from numerics.pde.meshes import Shape
from theory.model import Model

_SAMPLED_NODES = 64
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Patch:
    """``parameters`` and ``diffusion`` are in the model's order."""

    shape: Shape
    parameters: Array
    diffusion: Array


@dataclass(frozen=True, eq=False)
class Corridor:
    """``patches`` counts from 0, ``overlap`` is from `corridors.overlap`, and each species has a rate."""

    patches: tuple[int, int]
    overlap: Any
    migration: Array


@dataclass(frozen=True, eq=False)
class System:
    model: Model
    patches: Sequence[Patch]
    corridors: Sequence[Corridor] = ()

    @cached_property
    def spans(self) -> list[slice]:
        """Where each patch's nodes are in a state."""
        return [slice(*ends) for ends in pairwise(accumulate((p.shape.count for p in self.patches), initial=0))]

    @property
    def count(self) -> int:
        return self.spans[-1].stop

    @property
    def species(self) -> int:
        return len(self.model.species)

    @cached_property
    def areas(self) -> Array:
        """Each patch's length, area or volume."""
        return np.array([patch.shape.weights.sum() for patch in self.patches])

    @cached_property
    def address(self) -> int:
        return rates_address(self.model)

    @cached_property
    def links(self) -> tuple[Array, Array, Array]:
        """Migration as ``du[s, i] += rate[s] * (u[s, j] - u[s, i])``: every link's ``i``, ``j`` and rates."""
        found = [(np.zeros(0, int), np.zeros(0, int), np.zeros((self.species, 0)))]
        for corridor in (corridor for corridor in self.corridors if corridor.migration.any()):
            ends = list(zip(corridor.patches, corridor.overlap.coords, strict=True))
            for (home, here), (away, there) in (ends, ends[::-1]):
                share = corridor.overlap.data / self.patches[home].shape.weights[here]
                rates = np.outer(corridor.migration, share)
                found.append((here + self.spans[home].start, there + self.spans[away].start, rates))
        here, there, rates = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
        return here, there, rates

    @cached_property
    def fastest_migration(self) -> float:
        here, _, rates = self.links
        return max(float(np.bincount(here, own).max(initial=0)) for own in rates)

    @cached_property
    def fastest_diffusion(self) -> float:
        return max(float(patch.diffusion.max()) * patch.shape.stiffness for patch in self.patches)

    def laplacian(self, nodes: Array) -> Any:
        """The rows of the patches' Laplacians for some nodes, which are in increasing order."""
        own = [nodes[(nodes >= span.start) & (nodes < span.stop)] - span.start for span in self.spans]
        blocks = [patch.shape.laplacian(rows) for patch, rows in zip(self.patches, own, strict=True)]
        return sparse.csr_array(sparse.block_diag(blocks))

    def diffusion(self, species: int) -> Any:
        """One species' diffusion as a matrix over all nodes."""
        return sparse.csr_array(sparse.block_diag([p.diffusion[species] * p.shape.laplacian() for p in self.patches]))

    def migration(self, species: int) -> Any:
        """One species' migration as a matrix over all nodes."""
        here, there, rates = self.links
        arriving = sparse.csr_array((rates[species], (here, there)), (self.count, self.count))
        return sparse.csr_array(arriving - sparse.diags_array(arriving.sum(axis=1)))

    def rates(self, state: Array) -> Array:
        """The kinetics at every node."""
        out = np.empty_like(state)
        for patch, span in zip(self.patches, self.spans, strict=True):
            fill_rates(self.address, state, out, span.start, span.stop, patch.parameters)
        return out

    def fastest_reaction(self, state: Array) -> float:
        """The largest eigenvalue or diagonal entry of the kinetics' Jacobian, over the extremes and a sample."""
        fastest = 0.0
        for patch, span in zip(self.patches, self.spans, strict=True):
            own = state[:, span]
            sample = np.linspace(0, own.shape[1] - 1, _SAMPLED_NODES).astype(int)
            base = own[:, np.concatenate([sample, own.argmin(axis=1), own.argmax(axis=1)])]
            sizes = np.abs(base).max(axis=1)
            nudges = _NUDGE * np.where(sizes > 1e-6 * sizes.max(), sizes, 1e-6 * sizes.max() or 1.0)
            moves = np.column_stack([np.zeros(self.species), np.diag(nudges)])
            nudged = np.ascontiguousarray((base[:, :, None] + moves[:, None]).reshape(self.species, -1))
            found = np.empty_like(nudged)
            fill_rates(self.address, nudged, found, 0, nudged.shape[1], patch.parameters)
            found = found.reshape(self.species, -1, self.species + 1).swapaxes(0, 1)
            with np.errstate(all="ignore"):
                jacobians = (found[..., 1:] - found[..., :1]) / nudges
            jacobians = jacobians[np.isfinite(jacobians).all(axis=(1, 2))]
            speeds = np.abs([np.linalg.eigvals(jacobians), jacobians.diagonal(axis1=1, axis2=2)])
            fastest = max(fastest, float(speeds.max(initial=0)))
        return fastest

    def totals(self, state: Array) -> Array:
        """The number of individuals, (species, patches)."""
        parts = zip(self.patches, self.spans, strict=True)
        return np.column_stack([np.einsum("sn,n->s", state[:, span], patch.shape.weights) for patch, span in parts])
