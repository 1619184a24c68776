import numpy as np
import pytest
from scipy import stats

import fielddata
import numerics
from numerics.comparing.envelope import envelope_test, shares_as_extreme
from theory import InputError

RUN = numerics.load_run(
    "tobin2005",
    {"lattice": {"rows": 9, "columns": 12, "spacing": 2.0}, "generations": 8, "initial.predator.fraction": 0.3},
)
COORDS = 2.0 * np.array([(x, y) for y in range(0, 9, 2) for x in range(12) if (x + y) % 5 or x == y == 0])


def surveys(count, species="prey", times=(8,), values=None, **options):
    """(replicates, sites, times)"""
    run = numerics.simulate(RUN, {"replicates": count, "statistics.local": False} | (values or {}), seed=7)
    tables = (numerics.sample(run, COORDS, times=times, replicate=k, **options) for k in range(count))
    return np.array([table[species].to_numpy(float).reshape(len(times), -1).T for table in tables])


def test_the_ordering_equals_a_plain_one():
    curves = np.random.default_rng(0).integers(6, size=(40, 4)).astype(float)

    def ranks(curve):
        below, same = (curves < curve).sum(axis=0), (curves == curve).sum(axis=0)
        return sorted(np.minimum(below, 40 - below - same) + (same + 1) / 2)

    assert shares_as_extreme(curves).tolist() == [np.mean([ranks(b) <= ranks(a) for b in curves]) for a in curves]


def test_a_curve_leaves_the_envelope_exactly_when_the_test_rejects():
    curves = np.random.default_rng(1).normal(size=(100, 30)).cumsum(axis=1)
    rejected = 0
    for k in range(100):
        p_value, lower, upper = envelope_test(np.roll(curves, -k, axis=0), 0.9)
        assert (p_value <= 0.1) == ((curves[k] < lower) | (curves[k] > upper)).any()
        rejected += p_value <= 0.1
    assert rejected == 10


@pytest.mark.parametrize("times", [(8,), (1, 2, 4, 5, 6, 7)])
def test_the_models_curves_are_those_of_its_sampled_replicates(times):
    prey, predators = (surveys(19, name, times) for name in ("prey", "predator"))
    prey[:, 3, 0] = np.nan
    series = len(times) > 1
    options = {"df": 4, "max_distance": 14.0}
    found = numerics.compare(
        RUN,
        COORDS + 500,
        prey[5],
        predators[5],
        generations=times,
        simulations=19,
        transform="sqrt",
        detrend=series,
        seed=7,
        **options,
    )
    for k in (0, 5, 18):
        sides = [fielddata.detrend(np.sqrt(z[k]), times) if series else np.sqrt(z[k]) for z in (prey, predators)]
        np.testing.assert_allclose(
            found.samples[k],
            fielddata.spline_correlogram(COORDS, *sides, resamples=0, **options).correlation,
            atol=1e-5,
        )
    np.testing.assert_allclose(found.correlation, found.samples[5], atol=1e-5)


def test_p_values_are_uniform_for_the_true_model_and_small_for_a_wrong_one():
    def p_values(data, counts):
        options = {"species": "prey", "simulations": 19, "counts": counts, "df": 4, "points": 30, "transform": "log1p"}
        return np.array([numerics.compare(RUN, COORDS, z, seed=100 + k, **options).p_value for k, z in enumerate(data)])

    data = surveys(60, counts=8)
    true = p_values(data, counts=True)
    assert stats.chisquare(np.bincount((true * 4 - 1e-9).astype(int), minlength=4)).pvalue > 1e-3
    assert p_values(data[:15], counts=False).mean() < 0.525 - 3 * np.sqrt(1 / 12 / 15)


def test_lost_replicates_are_counted():
    sparse = {"initial.predator.fraction": 0.01}
    found = numerics.compare(RUN, COORDS, surveys(1)[0], values=sparse, species="prey", simulations=60, seed=1)
    outcomes = numerics.simulate(RUN, sparse | {"replicates": 60}, seed=1)["outcome"].values
    assert found.left_out["extinct"] == (outcomes == "extinct").sum() == 60 - found.simulations > 0
    assert "extinct" in repr(found)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"species": None}, "Name one of them"),
        ({"species": "pray"}, "Did you mean 'prey'"),
        ({"values": {"lattice.spacing": 1}}, "at least 1.85"),
        ({"generations": [3, 4]}, "one generation for each"),
        ({"generations": 2.5}, "whole numbers"),
        ({"simulations": 18}, "needs 19 to"),
        ({"counts": True}, "no count"),
        ({"difference": True}, "need time series"),
        ({"values": {"noise.sd": 0, "initial": {"prey": 1, "predator": 1}}}, "no noise"),
        ({"values": {"parameters.a": 1e-6}}, "19 extinct"),
        ({"run": "fisher-kpp-front"}, "is a flow"),
    ],
)
def test_refusals(options, words):
    usual = {"run": RUN, "coords": COORDS, "z": np.linspace(1, 2, len(COORDS)), "species": "prey", "simulations": 19}
    with pytest.raises(InputError, match=words):
        numerics.compare(**usual | options)
