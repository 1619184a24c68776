"""The paper's claims, each with the rule that decides it."""

from collections.abc import Iterator
from dataclasses import replace
from math import isclose

import numpy as np
import pandas as pd

from numerics import simulate
from synchrony.papers.bjornstad2001.patterns import CHAOS, CRYSTAL, DEEP, KINDS, NEAR, SPIRAL, series, tabulated
from synchrony.papers.bjornstad2001.study import EXAMPLES, Study, dependence
from synchrony.papers.claims import Claim, verdict
from synchrony.papers.ensembles import spelt
from theory.modelfile import load_model

MOST = 0.9
NAMES = {"within_patch": "within-patch synchrony", "mode": "the SCCF's mode", "length": "the host's correlation length"}
PLACES = {None: "over the plane", CRYSTAL: "in crystals", SPIRAL: "in spirals", CHAOS: "in chaos"}
SLACK = {"within_patch": 0.05, "mode": 0.3, "length": 0.3}  # for a mean or a median; twice this for an extreme

PUBLISHED: list[tuple[str, str | None, dict[str, float]]] = [
    ("within_patch", None, {"mean": 0.14, "min": 0.00, "max": 0.99}),
    ("within_patch", CRYSTAL, {"mean": 0.67, "min": 0.30, "max": 0.99}),
    ("within_patch", SPIRAL, {"mean": 0.12, "min": 0.00, "max": 0.20}),
    ("within_patch", CHAOS, {"mean": 0.18, "min": 0.08, "max": 0.62}),
    ("mode", CRYSTAL, {"mean": 0.0}),
    ("mode", CHAOS, {"mean": 0.5, "median": 0.0}),
    ("mode", SPIRAL, {"mean": 1.4, "median": 1.7}),
    ("length", None, {"mean": 2.5, "min": 0.0, "max": 4.0}),
    ("length", CRYSTAL, {"mean": 0.0}),
    ("length", CHAOS, {"mean": 2.5, "min": 0.0, "max": 3.9}),
    ("length", SPIRAL, {"mean": 2.6, "min": 1.5, "max": 4.1}),
]
# The measure, the mobility, the pattern, and the published partial correlation and standard error.
PARTIALS = [
    ("within_patch", "host", None, -0.69, 0.05),
    ("within_patch", "parasitoid", None, 0.39, 0.05),
    ("mode", "host", None, 0.80, 0.02),
    ("mode", "parasitoid", None, 0.26, 0.02),
    ("length", "parasitoid", None, 0.53, 0.05),
    ("length", "host", None, 0.22, 0.05),
    ("length", "host", CHAOS, 0.67, None),
]
_SAME_SITE = "The value in brackets counts same-site pairs, which eq 9 leaves out; a correction means counting them."


def judged(study: Study) -> list[Claim]:
    return [
        *_equations(),
        *_shapes(study),
        *_transect(study),
        *_summaries(study),
        *_mobility(study),
        *_robustness(study),
    ]


def _points(study: Study, kind: str | None) -> pd.DataFrame:
    return study.of(kind) if kind else study.of()


def _cyclic(points: pd.DataFrame, curve: str) -> pd.Series:
    return (points[f"{curve}_trough"] < DEEP) & (points[f"{curve}_peak"] > 0)


def _usually(source: str, statement: str, holds: pd.Series, rule: str, least: float = MOST) -> Claim:
    share = "every point" if least == 1 else f"{least:.0%} of the points or more"
    obtained = f"at {holds.sum()} of {len(holds)} points"
    return Claim(source, statement, None, obtained, verdict(holds.mean() >= least), f"{rule}, at {share}.")


