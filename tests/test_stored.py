"""What any release stored still opens. ``stored/`` has a folder of simulated runs for each format version."""

import shutil
from pathlib import Path

import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fielddata
import numerics


@pytest.fixture(params=sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.mark.parametrize(("name", "species", "where"), [("lattice", "N", {"replicate": 1}), ("flow", "u", {})])
def test_a_run_is_read_and_repeated(stored, name, species, where):
    saved = xr.load_dataset(stored / f"{name}.nc")[species]
    for source in (f"{name}.nc", f"{name}.toml"):
        assert_allclose(numerics.simulate(stored / source)[species], saved, rtol=1e-6)
    (sample,) = fielddata.read_survey(stored / f"{name}.nc", species, where=where | {"time": 4}).samples
    assert_allclose(sample.z, saved.sel(where | {"time": 4}).values.ravel())


def test_a_sweep_resumes_in_another_release(stored, monkeypatch):
    monkeypatch.setattr("numerics.sweeps.folder.__version__", "99.0")
    assert numerics.sweep(stored / "lattice.toml", out=stored / "sweep").resumed == 2


def test_a_checkpoint_resumes(stored):
    resumed = numerics.simulate(stored / "flow.toml", out=stored / "unfinished.nc")
    assert resumed.attrs["resumed_from"] > 2
    assert_allclose(resumed["u"], xr.load_dataset(stored / "flow.nc")["u"], rtol=1e-6)
