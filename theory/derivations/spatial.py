"""The steps about space that any map's document shares: its waves, and its correlation functions."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from theory.derivations.drawing import later
from theory.derivations.settings import Settings, require, require_fraction
from theory.documents.blocks import Draft
from theory.documents.notation import Label, equation, in_order, math, name_as_latex, prose
from theory.grammar import symbol
from theory.model import UPDATES, Model
from theory.modes import ORDERS, LatticeCorrelation, lattice_correlation, mode_growth, neighbour_mean
from theory.network import Parts

_TABULATED = (0, 1, 2, 5)


@dataclass(frozen=True)
class Lattice:
    """A map on a square periodic lattice, as the settings describe it."""

    model: Model
    parameters: dict[str, float]
    dispersal: tuple[float, ...]
    noise_correlation: float
    size: int
    neighbours: int
    order: str

    def correlation(self) -> LatticeCorrelation:
        return lattice_correlation(
            self.model,
            dispersal=self.dispersal,
            shape=(self.size, self.size),
            neighbours=self.neighbours,
            noise_correlation=self.noise_correlation,
            order=self.order,
            parameters=self.parameters,
        )

    def wave_growth(self, state: NDArray) -> tuple[NDArray, NDArray]:
        """Each `neighbour_mean` from the shortest wave to the uniform one, and that wave's growth about ``state``."""
        means = np.linspace(-1 if self.neighbours == 4 else -0.5, 1, 401)
        return means, mode_growth(self.model.jacobian_at(state, self.parameters), np.array(self.dispersal), means)

    def pairs(self) -> dict[str, tuple[int, int]]:
        """Each species with itself and then each two species, by a name for tables."""
        labels = self.model.labels
        own = {label: (i, i) for i, label in enumerate(labels)}
        return own | {f"{labels[i]} with {labels[j]}": (i, j) for i, j in combinations(range(len(labels)), 2)}


def lattice_defaults(model: Model) -> dict[str, Any]:
    """The settings of a map's lattice. Their dots keep them apart from any parameter's name."""
    settings: dict[str, Any] = {f"dispersal.{label}": 0.3 for label in model.labels}
    settings |= {"noise.correlation": 0.2, "lattice.size": 30, "lattice.neighbours": 4, "lattice.dispersal": ORDERS}
    return settings | {"update": UPDATES if model.update == UPDATES[0] else (model.update,)}


def read_lattice(model: Model, settings: Settings) -> Lattice:
    rates = [f"dispersal.{label}" for label in model.labels]
    require_fraction(settings, *rates, "noise.correlation")
    size = settings["lattice.size"]
    require(size.is_Integer and 4 <= size <= 500, "lattice.size", settings, "a whole number from 4 to 500")
    require(settings["lattice.neighbours"] in (4, 8), "lattice.neighbours", settings, "4 or 8")
    return Lattice(
        model if "update" in model.parameters else model.with_update(settings["update"]),
        model.values({name: settings[name] for name in model.parameters}),
        tuple(float(settings[name]) for name in rates),
        float(settings["noise.correlation"]),
        int(size),
        int(settings["lattice.neighbours"]),
        settings["lattice.dispersal"],
    )


def notation(model: Model, name: str) -> sp.Symbol:
    """A symbol of the document's own, with a tilde if the model has taken its letter."""
    latex = name_as_latex(name)
    taken = {name_as_latex(own) for own in (*model.species, *model.parameters, model.noise.name)}
    return Label(rf"\tilde{{{latex}}}") if latex in taken else symbol(name)


def _matrices(lattice: Lattice) -> tuple[Any, ...]:
    count = len(lattice.model.species)
    moves, jacobian = sp.MatrixSymbol("M", count, count), sp.MatrixSymbol("J", count, count)
    response = sp.MatrixSymbol("g", count, 1)
    return (moves * jacobian, moves * response) if lattice.order == "after" else (jacobian * moves, response)


