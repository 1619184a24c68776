"""Garvie & Golinski (2009): the four experiments, the threshold, and the studies that they leave open."""

from dataclasses import asdict

from synchrony.papers.claims import Reproduction
from synchrony.papers.garvie2009 import findings, page, verdicts
from synchrony.papers.garvie2009.setups import FULL, QUICK


def reproduce(quick: bool, seed: int) -> Reproduction:
    """Nothing is random. A quick run has the paper's squares and times, on a coarser mesh."""
    found = findings.run(QUICK if quick else FULL)
    return Reproduction(
        "Garvie & Golinski 2009: predator and prey in two patches joined by a corridor",
        "The four experiments and the runs on the smaller square, with the paper's open questions put to the test.",
        verdicts.claims(found),
        page.blocks(found),
        asdict(found.resolution),
    )
