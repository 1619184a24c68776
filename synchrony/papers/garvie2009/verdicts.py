"""The paper's claims, each with the rule that decides it."""

import math
from collections.abc import Iterator

import numpy as np

from synchrony.papers.claims import Claim, verdict
from synchrony.papers.garvie2009.experiments import Experiment
from synchrony.papers.garvie2009.findings import PAPER_THRESHOLD, Findings
from synchrony.papers.garvie2009.onset import LEVEL, Focus
from synchrony.papers.garvie2009.setups import PREDATOR, PREY, squares
from synchrony.papers.garvie2009.studies import LONG

_LEAST_RINGS, _ROUND = 2, 0.9
_TARGET = (
    f"A target has at least {_LEAST_RINGS} rings of prey, {LEVEL} or more above their troughs, and a correlation above "
    f"{_ROUND} between its radii."
)
_PERSISTS = f"A state persists if no density moves by {LEVEL}."
_PRINTED_PLACES = 5e-5
_SPEEDS_BETWEEN = 125, 225  # the targets have formed, and neither has met the boundary


def claims(found: Findings) -> list[Claim]:
    return [*_starts(found), *_patterns(found), *_persistence(found), *_conclusions(found)]


def _starts(found: Findings) -> Iterator[Claim]:
    first, third = found.experiments[1], found.experiments[3]
    yield Claim(
        "Section 3.1",
        "The implicit-explicit scheme converges",
        "convergent",
        f"order {found.order:.2f}",
        verdict(abs(found.order - 1) < 0.1),
        "Halving the step should halve the error: an order within 0.1 of 1.",
    )
    change = squares(first.system.rates(first.fields[0].reshape(2, -1)))[PREY, :, 0, 0]
    yield Claim(
        "Section 3.2.1",
        "Experiments 1 and 2 start the prey of patch 2 at their stationary state",
        "at rest",
        f"rate {change[1]:.2f}",
        verdict(abs(change[1]) < 1e-12, abs(change[0]) < 1e-12),
        "0.2 is stationary only with the predators. Without them the prey grow to 1, and the invasion meets that.",
    )
    starts = third.fields[0][..., 0, 0]
    gap = max(np.abs(starts[:, patch] - Focus(third.system, patch).densities).max() for patch in (0, 1))
    yield Claim(
        "Section 3.2.2",
        "Experiments 3 and 4 start both patches at their stationary states",
        "at rest",
        f"within {gap:.0e}",
        verdict(gap < _PRINTED_PLACES),
        "They must agree to the four places printed. The rounding is a disturbance, which grows in all of patch 2.",
    )
    state = third.fields[0].reshape(2, -1)
    gains = third.system.totals(np.array([third.system.migration(s) @ own for s, own in enumerate(state)]))[:, 0]
    yield Claim(
        "Section 3.2.2",
        "At first, predators migrate into patch 1 and prey out of it",
        "+ and −",
        f"{gains[PREDATOR]:+.1f}, {gains[PREY]:+.1f}",
        verdict(gains[PREDATOR] > 0 > gains[PREY]),
        "Predators and prey gained by patch 1 in a unit of time, in Experiment 3.",
    )


def _is_target(experiment: Experiment, patch: int, time: int) -> bool:
    rings, roundness = experiment.target(patch, time)
    return rings >= _LEAST_RINGS and roundness > _ROUND


def _rings(experiment: Experiment, patch: int, time: int) -> str:
    rings = experiment.target(patch, time)[0]
    return f"{rings} ring{'s' * (rings != 1)}"