def _equations() -> Iterator[Claim]:
    model = load_model("nicholson-bailey")
    bare = {"statistics": {"local": False, "functions": False}}
    alone = {"lattice.rows": 1, "lattice.columns": 1, "dispersal": {"host": 0, "parasitoid": 0}, "burn_in": 0}
    ended = simulate("bjornstad2001-spiral", bare | alone | {"initial": {"host": 1.4, "parasitoid": 0.7}})
    rest = next(e.densities for e in model.equilibria({"c": 2.0}) if e.densities.all())
    root = np.linalg.eigvals(model.jacobian_at(rest, {"c": 2.0}))[0]
    yield Claim(
        "Eq 5",
        "Without space, the cycles diverge and end in extinction",
        None,
        f"growth of {abs(root):.3f} a generation; {ended['outcome'].item()} at generation {ended['ended'].item():g}",
        verdict(root.imag != 0 and abs(root) > 1 and ended["outcome"].values[0] == "extinct"),
        "The eigenvalues are complex and outside the unit circle, and one cell near equilibrium loses a species.",
    )
    printed = 2 * np.log(2)
    yield Claim(
        "Eq 5",
        "The host's equilibrium is λ ln λ / (a (λ - 1)); tested at c = 2",
        printed,
        float(rest[0]),
        verdict(isclose(rest[0], printed), isclose(rest[0], printed / 2)),
        "The formula needs dividing by c. The paper's runs have c = 1, so they are not affected.",
    )
    hosts = series(simulate("bjornstad2001-spiral", bare), "host")
    own = float((((hosts - hosts.mean()) ** 2).sum(axis=0) / hosts.var()).mean())
    yield Claim(
        "Eqs 6 and 8",
        "They give correlations, so that a cell's mean value with itself is 1",
        1,
        own,
        verdict(isclose(own, 1), isclose(own / len(hosts), 1)),
        "They need dividing by the length of the series.",
    )


def _shapes(study: Study) -> Iterator[Claim]:
    for kind, (host, parasitoid) in EXAMPLES.items():
        found = study.examples[kind].kind
        statement = f"The pattern at μh = {host:g}, μp = {parasitoid:g}"
        yield Claim("Fig. 1", statement, kind, found, verdict(found == kind), "By the rule under 'The mobility plane'.")
    plane, spirals, crystals, chaos = study.plane, *map(study.of, KINDS)
    yield _usually(
        "Text",
        "The interaction persists more often than not",
        plane["scf_at_1"].notna(),
        "Both species are there at the end",
        0.5,
    )
    lost = plane[~plane["pattern"].isin(KINDS)]
    yield _usually(
        "Fig. 1d",
        "Spirals are hard to start where the host is the more mobile",
        lost["host"] > lost["parasitoid"],
        "Runs that end in extinction or outbreaks have μh above μp",
    )
    yield _usually(
        "Fig. 1d",
        "Crystals need a parasitoid far more mobile than its host",
        crystals["parasitoid"] > 4 * crystals["host"],
        "Crystals have μp above 4 μh",
        1,
    )
    dips = f"falls below {DEEP} within {NEAR} cells, and then rises above 0"
    yield _usually("Fig. 2a", "Spirals have a cyclic SCF", _cyclic(spirals, "scf"), f"The host's SCF {dips}")
    cyclic = _usually("Fig. 2d", "Spirals have a cyclic SCCF", _cyclic(spirals, "sccf"), f"The SCCF {dips}")
    yield replace(cyclic, note=f"{cyclic.note} It falls below 0 at {(spirals['sccf_trough'] < 0).sum()}.")
    modes = [study.examples[SPIRAL].numbers[name] for name in ("mode", "mode_same_site")]
    yield Claim(
        "Fig. 2d",
        "The spiral's SCCF rises at first",
        "a mode above 0",
        "{:.2f} ({:.2f})".format(*modes),
        verdict(*(mode > 0 for mode in modes)),
        _SAME_SITE,
    )
    ratio = (spirals["scf_peak_at"] / spirals["scf_trough_at"]).median()
    rule = "The median ratio of the distances of the second peak and the trough is within a quarter of 2."
    yield Claim(
        "Results", "The SCF is positive again at twice the trough's lag", 2, ratio, verdict(abs(ratio - 2) <= 0.5), rule
    )
    count = study.size.permutations
    yield _usually(
        "Results",
        "The negative correlation is highly significant in all spirals",
        spirals["trough_p"] < 1.5 / (count + 1),
        f"The trough is clearer than that of each of {count} shuffles of the series over the cells",
        1,
    )
    yield _usually(
        "Fig. 2b",
        "Crystals are negatively correlated between neighbours",
        crystals["scf_at_1"] < 0,
        "The host's SCF is below 0 at one cell",
    )
    yield _usually(
        "Fig. 2e",
        "Crystals have a high local cross-correlation",
        crystals["within_patch"] > 0.3,
        "The within-patch synchrony is above 0.3",
    )
    yield _usually(
        "Fig. 2c",
        "In chaos the SCF starts high and tails off to 0",
        (chaos["scf_at_1"] > 0.2) & (chaos["scf_trough"].abs() < -DEEP),
        f"It is above 0.2 at one cell, and its lowest value within {NEAR} cells is within {-DEEP} of 0",
    )
    yield _usually(
        "Fig. 2f",
        "In chaos the SCCF does not become negative",
        chaos["sccf_trough"] > DEEP,
        f"It stays above {DEEP} within {NEAR} cells",
    )
    fit = study.baselines[CHAOS][0]
    observed, shuffled = (np.interp(1, fit.distance, curve) for curve in (fit.correlation, fit.samples.max(axis=0)))
    yield Claim(
        "Fig. 2c",
        "Chaos stands out from spatial randomness",
        None,
        f"{observed:.2f} against {shuffled:.3f}",
        verdict(bool(observed > 5 * shuffled)),
        "The example's SCF at one cell is over five times the highest of the shuffled ones.",
    )
    yield _usually(
        "Results",
        "All patterns have a positive SCCF at short lags",
        study.of()["sccf_at_1"] > 0,
        "It is above 0 at one cell",
    )
    yield _usually(
        "Results",
        "The parasitoid's SCF is nearly identical to the host's",
        study.of()["species_gap"] < 0.1,
        f"They are within 0.1 of each other from 1 to {NEAR} cells",
    )


