"""simulate, sweep and compare, as a user types them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import numerics
import theory
from synchrony.demo import generate

SMALL = "--set", "replicates=3", "--set", "generations=4", "--set", "lattice.rows=12"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_simulate_writes_what_the_survey_commands_read(cli):
    Path("sites.csv").write_text("X;Y\n" + "".join(f"{x},2;{y}\n" for x in range(0, 30, 3) for y in range(0, 12, 2)))
    files = (
        "--out",
        "run.nc",
        "--survey",
        "survey.csv",
        "--sites",
        "sites.csv",
        "--figures",
        "figs",
        "--animate",
        "a.gif",
    )
    result = cli.json("simulate", "tobin2005", *SMALL, "--set", "record.replicates=1", "--seed", 4, *files)
    assert (result["seed"], result["settings"]["generations"], result["summary"]["persisted"]) == (4, 4, 3)
    assert Image.open("a.gif").n_frames == 5 and Image.open("figs/snapshots.png").width > 500
    with xr.open_dataset("run.nc") as run:
        last = pd.read_csv("survey.csv").query("time == 4")
        np.testing.assert_allclose(last["prey"], run["prey"].values[0, 4, last["y"].astype(int), last["x"].astype(int)])
    options = "--value", "prey", "--with", "predator", "--resamples", 0
    curve = cli.json("scf", "run.nc", "--where", "time=4", *options)["results"][0]["correlation"]
    alone = cli.json("simulate", "run.nc", "--set", "replicates=1")["summary"]
    assert curve[0] == pytest.approx(alone["local.prey-predator"], abs=1e-6)
    assert [r["sites"] for r in cli.json("scf", "survey.csv", "--by", "time", *options)["results"]] == [60] * 5


@pytest.mark.parametrize(("where", "count"), [("3x5", 15), ("40", 40)])
def test_sites_on_a_grid_or_at_random(cli, where, count):
    cli("simulate", "tobin2005", *SMALL, "--survey", "s.csv", "--sites", where, "--counts", 20)
    survey = pd.read_csv("s.csv")
    assert len(survey[["x", "y"]].drop_duplicates()) == count and survey["prey"].dtype.kind == "i"


def test_a_printed_preset_is_a_run_file(cli):
    assert "tobin2003" in cli("simulate", "--list").stdout
    for words, rate in (((), 1.5), (("--set", "parameters.r=2.5"), 2.5)):
        Path("run.toml").write_bytes(cli("simulate", "tobin2003", "--print", *words).stdout_bytes)
        assert numerics.load_run("run.toml") == numerics.load_run("tobin2003", {"parameters.r": rate})


def test_a_model_file_runs_and_sweeps_by_itself(cli):
    Path("mine.toml").write_text(theory.load_model("kendall").text, encoding="utf-8")
    assert cli.json("simulate", "mine.toml", *SMALL)["summary"]["density.N"] == pytest.approx(1, abs=0.02)
    result = cli.json("sweep", "mine.toml", *SMALL, "--vary", "parameters.N_star=1:3:1", "--out", "out")
    assert [row["density.N"] for row in result["results"]] == pytest.approx([1, 2, 3], abs=0.02)
    with xr.open_dataset("out/sweep.nc") as saved:
        np.testing.assert_allclose(pd.read_csv("out/sweep.csv")["local.N"], saved["local.N"])


def test_losses_are_reported_and_can_be_drawn(cli):
    words = "simulate", "bjornstad2001-spiral", "--set", "dispersal.host=1", "--set", "dispersal.parasitoid=0.05"
    assert "1 of 1 replicates lost a species" in cli(*words, "--figures", "figs").stderr
    assert cli.json(*words)["summary"]["density.host"] is None


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["simulate"], "--list"),
        (["simulate", "tobin205"], "Did you mean 'tobin2005'"),
        (["simulate", "tobin2005", "--set", "replicates"], "--set needs a key and a value"),
        (["simulate", "tobin2005", "--out", "mine.nc"], "is not ours"),
        (["simulate", "mine.nc"], "Cannot read"),
        (["simulate", "tobin2005", "--out", "run.csv"], "writes a .nc file"),
        (["simulate", "tobin2005", "--survey", "s.csv"], "needs --sites"),
        (["simulate", "tobin2005", "--survey", "s.csv", "--sites", "31x2", "--out", "run.nc"], "do not fit"),
        (["sweep", "tobin2005", "--vary", "dispersal.pray=0:1:0.5", "--out", "out"], "dispersal.pray"),
        (["sweep", "kendall", "--out", "out"], "Nothing is varied"),
        (["sweep", "tobin2005", "--out", "mine.nc"], "is a file"),
        (["sweep", "tobin2005", "--out", "out", "--scheduler", "tcp://"], "lacks a host or a port"),
    ],
)
def test_refusals_leave_nothing_behind(cli, words, message):
    Path("mine.nc").write_text("mine")
    assert message in cli.error(*words)
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("mine.nc", "mine")]


def test_the_demos_survey_is_what_its_script_makes():
    saved = pd.read_csv(generate.SURVEY)
    pd.testing.assert_frame_equal(saved, generate.survey(), check_dtype=False)
    assert saved.shape == (1620, 6) and saved.query("week == 1")["beetles"].sum() == 0


def test_compare_by_group_and_as_series(cli):
    words = "compare", generate.SURVEY, "--run", generate.RUN, "--simulations", 19, "--counts", "--value", "flies"
    weeks = cli.json(*words, "--with", "beetles", "--by", "week", "--generations", "3:21:2")["results"]
    assert weeks[0]["p_value"] is None and [week["generations"] for week in weeks[1:]] == [[g] for g in range(5, 22, 2)]
    assert weeks[5]["expected"][0] < 0 < weeks[9]["expected"][0]
    shown = cli(*words, "--time", "week", "--difference", "--out", "out").stdout
    assert "generations 12 to 21" in shown and "Global test: p = " in shown
    assert list(pd.read_csv("out/compare.csv"))[-5:] == ["distance", "correlation", "expected", "lower", "upper"]
    assert "one for each of 10 groups" in cli.error(*words, "--by", "week", "--generations", "1,2")


def test_a_guessed_code_page_is_reported(cli, tmp_path):
    (tmp_path / "run.toml").write_bytes(
        'description = "Müller"\nmodel = "beverton-holt"\ndispersal.N = 0.1'.encode("cp1252")
    )
    result = cli("simulate", tmp_path / "run.toml", "--print")
    assert "Müller" in result.stdout and "read as cp1252" in result.stderr
