"""The time and memory that reading a long CSV survey takes, less those of starting Python."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from harness import print_machine, print_table, run_process

_READ = "import sys, fielddata; fielddata.read_survey(sys.argv[1], 'prey', 'predator', time='week', site='site')"


def measure(rows: int, **dialect: str) -> np.ndarray:
    generator, site = np.random.default_rng(0), np.arange(rows) // 50
    x, y = generator.uniform(0, 5000, (2, site[-1] + 1)).round(2)[:, site]
    frame = pd.DataFrame({"site": np.char.add("trap ", site.astype(str)), "x": x, "y": y, "week": np.arange(rows) % 50})
    frame = frame.assign(prey=generator.poisson(20, rows), predator=generator.lognormal(size=rows).round(5))
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "survey.csv"), index=False, **dialect)
        return np.min([run_process("-c", _READ, Path(folder, "survey.csv")) for _ in range(2)], axis=0)


def rows() -> Iterator[list[object]]:
    start = measure(100)
    for name, dialect in {"commas": {}, "semicolons, decimal commas": {"sep": ";", "decimal": ","}}.items():
        for size in (100_000, 1_000_000):
            yield [name, f"{size:,}", *map(float, measure(size, **dialect) - start)]


if __name__ == "__main__":
    print_machine()
    print_table(["Six columns", "Rows", "Seconds", "MB"], rows())
