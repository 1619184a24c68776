"""Every run of the reproduction, in one record."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fielddata.engine.compiling import serial_blas
from synchrony.papers.garvie2009 import experiments, studies
from synchrony.papers.garvie2009.experiments import Experiment
from synchrony.papers.garvie2009.setups import Resolution

PAPER_THRESHOLD = (1e-3, 1e-2)


@dataclass(frozen=True, eq=False)
class Findings:
    """``freezing`` holds the tolerances between which loose GMRES would stop where the paper's threshold is."""

    resolution: Resolution
    experiments: dict[int, Experiment]
    exact_third: Experiment
    long_runs: pd.DataFrame
    scan: pd.DataFrame
    solver_scan: pd.DataFrame
    second_experiment: pd.DataFrame
    corridors: pd.DataFrame
    freezing: tuple[float, ...]
    order: float

    @property
    def delay_per_decade(self) -> float:
        """How much later the onset comes for a tenth of the migration, below the paper's threshold."""
        weak = self.scan[self.scan["migration"] <= PAPER_THRESHOLD[0]]
        return float(np.diff(weak["onset"]).mean())


def run(resolution: Resolution) -> Findings:
    with serial_blas():
        return Findings(
            resolution,
            {number: experiments.run(number, resolution) for number in experiments.ENDS},
            experiments.run(3, resolution, exact=True),
            studies.long_runs(resolution),
            studies.scan(resolution),
            studies.solver_scan(resolution),
            studies.second_experiment(resolution, experiments.ENDS[2]),
            studies.corridors(resolution),
            tuple(studies.freezing_tolerance(resolution, rate) for rate in PAPER_THRESHOLD),
            studies.first_order(resolution),
        )
