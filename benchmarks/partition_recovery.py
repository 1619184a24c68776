"""Does `fit_partition` recover known values, and how many years does that take?

    python benchmarks/partition_recovery.py [SURVEYS]

Every survey is simulated by ``numerics``, and the true values come from ``theory``.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from harness import print_machine, print_table
from scipy.spatial.distance import cdist

from fielddata import fit_partition
from fielddata.engine.compiling import threaded
from numerics import simulate, simulate_patches
from theory import partition_synchrony

SURVEYS = int(sys.argv[1]) if len(sys.argv) > 1 else 100
PARTS = ("dispersal", "environment", "interaction")


@dataclass(frozen=True)
class World:
    """``blur`` spoils a survey after it is simulated, and ``options`` go to the fit."""

    name: str
    coords: np.ndarray
    b: float
    dispersal: np.ndarray
    environment: np.ndarray
    blur: Callable[[np.ndarray, np.random.Generator], np.ndarray] = lambda z, random: z
    options: dict = field(default_factory=dict)
    model: str | None = None

    def surveys(self, years: int) -> Iterator[np.ndarray]:
        random = np.random.default_rng(years)
        if self.model:
            runs = on_a_lattice(self.model, years)
        else:
            network, census = (self.b, self.dispersal, self.environment), self.options.get("census", "dispersal")
            runs = simulate_patches(*network, generations=years, replicates=SURVEYS, census=census, seed=random)
        return (self.blur(run.T, random) for run in runs)

    def truth(self) -> dict[str, float]:
        """The split between nearest neighbours."""
        apart = cdist(self.coords, self.coords) + np.diag(np.full(len(self.coords), np.inf))
        nearest = apart == apart.min(axis=1, keepdims=True)
        census = self.options.get("census", "dispersal")
        split = partition_synchrony(self.b, self.dispersal, self.environment, census=census).correlation
        parts = {name: getattr(split, name)[nearest | nearest.T].mean() for name in PARTS}
        return {"b": self.b, "D": 1 - self.dispersal.diagonal().mean()} | parts


def two_sites(b: float, moving: float) -> World:
    dispersal, environment = np.array([[1 - moving, moving], [moving, 1 - moving]]), np.array([[1, 0.3], [0.3, 1]])
    return World(f"2 sites, b = {b}", np.array([[0.0, 0], [1, 0]]), b, dispersal, environment)


def scattered(sites: int, moving: float = 0.2) -> World:
    """One site to a unit of area. Each sends the same fraction, which is not quite the form that is fitted."""
    coords = np.random.default_rng(0).uniform(0, np.sqrt(sites), (sites, 2))
    apart = cdist(coords, coords)
    kernel = np.exp(-apart / 0.5) * (apart > 0)
    dispersal = (1 - moving) * np.eye(sites) + moving * kernel / kernel.sum(axis=0)
    return World(f"{sites} sites", coords, 0.6, dispersal, 0.5 * np.exp(-apart / 4) + 0.5 * np.eye(sites))


def lattice(name: str, model: str) -> World:
    """6 x 6 cells with reflecting edges. Beverton-Holt's return rate is 1/2."""
    coords = np.indices((6, 6)).reshape(2, -1).T * 1.0
    moves = 0.2 / 4 * (cdist(coords, coords) == 1)
    return World(name, coords, 0.5, moves + np.diag(1 - moves.sum(axis=0)), 0.5 + 0.5 * np.eye(36), model=model)


def on_a_lattice(model: str, years: int) -> np.ndarray:
    settings = {"lattice": {"rows": 6, "columns": 6, "edges": "reflecting"}, "noise": {"sd": 0.2, "regional": 0.5}}
    settings |= {"generations": years - 1, "replicates": SURVEYS, "record.every": 1}
    settings |= {"statistics": {"local": False, "functions": False}}
    species = {"beverton-holt": ["N"], "negative-binomial": ["host", "parasitoid"]}[model]
    run = simulate(model, settings | {"dispersal": dict.fromkeys(species, 0.2)}, seed=years)
    return np.log(run[species[0]].values).reshape(SURVEYS, years, -1)


def row(world: World, years: int) -> list[object]:
    def fitted(numbered: tuple[int, np.ndarray]) -> object:
        return fit_partition(world.coords, numbered[1], resamples=200, seed=numbered[0], **world.options)

    fits, truth = list(threaded(fitted, enumerate(world.surveys(years)))), world.truth()
    split = [
        {"b": fit.parameters["return_rate"], "D": fit.parameters["dispersal_rate"]} | dict(fit.neighbours)
        for fit in fits
        if fit.verdict == "separated"
    ]
    shares = [f"{np.mean([fit.verdict == verdict for fit in fits]):.0%}" for verdict in ("separated", "does not fit")]
    if world.model == "negative-binomial":  # no first-order values are true of it
        return [world.name, years, *shares, *["–"] * 6]
    medians = [
        (f"{np.median([found[name].estimate for found in split]):z.2f}" if split else "–") + f" ({value:z.2f})"
        for name, value in truth.items()
        if name != "interaction"
    ]
    held = np.array([[f[name].lower - 1e-9 <= truth[name] <= f[name].upper + 1e-9 for name in PARTS] for f in split])
    misses = (1 - held).mean(axis=1).sum() / len(fits) if split else 0
    return [world.name, years, *shares, *medians, f"{held.mean():.0%}" if split else "–", f"{misses:.0%}"]


def with_gaps(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.where(random.random(z.shape) < 0.15, np.nan, z)


def with_error(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return z + random.normal(0, 0.3, z.shape)


def main() -> None:
    print_machine()
    header = ["World", "Years", "Split", "Does not fit", "b", "D", "Dispersal part", "Environment part"]
    header += ["Intervals that hold", "Split and wrong"]
    print(
        f"{SURVEYS} simulated surveys a row. Values are medians over the surveys that were split, between nearest "
        "neighbours, with the truth in brackets. The last column counts the 95% intervals of the three parts that "
        "miss, as a share of all surveys.\n"
    )
    lengths = {
        (two_sites, 0.5, 0.25): (50, 500, 2000),
        (two_sites, 0.8, 0.1): (50, 200, 500),
        (scattered, 10): (30, 100, 300),
        (scattered, 30): (15, 30, 60, 120),
        (scattered, 100): (15, 30),
    }
    print_table(header, (row(make(*given), years) for (make, *given), many in lengths.items() for years in many))
    base = scattered(30)
    apart, spread = cdist(base.coords, base.coords), np.geomspace(0.6, 1.6, 30)
    worlds = [
        replace(scattered(30, 0.0), name="No dispersal"),
        replace(base, name="No shared weather", environment=np.eye(30)),
        replace(base, name="Census after the noise", options={"census": "noise"}),
        replace(base, name="Bell-shaped weather", environment=0.5 * np.exp(-((apart / 3) ** 2)) + 0.5 * np.eye(30)),
        replace(base, name="Unequal noise", environment=base.environment * np.outer(spread, spread)),
        replace(base, name="15% missing", blur=with_gaps),
        replace(base, name="Sampling error, given", blur=with_error, options={"sampling_sd": 0.3}),
        replace(base, name="Sampling error, ignored", blur=with_error),
        replace(base, name="b = 0", b=0.0),
        lattice("Beverton-Holt lattice", "beverton-holt"),
        lattice("Cycling host of a parasitoid", "negative-binomial"),
    ]
    print_table(header, (row(world, 100) for world in worlds))


if __name__ == "__main__":
    main()
