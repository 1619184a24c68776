"""Steps that need no matrix factors: the stencil on grids, and the sparse kernel everywhere else."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from operator import call

import numpy as np

from fielddata.engine.arrays import Array
from fielddata.engine.compiling import thread_count, threaded
from numerics.pde.kinetics import euler_address
from numerics.pde.meshes import Grid
from numerics.pde.region import THREADED_NODES, Region
from numerics.pde.stages import Stages
from numerics.pde.system import Patch, System
from numerics.pde.wavefront import make_rings, step_lines

_LEAST_STRIPE = 40  # in lags: a thinner stripe would spend a quarter of its time on its neighbours' lines


class StagedStepper:
    """Takes steps with the stages that ``stages_for(patch, step)`` gives."""

    def __init__(self, system: System, stages_for: Callable[[Patch, float], Stages]) -> None:
        self._stages = lru_cache(maxsize=2)(lambda step: [stages_for(patch, step) for patch in system.patches])
        self._system = system
        example = self._stages(1.0)[0]
        self._region = Region(system, example)
        self._stripes = []
        for number, (patch, span) in enumerate(zip(system.patches, system.spans, strict=True)):
            covered = np.ptp(np.searchsorted(self._region.owned, [span.start, span.stop])) == patch.shape.count
            if covered or not isinstance(patch.shape, Grid):
                continue
            nx, ny, nz = (*patch.shape.nodes, 1, 1)[:3]
            wanted = -(-thread_count() * patch.shape.count // system.count)
            shares = max(1, min(wanted, (nz if nz > 1 else ny) // _LEAST_STRIPE))
            coupling = np.outer(patch.diffusion, patch.shape.stencil)
            fused = 0 if nz > 1 or example.frozen else euler_address(system.model)
            for first, last in pairwise(ny * nz * share // shares for share in range(shares + 1)):
                where = span.start, (nx, ny, nz), first, last, coupling, system.address, fused, patch.parameters
                self._stripes.append((number, where, make_rings((nx, ny, nz), example)))

    def __call__(self, state: Array, result: Array, step: float) -> None:
        stages: Sequence[Stages] = self._stages(step)
        region = self._region
        work: list[Callable[[], Array | None]] = [
            partial(step_lines, state, result, *where, *stages[number], *rings)
            for number, where, rings in self._stripes
        ]
        alongside = len(region.nodes) > 0 and not region.large  # a large region has threads of its own
        if alongside:
            work.insert(0, partial(region.step, state, stages))
        spread = len(work) > 1 and self._system.count >= THREADED_NODES
        done = list((threaded if spread else map)(call, work))
        if len(region.nodes):
            result[:, region.owned] = done[0] if alongside else region.step(state, stages)
