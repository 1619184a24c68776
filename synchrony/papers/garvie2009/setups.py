"""The paper's runs, as changes to the presets."""

from dataclasses import dataclass
from typing import Any

from fielddata.engine.arrays import Array
from numerics.pde.marching import March
from numerics.pde.recording import start
from numerics.runfile import load_run

SIDE, SMALL_SIDE = 300, 100
SMALL_RADIUS = SMALL_SIDE / 60
EXACT_START = {"patches.2.initial": {"prey": "6/35", "predator": "116/245"}}
PREY, PREDATOR = 0, 1


@dataclass(frozen=True)
class Resolution:
    """The spacing of the nodes, and the step of the paper's first-order scheme."""

    spacing: float
    step: float

    def large(self, experiment: int, values: dict[str, Any] | None = None) -> March:
        """One of the four experiments, at time 0."""
        run: Any = load_run(f"garvie2009-exp{experiment}", {"habitat.spacing": self.spacing} | (values or {}))
        return start(run)

    def small(self, experiment: int, values: dict[str, Any] | None = None) -> March:
        """The same on [0, 100]², where a sixtieth of the side is a narrower corridor."""
        smaller = {"habitat.size": [SMALL_SIDE, SMALL_SIDE], "corridors.1.radius": SMALL_RADIUS}
        return self.large(experiment, smaller | (values or {}))


FULL, QUICK = Resolution(1 / 2, 1 / 384), Resolution(5 / 3, 1 / 24)


def migration(rate: float) -> dict[str, Any]:
    """Both species cross at this rate, as in Experiments 3 and 4."""
    return {"migration.prey": rate, "migration.predator": rate}


def squares(state: Array) -> Array:
    """A state as (species, patch, y, x)."""
    side = round((state.shape[1] / 2) ** 0.5)
    return state.reshape(2, 2, side, side)