def wave_steps(draft: Draft, lattice: Lattice) -> None:
    kx, ky, phi, mu, kept = (notation(lattice.model, name) for name in ("k_x", "k_y", "phi", "mu", "m"))
    draft.step(
        prose(
            "Averaging over a cell's {} neighbours multiplies a wave with wavenumbers {} and {} by one number.",
            str(lattice.neighbours),
            kx,
            ky,
        ),
        equation(phi, sp.together(neighbour_mean(sp.cos(kx), sp.cos(ky), lattice.neighbours))),
    )
    draft.step(
        prose(
            r"If a fraction {} of a species leaves each cell, its wave is multiplied by {}. These factors fill the "
            r"diagonal matrix $\mathbf{M}$.",
            mu,
            kept,
        ),
        equation(kept, 1 - mu * (1 - phi)),
    )
    draft.step(
        prose(
            r"Dispersal comes {} growth, whose Jacobian is $\mathbf{J}$. Each generation multiplies the wave by "
            r"$\mathbf{A}$, so it grows if an eigenvalue of $\mathbf{A}$ lies outside the unit circle.",
            lattice.order,
        ),
        equation(Label(r"\mathbf{A}"), _matrices(lattice)[0]),
    )


def covariance_steps(draft: Draft, lattice: Lattice) -> None:
    count = len(lattice.model.species)
    transition, wave = sp.MatrixSymbol("A", count, count), sp.MatrixSymbol("C", count, count)
    loading = sp.MatrixSymbol("u", count, 1)
    rho, cells = notation(lattice.model, "rho"), notation(lattice.model, "n")
    draft.step(
        r"One unit of noise moves the species by $\mathbf{g}$, and the wave by $\mathbf{u}$. A wave that decays has "
        r"the stationary covariance $\mathbf{C}$, which solves a Lyapunov equation.",
        equation(loading, _matrices(lattice)[1]),
        equation(wave, transition * wave * transition.T + loading * loading.T),
    )
    own = Label(
        rf"\frac{{1}}{{{math(cells).latex}}} \sum_{{\mathbf{{k}}}} \mathbf{{C}} \cos(\mathbf{{k}} \cdot \mathbf{{d}})"
    )
    shared, local = Label(r"\mathbf{C}_0"), Label(r"\mathbf{L}(\mathbf{d})")
    draft.step(
        prose(
            r"Noise that is independent in the {} cells drives all waves equally. Summing over them gives the "
            r"covariance at the offset $\mathbf{d}$: the part due to dispersal.",
            cells,
        ),
        equation(local, own),
    )
    draft.step(
        prose(
            r"If the noise in any two cells has the correlation {}, that share of it drives only the uniform wave, "
            r"whose covariance is $\mathbf{C}_0$. The first term is the environment's part, and the interaction is "
            "{}, as in eq 13 of Kendall et al. (2000).",
            rho,
            -rho * local,
        ),
        equation(Label(r"\mathrm{cov}(\mathbf{d})"), in_order(rho * shared, (1 - rho) * local)),
    )
    draft.step(
        "Dividing by the standard deviations gives the correlation functions on the diagonal, and the "
        "cross-correlation functions off it. Each part is scaled by the variances of its own case."
    )


def correlation_tables(draft: Draft, lattice: Lattice, found: LatticeCorrelation) -> dict[str, float]:
    """Tabulate and draw the functions along a row of cells, and return their values at 0 and 1 cell."""
    reach = min(10, lattice.size // 2)
    panels, rows, numbers = {}, [], {}
    for name, (i, j) in lattice.pairs().items():
        parts = found.parts(i, j)
        if np.isnan(parts.total).all():
            draft.say("The noise does not reach both of {}, so that correlation is undefined.", name)
            continue
        row = Parts(*(part[0, : reach + 1].round(12) for part in (parts.total, parts.environment, parts.dispersal)))
        panels[name] = Parts(row.total[1:], row.environment[1:], row.dispersal[1:])
        key = f"scf.{name}" if i == j else f"sccf.{lattice.model.labels[i]}.{lattice.model.labels[j]}"
        for distance in (d for d in _TABULATED[i == j :] if d <= reach):
            shown = [f"{part[distance]:z.3f}" for part in (row.total, row.environment, row.dispersal, row.interaction)]
            rows.append([name, str(distance), *(shown if distance else [shown[0], "", "", ""])])
            numbers[f"{key}.{distance}"] = float(row.total[distance])
            if distance == 1:
                parts_at_one = {part: getattr(row, part)[1] for part in ("environment", "dispersal", "interaction")}
                numbers |= {f"{key}.1.{part}": float(value) for part, value in parts_at_one.items()}
    if panels:
        draft.table(["Species", "Distance", "Total", "Environment", "Dispersal", "Interaction"], rows)
        draft.picture(
            "correlation",
            "The exact functions under weak noise along a row of cells, and their parts.",
            later("figures", "split", np.arange(1, reach + 1), panels, "Distance, in cells"),
        )
    return numbers