def _patterns(found: Findings) -> Iterator[Claim]:
    first, second, third, _ = found.experiments.values()
    exact = found.exact_third
    for source, experiment, patch, time in (
        ("Fig. 2a-b", first, 0, 250),
        ("Fig. 2c-d", first, 1, 140),
        ("Fig. 2e-f", second, 1, 140),
        ("Fig. 3a-b", third, 0, 250),
    ):
        yield Claim(
            source,
            f"{experiment.name} makes a target pattern in patch {patch + 1} by t = {time}",
            "a target",
            _rings(experiment, patch, time),
            verdict(_is_target(experiment, patch, time)),
            _TARGET if source == "Fig. 2a-b" else "By the same rule.",
        )
    yield Claim(
        "Fig. 3c-d",
        "Experiment 3 makes a target pattern in patch 2 by t = 350",
        "a target",
        _rings(third, 1, 350),
        verdict(_is_target(third, 1, 350), _is_target(exact, 1, 350)),
        f"By the same rule. The correction starts patch 2 at exactly (6/35, 116/245), and gives "
        f"{_rings(exact, 1, 350)}. From the printed start, the far corner begins to cycle by itself at "
        f"t = {third.corner_onset(1):.0f}.",
    )
    occupied = float((first.fields[250][PREDATOR, 1] > LEVEL).mean())
    yield Claim(
        "Experiment 1",
        "Predators spread throughout patch 2",
        "throughout",
        f"{occupied:.0%} of it",
        verdict(occupied > 0.95),
        f"They exceed {LEVEL} in over 95% of it at t = 250. The front moves at "
        f"{first.speed(first.invaded(), 75, 150):.3f}, and tends to {first.invasion_speed:.3f} in theory.",
    )
    printed, amended = ([e.speed(e.disturbed(patch), *_SPEEDS_BETWEEN) for patch in (0, 1)] for e in (third, exact))
    theory = [Focus(third.system, patch).spreading_speed for patch in (0, 1)]
    yield Claim(
        "Experiment 3",
        "The target spreads faster in patch 1 than in patch 2",
        "faster",
        f"{printed[0]:.2f}, {printed[1]:.2f}",
        verdict(printed[0] > printed[1], amended[0] > amended[1]),
        f"The speeds of its edge from t = {_SPEEDS_BETWEEN[0]} to {_SPEEDS_BETWEEN[1]}. The linear theory gives "
        f"{theory[0]:.2f} and {theory[1]:.2f}.",
    )


def _persistence(found: Findings) -> Iterator[Claim]:
    second, fourth = found.experiments[2], found.experiments[4]
    yield Claim(
        "Experiment 2",
        "The stationary state of patch 1 persists",
        "persists",
        f"moved {second.moved(0, 250):.2f}",
        verdict(second.moved(0, 250) < LEVEL),
        f"{_PERSISTS} This is at t = 250; the onset is at t = {second.onset(0):.0f}.",
    )
    moved = fourth.moved(0, 250), fourth.moved(1, 350)
    yield Claim(
        "Experiment 4",
        "The stationary states of both patches persist",
        "persist",
        f"moved {max(moved):.2f}",
        verdict(max(moved) < LEVEL),
        f"By the same rule, at the times of Fig. 3. The onsets are at t = {fourth.onset(0):.0f} and "
        f"{fourth.onset(1):.0f}.",
    )
    changes = found.long_runs.set_index("run").max(axis=1)
    printed, exact = changes["Experiment 4"], changes["Experiment 4, exact equilibria"]
    yield Claim(
        "Section 4",
        f"On [0, 100]² they persist until t = {LONG}",
        "persist",
        f"moved {printed:.2f}",
        verdict(printed < LEVEL, exact < LEVEL),
        f"By the same rule. From exact equilibria they move by {exact:.2f}, and without migration by "
        f"{changes['Exact equilibria, no migration']:.2g}.",
    )


def _conclusions(found: Findings) -> Iterator[Claim]:
    onsets = found.scan.set_index("migration")["onset"]
    started, weak = onsets.dropna().index, onsets[onsets.index <= PAPER_THRESHOLD[0]]
    decade = math.log(10) / Focus(found.experiments[4].system).growth
    yield Claim(
        "Section 4",
        "There is a threshold between migration rates of 0.001 and 0.01, and not a gradual onset",
        "a threshold",
        "none" if weak.notna().all() else f"under {started.min():g}",
        verdict(PAPER_THRESHOLD[1] in started and weak.isna().all()),
        "It needs an onset at 0.01 and none at 0.001 or below. A tenth of the migration delays the onset by "
        f"{found.delay_per_decade:.1f}; in theory that tends to {decade:.1f}.",
    )
    yield Claim(
        "Conclusion (i)",
        "New dynamics need sufficiently high migration",
        "high only",
        f"{len(started)} of {len(onsets)} rates",
        verdict(0 < len(started) < len(onsets)),
        f"Some rate from 1 down to {onsets.index.min():.0e} would have to leave patch 1 at rest.",
    )
    alone = found.long_runs.set_index("run").loc["Exact equilibria, no migration"].max()
    yield Claim(
        "Conclusion (ii)",
        "Migration between patches can start periodic travelling waves",
        "it can",
        _rings(found.exact_third, 0, 250),
        verdict(_is_target(found.exact_third, 0, 250) and alone < LEVEL),
        "From exact equilibria, patch 1 must make a target with migration, and persist without it.",
    )
