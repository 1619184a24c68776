"""Every case of ncf's reference values, from the command line."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

WHEAT = "wheat-arthropods.csv --x col --y row --value"
CASES = {
    "budmoth-panel": "larch-budmoth.csv --wide",
    "budmoth-panel-null": "larch-budmoth.csv --wide --method permutation",
    "budmoth-field": "larch-budmoth.rda --wide --pairs field --df 25",
    "budmoth-filtered": "larch-budmoth.csv --wide --filter",
    "wheat-carabidae": f"{WHEAT} carabidae",
    "wheat-cross": f"{WHEAT} collembola --with linyphiidae",
    "webworms-near": "beet-webworms.csv --value y --transform log10p1 --df 10 --max-distance 20",
    "rust-1995": "meadowsweet-rust.csv --value y95 --df 15",
    "mussels-2002": "coastal-mussels.csv --value mussel_abund --where year=2002",
    "mussels-cross-panel": "coastal-mussels.csv --value mussel_abund --with sst --time year",
}


@pytest.fixture
def run(cli, shared):
    def results(command, words):
        file, *rest = words.split()
        return cli.json(command, shared / "data" / file, *rest, "--seed", 0)["results"]

    return results


@pytest.fixture
def reference(shared):
    return lambda case: pd.read_csv(shared / "reference" / "ncf" / f"{case}.csv")


@pytest.mark.parametrize("case", CASES)
def test_spline_cases(case, run, reference):
    expected = reference(case)
    (ours,) = run("scf", f"{CASES[case]} --resamples {2000 * ('lower' in expected)}")
    extent = expected.distance.max()
    assert_allclose(ours["distance"], expected.distance, atol=1e-4 * extent)
    assert_allclose(ours["correlation"], expected.correlation, atol=0.002)
    for edge in {"lower", "upper"} & set(expected):
        assert np.median(np.abs(ours[edge] - expected[edge]) / (expected.upper - expected.lower)) < 0.1
    for row in reference("summaries").query("case == @case").itertuples():
        tolerance = 0.005 * extent if row.statistic in ("zero_crossing", "efold_length") else 0.002
        assert_allclose(np.array(ours["summary"][row.statistic]["estimate"], float), row.value, atol=tolerance)


@pytest.mark.parametrize(
    ("case", "words"),
    [("budmoth-classes", "larch-budmoth.csv --wide --width 50000"), ("wheat-classes", f"{WHEAT} carabidae --width 1")],
)
def test_classes(case, words, run, reference):
    (ours,) = run("correlogram", words)
    for name, expected in reference(case).items():
        assert_allclose(ours[name], expected, rtol=1e-6)


def test_directional(run, reference):
    expected = reference("budmoth-directional-lag1")
    angles = "--angle 0 --angle 45 --angle 90 --angle 135"
    results = run("directional", f"larch-budmoth.csv --wide --lag 1 --resamples 0 {angles}")
    assert [ours["angle"] for ours in results] == [0, 45, 90, 135]
    for ours in results:
        assert_allclose(ours["distance"], expected.distance, rtol=1e-6)
        assert_allclose(np.array(ours["correlation"], float), expected[f"a{ours['angle']:g}"], atol=0.002)


def test_local(run, reference):
    (ours,), expected = run("local", f"{WHEAT} carabidae --radius 1.5"), reference("wheat-local")
    for name, theirs in {"x": "col", "y": "row", "neighbours": "neighbours", "correlation": "correlation"}.items():
        assert_allclose(ours[name], expected[theirs], rtol=1e-6)


def test_mantel(run, reference):
    (ours,) = run("mantel", f"{WHEAT} carabidae")
    assert ours["correlation"] == pytest.approx(reference("summaries").query("case == 'wheat-mantel'").value.item())


def test_regional_mean(run, reference):
    (ours,) = run("regional", "larch-budmoth.csv --wide --resamples 2000")
    row = reference("summaries").query("case == 'budmoth-panel' and statistic == 'mean_correlation'").iloc[0]
    assert ours["correlation"] == pytest.approx(row.value)
    assert_allclose([ours["lower"], ours["upper"]], [row.lower, row.upper], atol=0.1 * (row.upper - row.lower))
