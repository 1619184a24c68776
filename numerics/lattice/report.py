"""A lattice run in a few numbers and curves."""

from typing import Any

import numpy as np
import xarray as xr

from fielddata.summaries import summarise
from numerics.lattice.replicate import OUTCOMES


def summary(dataset: xr.Dataset) -> dict[str, Any]:
    """The count of each outcome, the last generation's statistics, and those of the mean correlation functions."""
    outcomes, species, pairs = (dataset[name].values for name in ("outcome", "species", "pair"))
    numbers: dict[str, Any] = {outcome: int((outcomes == outcome).sum()) for outcome in OUTCOMES}

    def add(name: str, keys: Any, values: Any) -> None:
        numbers.update({f"{name}.{key}": float(value) for key, value in zip(keys, values, strict=True)})

    add("density", species, dataset["density"].values[-1])
    if "local" in dataset:
        for name in ("local", "local_lower", "local_upper"):
            add(name, pairs, dataset[name].values[-1])
    if "correlation" in dataset:
        functions, own = dataset["correlation"].values, len(species)
        shape = summarise(dataset["distance"].values, functions)
        add("efold_length", species, shape["efold_length"][:own])
        add("zero_crossing", species, shape["zero_crossing"][:own])
        add("within_cell", pairs[own:], dataset["within_cell"].values[own:])
        add("mode", pairs[own:], shape["mode"][own:])
    return numbers


def curves(dataset: xr.Dataset) -> dict[str, list[Any]]:
    """Every statistic that runs over generations or distances, as lists."""
    found = {axis: dataset[axis].values.tolist() for axis in ("generation", "distance") if axis in dataset}
    for name, variable in dataset.data_vars.items():
        if variable.ndim == 2:
            over = "pair" if "pair" in variable.dims else "species"
            rows = np.moveaxis(variable.values, variable.dims.index(over), 0)
            along = next(axis for axis in variable.dims if axis != over)
            found |= {f"{name}.{k}.by_{along}": row.tolist() for k, row in zip(dataset[over].values, rows, strict=True)}
    return found