def _transect(study: Study) -> Iterator[Claim]:
    line = tabulated({(rate,): pattern for rate, pattern in study.transect.items()}, ["host"])
    low, rest, kinds = line[:3], line[3:], line["pattern"].tolist()
    yield Claim(
        "Fig. 3",
        "At μp = 0.7 the three lowest host mobilities give chaos, and the others waves",
        "3 chaos, 7 spirals",
        f"{kinds[:3].count(CHAOS)} chaos, {kinds[3:].count(SPIRAL)} spirals",
        verdict(kinds == [CHAOS] * 3 + [SPIRAL] * 7),
        "By the rule under 'The mobility plane'.",
    )
    yield _usually(
        "Fig. 3",
        "Neither function is negative at those three",
        low[["scf_trough", "sccf_trough"]].min(axis=1) > DEEP,
        f"Both stay above {DEEP} within {NEAR} cells",
        1,
    )
    yield _usually(
        "Fig. 3",
        "Both are cyclic at the others",
        _cyclic(rest, "scf") & _cyclic(rest, "sccf"),
        f"Both fall below {DEEP} and rise above 0 again",
        1,
    )
    rank = line["host"].corr(line["mode"], method="spearman")
    yield Claim(
        "Fig. 3b",
        "The SCCF's mode moves out as the host grows more mobile",
        None,
        f"modes of {spelt(line['mode'], 1)}",
        verdict(rank > 0.8),
        "The rank correlation with μh is above 0.8.",
    )


def _summaries(study: Study) -> Iterator[Claim]:
    for measure, kind, published in PUBLISHED:
        points = _points(study, kind)
        columns = [measure, "mode_same_site"] if measure == "mode" else [measure]
        for title, names in (("mean", ["mean"]), ("median", ["median"]), ("range", ["min", "max"])):
            if names[0] not in published:
                continue
            wanted, slack = np.array([published[name] for name in names]), SLACK[measure] * len(names)
            found = [points[column].agg(names).to_numpy() for column in columns]
            printed, *others = (" to ".join(f"{value:z.2f}" for value in values) for values in found)
            yield Claim(
                "Results",
                f"The {title} of {NAMES[measure]} {PLACES[kind]}",
                " to ".join(f"{value:.2f}" for value in wanted),
                printed + "".join(f" ({other})" for other in others),
                verdict(*(bool((np.abs(values - wanted) <= slack).all()) for values in found)),
                f"Within {slack:g}, over {len(points)} points." + f" {_SAME_SITE}" * len(others),
            )


