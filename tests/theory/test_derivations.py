"""Derived results against known values and against numbers found another way."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from theory import InputError, define_model, derive, load_model, partition_synchrony
from theory.closedform import closed_form
from theory.derivations import nicholson_bailey, patches, ricker_predator, rosenzweig_macarthur
from theory.derivations.algebra import sign_on
from theory.derivations.two_patches import iso_interaction, moments
from theory.equilibria import focal_equilibrium
from theory.grammar import symbol
from theory.network import CENSUSES, ORDERS, equal_coupling

R = sp.Rational


def at(formula, **values):
    return float(formula.xreplace({symbol(name.rstrip("_")): sp.Float(value) for name, value in values.items()}))


def test_exact_values_of_two_patches():
    found = derive("kendall", {"b": "1/2", "D": 0.25, "r": "0.3", "sigma": 1}).exact
    assert [found[name] for name in ("cov", "var", "corr", "corr_d")] == [R(58, 75), R(24, 25), R(29, 36), R(2, 3)]
    assert derive("kendall", {"census": "noise"}).exact["corr"] == R(37, 93)


def test_eq_14_is_the_only_printed_equation_that_differs():
    comparisons = {c.source: c for c in derive("kendall").comparisons if c.source.startswith("Eq ")}
    assert [source for source, c in comparisons.items() if not c.agrees] == ["Eq 14"]
    assert len(comparisons) == 14
    assert {"4/5", "2/3"} <= {getattr(piece, "plain", "") for piece in comparisons["Eq 14"].counterexample}


def test_a_correlation_without_variance_is_undefined():
    found = derive("kendall", {"D": "1/2", "r": -1}).values
    assert found["var"] == 0
    assert math.isnan(found["corr"])


@given(
    st.integers(2, 9), st.floats(-0.95, 0.95), st.floats(0, 1), st.floats(0, 1), st.sampled_from(["dispersal", "noise"])
)
def test_equal_patches_in_closed_form(n, b, moving, r, census):
    found = partition_synchrony(
        b, equal_coupling(n, moving / (n - 1), 1 - moving), equal_coupling(n, r, 1), census=census
    )
    formulas = patches.equal_patches(ORDERS[0], census)
    for quantity, parts in ("cov", found.covariance), ("corr", found.correlation):
        for end, part in {
            "": parts.total,
            "_e": parts.environment,
            "_d": parts.dispersal,
            "_i": parts.interaction,
        }.items():
            assert at(formulas[quantity + end], n=n, b=b, D=moving, r=r, sigma=1) == pytest.approx(part[0, 1], abs=1e-8)


@pytest.mark.parametrize("census", CENSUSES)
def test_the_interaction_is_minus_r_times_the_dispersal_part(census):
    for order in ORDERS:
        found = moments(order, census)
        assert sp.cancel(found["cov_i"] + symbol("r") * found["cov_d"]) == 0


@given(st.floats(-0.9, 0.9), st.floats(0.1, 0.9))
def test_the_iso_interaction_surface(b, moving):
    r = at(iso_interaction(R(1, 20)), b=b, D=moving)
    parts = partition_synchrony(b, equal_coupling(2, moving, 1 - moving), equal_coupling(2, r, 1)).covariance
    assert parts.interaction[0, 1] / parts.total[0, 1] == pytest.approx(-0.05)


def test_a_sign_is_proved_only_where_it_holds():
    x = symbol("x")
    assert [sign_on((1 - 2 * x) / (1 + x), {x: box}) for box in ((0, R(1, 2)), (R(1, 2), sp.oo), (0, 1))] == [
        1,
        -1,
        None,
    ]


@given(st.floats(1.01, 30))
def test_nicholson_bailey_cycles_diverge(growth):
    found = {name: at(formula, lambda_=growth, a=0.3, c=2) for name, formula in nicholson_bailey.results().items()}
    rest = load_model("nicholson-bailey").equilibria({"lambda": growth, "a": 0.3, "c": 2})[-1]
    root = rest.eigenvalues[0]
    assert [found["H_star"], found["P_star"]] == pytest.approx(rest.densities)
    assert [found["ar1"], found["ar2"]] == pytest.approx([2 * root.real, -(abs(root) ** 2)])
    assert [found["growth"], found["period"]] == pytest.approx([abs(root), 2 * np.pi / np.angle(root)])
    assert found["growth"] > 1


def test_the_printed_host_equilibrium_assumes_one_parasitoid_a_host():
    differing = [c.subject for c in derive("nicholson-bailey").comparisons if not c.agrees]
    assert differing == ["hosts at equilibrium"]


@given(st.floats(0.2, 4), st.floats(1.1, 6), st.sampled_from(["simultaneous", "sequential"]))
def test_where_the_ricker_prey_and_its_predator_are_stable(r, a, update):
    rest = load_model("ricker-predator").with_update(update).equilibria({"r": r, "a": a})[-1]
    x = a * rest.state["P"]
    found = {name: at(formula, r=r, x=x) for name, formula in ricker_predator.coexistence().items()}
    assert [found["N_star"], found["P_star"], found["a"]] == pytest.approx([*rest.densities, a])
    margins = [at(margin, r=r, x=x, s=x / math.expm1(x)) for margin in ricker_predator.margins(update).values()]
    assert (min(margins) > 0) == rest.stable


@given(st.floats(0.5, 3), st.floats(0.1, 0.8))
def test_the_hopf_boundary(beta, share):
    values = {"beta": beta, "gamma": share * beta}
    found = rosenzweig_macarthur.results()
    values["alpha"] = at(found["hopf_alpha"], **values)
    rest = load_model("rosenzweig-macarthur").equilibria(values)[-1]
    assert rest.eigenvalues[0] == pytest.approx(1j * at(found["hopf_frequency"], **values), abs=1e-7)
    assert rest.densities == pytest.approx([at(found[name], **values) for name in ("u_star", "v_star")])


def test_the_invasion_speed_of_garvie_and_golinski():
    found = derive("rosenzweig-macarthur", {"alpha": "1/5", "beta": 1, "gamma": "1/2"})
    assert found.values["invasion_speed"] == pytest.approx(2 / math.sqrt(3))
    assert derive("rosenzweig-macarthur", {"gamma": 3}).values["invasion_speed"] == 0


@pytest.mark.parametrize(
    ("topic", "values", "said"),
    [
        ("kendall", {"b": 1}, "strictly between -1 and 1"),
        ("kendall", {"b": -1.5}, "strictly between -1 and 1"),
        ("kendall", {"r": 1.1}, "no covariance matrix"),
        ("kendall", {"D": -0.1}, "fraction"),
        ("kendall", {"d": 0.1}, "Did you mean 'D'"),
        ("kendall", {"b": "half"}, "Give a number"),
        ("patches", {"n": 5, "r": -0.3}, "no covariance matrix"),
        ("nicholson-bailey", {"lambda": 1}, "above 1"),
        ("ricker-predator", {"a": 0}, "above 0"),
        ("lattice", {"r": 3.5}, "not stable"),
        ("beverton-holt", {"dispersal.N": 2}, "fraction"),
        ("kendal", {}, "Did you mean 'kendall'"),
    ],
)
def test_values_outside_the_model_are_refused(topic, values, said):
    with pytest.raises(InputError, match=said):
        derive(topic, values)


def test_closed_forms_of_competitors_are_plain():
    equations = {"A": "A * exp(r * (1 - A - a * B))", "B": "B * exp(r * (1 - B - b * A))"}
    model = define_model(kind="map", equations=equations, parameters={"r": 1, "a": 0.5, "b": 0.6})
    form = closed_form(model, model.parameters, focal_equilibrium(model.equilibria()))
    a, b = symbol("a"), symbol("b")
    assert [sp.cancel(x * (1 - a * b)) for x in form.state] == [1 - a, 1 - b]


def test_a_closed_form_follows_the_branch_of_a_corner():
    model = define_model(kind="map", equations={"N": "min(R * N, K + N / 2)"}, parameters={"R": 2, "K": 10})
    assert closed_form(model, model.parameters, model.equilibria()[-1]).state == (2 * symbol("K"),)


def test_the_document_says_how_each_equilibrium_is_known():
    model = define_model(kind="map", equations={"N": "R * N * exp(-N) / (1 + N^k)"}, parameters={"R": 3, "k": 0.7})
    found = derive(model, time_limit=60)
    assert "in closed form" in found.to_markdown()
    assert "Equilibrium 2 is numerical: SymPy found no short closed form" in found.to_markdown()
    assert model.evaluate([found.values["N_star"]]) == pytest.approx([found.values["N_star"]])
    assert "within the time limit of 0 s" in derive("beverton-holt", time_limit=0).to_markdown()


def test_a_search_that_runs_out_of_time_is_stopped():
    hard = {s: f"{s} * (a / (1 + {s}^3 + b * {t}^2) - c * {s} * {t}^3 - {t}^5)" for s, t in ("AB", "BC", "CA")}
    found = derive(define_model(kind="flow", equations=hard, parameters={"a": 2, "b": 1, "c": 1}), time_limit=0.01)
    assert "within the time limit of 0.01 s" in found.to_markdown()
    assert found.equilibria[-1].densities.all()
