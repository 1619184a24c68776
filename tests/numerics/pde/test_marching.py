"""The choice of scheme and step, and the errors that stop a run."""

import numpy as np
import pytest

from numerics.pde import implicit
from numerics.pde.marching import March, solve
from numerics.pde.meshes import Grid, Mesh
from numerics.pde.system import Patch, System
from synchrony.checks.pde.shapes import cosine, cube, uneven_square
from theory import InputError, define_model, load_model

LINE = Grid((20.0,), (41,))


def flow(equation):
    return define_model(kind="flow", equations={"u": equation}, parameters={"r": 1.0})


def logistic(start, time):
    return 1 / (1 + (1 / start - 1) * np.exp(-time))


def graded_line():
    x = np.concatenate([[0], np.geomspace(1e-6, 0.02, 60), np.linspace(0.025, 1, 196)])
    return Mesh(x[:, None], np.column_stack([np.arange(len(x) - 1), np.arange(1, len(x))]))


@pytest.mark.parametrize("shape", [graded_line(), cube(1, 5000)], ids=["graded", "fine"])
def test_the_default_takes_long_steps_on_a_stiff_mesh(shape):
    wave, square = cosine(shape)
    march = March(System(flow("r * u"), [Patch(shape, np.ones(1), np.array([0.1]))]), [2 + wave], 2)
    exact = np.exp(2) * (2 + wave * np.exp(-0.2 * square))
    np.testing.assert_allclose(march.to(2)[0], exact, rtol=2e-4)
    assert march.scheme.name == "imex3"
    assert march.now.steps < 100


@pytest.mark.parametrize("scheme", ["ssprk4", "imex3"])
def test_the_error_follows_the_tolerance_through_a_late_outbreak(scheme):
    for tolerance in 1e-5, 1e-8:
        (end,) = solve(load_model("fisher-kpp"), LINE, [1e-9], 1, [21], scheme=scheme, tolerance=tolerance)
        assert np.abs(end - logistic(1e-9, 21)).max() < 500 * tolerance


def test_conjugate_gradients_agree_with_the_factors(monkeypatch):
    shape, start = cube(3, 5), np.random.default_rng(0).uniform(0, 1, 216)
    factored = solve(load_model("fisher-kpp"), shape, start, 0.1, [0.5], scheme="imex3", step=0.1)
    monkeypatch.setitem(implicit._FACTORED_NODES, 3, 0)
    iterated = solve(load_model("fisher-kpp"), shape, start, 0.1, [0.5], scheme="imex3", step=0.1)
    np.testing.assert_allclose(iterated, factored, rtol=1e-10)


@pytest.mark.parametrize(("scheme", "step"), [("ssprk4", None), ("imex3", None), ("imex", 0.01), ("imex", 0.25)])
@pytest.mark.parametrize("shape", [Grid((8.0, 8.0), (17, 17)), uneven_square(1, side=8)], ids=["grid", "mesh"])
def test_round_off_does_not_disturb_an_unstable_rest(shape, scheme, step):
    habitat = {"alpha": 0.2, "beta": 1, "gamma": 0.5}
    (end,) = solve(load_model("rosenzweig-macarthur"), shape, [1, 0], 1, [5], habitat, scheme=scheme, step=step)
    assert (end == [[1], [0]]).all()


@pytest.mark.parametrize("scheme", ["ssprk4", "imex3"])
def test_the_far_field_of_an_invasion_stays_far_below_round_off(scheme):
    line = Grid((400.0,), (801,))
    (end,) = solve(load_model("fisher-kpp"), line, line.points[:, 0] < 5, 1, [50], scheme=scheme)
    assert end[0, 100] > 0.99
    assert abs(end[0, -1]) < 1e-100


@pytest.mark.parametrize(("scheme", "step"), [("auto", 1.0), ("ssprk4", 1.0), ("imex3", 3.0), ("imex", 3.0)])
def test_an_unstable_step_is_refused_with_the_limit(scheme, step):
    with pytest.raises(InputError, match=r"unstable at t = 0, where the limit of \w+ is [\d.]+\. Set a shorter step"):
        solve(load_model("fisher-kpp"), LINE, [1.0], 1, [30], scheme=scheme, step=step)


def test_a_step_that_becomes_unstable_is_refused_then():
    with pytest.raises(InputError, match=r"unstable at t = [1-9]"):
        solve(flow("u * (1 - u^10)"), LINE, [0.01], 1, [30], scheme="imex", step=0.25)


@pytest.mark.parametrize("step", [None, 0.01])
def test_a_negative_density_is_an_error_that_gives_the_place(step):
    with pytest.raises(InputError, match=r"u fell to -.* at \(0\) in patch 1\..*cannot remove u where there is none"):
        solve(flow("-r"), LINE, 1 + LINE.points[:, 0], 0.1, [5], step=step)


def test_an_undershoot_on_obtuse_cells_names_its_cure():
    mesh = uneven_square(1, side=10)
    couplings = (mesh.laplacian() - np.diag(mesh.laplacian().diagonal())).min(axis=0)
    start = np.arange(mesh.count) == couplings.argmin()
    with pytest.raises(InputError, match=r"set habitat\.monotone = true"):
        solve(load_model("fisher-kpp"), mesh, start, 1, [0.01, 1])
    assert solve(load_model("fisher-kpp"), Mesh(mesh.points, mesh.cells, True), start, 1, [0.01, 1]).min() >= 0


def test_a_blow_up_is_reported_at_its_time():
    with pytest.raises(InputError, match=r"No step is short enough at t = (0\.999|1[:.])"):
        solve(flow("r * u^2"), LINE, [1.0], 1, [2])


def test_undefined_rates_and_endless_runs_are_refused():
    with pytest.raises(InputError, match="undefined at the initial densities"):
        solve(flow("r * u * log(u)"), LINE, [0.0], 1, [2])
    for start in 1.0, 0.5:  # at 0.5 the kinetics are momentarily slow, so only the run's pace shows it
        with pytest.raises(InputError, match=r"would take about .* days\. Shorten until"):
            solve(load_model("fisher-kpp"), LINE, [start], 0, [1e15])