def _mobility(study: Study) -> Iterator[Claim]:
    points, spirals, chaos = study.of(), study.of(SPIRAL), study.of(CHAOS)
    means = np.array([study.of(kind)["within_patch"].mean() for kind in (CRYSTAL, CHAOS, SPIRAL)])
    yield Claim(
        "Fig. 4",
        "Within-patch synchrony is highest in crystals, then chaos, then spirals",
        None,
        spelt(means),
        verdict(bool((np.diff(means) < 0).all())),
        "The three means fall in that order.",
    )
    slow = points[points["host"] < 0.2]
    zero = [slow[column] == 0 for column in ("mode", "mode_same_site")]
    yield Claim(
        "Fig. 5",
        "The mode is 0 for μh below 0.2",
        0,
        f"at {zero[0].sum()} ({zero[1].sum()}) of {len(slow)} points",
        verdict(*(own.mean() >= MOST for own in zero)),
        f"At least {MOST:.0%} of the points. {_SAME_SITE}",
    )
    gaps = points["length"] - points["parasitoid_length"]
    away = int((chaos["mode"] > 0).sum())
    yield Claim(
        "Results",
        "Chaos can have a mode away from 0",
        None,
        f"at {away} of {len(chaos)} points",
        verdict(away > 0),
        "At one point or more.",
    )
    yield _usually(
        "Results",
        "The parasitoid's correlation length is almost that of the host",
        gaps.abs() < 0.3,
        f"The host's is longer by a median of {gaps.median():.2f} cells. They must be within 0.3",
    )
    for measure, on, kind, published, error in PARTIALS:
        found = dependence(_points(study, kind), measure, on)
        pairs = (found.partial, found.partial_se), (found.standardised, found.standardised_se)
        yield Claim(
            "Results",
            f"The partial correlation of {NAMES[measure]} with {on} mobility, {PLACES[kind]}",
            f"{published:.2f}" + (f" ± {error}" if error else ""),
            "{:.2f} ± {:.2f} ({:.2f} ± {:.2f})".format(*pairs[0], *pairs[1]),
            verdict(*(abs(value - published) <= 2 * np.hypot(own, error or own) for value, own in pairs)),
            "Within two standard errors of the difference. In brackets is the standardised regression coefficient; a "
            "correction means reading the paper's number as that.",
        )
    plain = spirals["length"].corr(spirals["parasitoid"])
    yield Claim(
        "Fig. 6",
        "In spirals, the correlation of the correlation length with parasitoid mobility",
        0.93,
        plain,
        verdict(abs(plain - 0.93) <= 0.05),
        "Within 0.05.",
    )


def _robustness(study: Study) -> Iterator[Claim]:
    noisy = study.noise_table
    lowest, waves = noisy["scf_lowest"].dropna(), noisy["scf_lowest"][noisy["pattern"] == SPIRAL]
    yield Claim(
        "Discussion",
        "Regional noise never lifts the SCF above 0 at all distances",
        "no case",
        f"in {(lowest > 0).sum()} of {len(lowest)} runs; in {(waves > 0).sum()} of {len(waves)} that remain spirals",
        verdict(*(len(runs) > 0 and bool((runs <= 0).all()) for runs in (lowest, waves))),
        "The spiral of Fig. 1a, with the host multiplied by exp(noise); the paper gives no noise levels. A correction "
        "means that the claim holds for the runs that remain spirals.",
    )
    sizes = study.size_table
    spreads = sizes.groupby("example")[["within_patch", "length"]].agg(np.ptp).max()
    same = (sizes["pattern"] == sizes["example"]).all()
    yield Claim(
        "Methods",
        "The results do not depend unduly on the lattice's extent or edges",
        None,
        f"{'the same' if same else 'other'} patterns; synchrony moves by up to {spreads['within_patch']:.2f}, and "
        f"length by {spreads['length']:.2f}",
        verdict(same and spreads["within_patch"] <= 0.05 and spreads["length"] <= 0.5),
        f"At sides of {spelt(study.size.sides, 0)} cells the three examples keep their pattern, their within-patch "
        "synchrony to 0.05, and their correlation length to 0.5 cells.",
    )
