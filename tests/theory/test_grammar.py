"""The equation parser: what it reads, what it refuses, and a seeded fuzz against Python's own arithmetic."""

import math
import random

import pytest
import sympy as sp

from theory import InputError
from theory.grammar import MAX_LENGTH, MAX_NESTING, parse, symbol

NAMES = ("x", "y", "lambda", "E", "I", "N", "S", "gamma", "beta", "λ", "r_max")
x, y = symbol("x"), symbol("y")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2", x**2),
        ("x**2", x**2),
        ("-x^2", -(x**2)),
        ("2^-x", 2**-x),
        ("2^3^2", 512),
        ("x / y / 2", x / (2 * y)),
        ("x - y - 1", x - y - 1),
        ("0.1 + 2e-1 + .2", sp.Rational(1, 2)),
        ("x × y − 1", x * y - 1),
        ("x *\n  exp(y)", x * sp.exp(y)),
    ],
)
def test_precedence_and_exact_numbers(text, expected):
    assert parse(text, NAMES) == expected


@pytest.mark.parametrize("name", NAMES)
def test_no_name_is_special(name):
    assert parse(f"{name}^2", NAMES) == sp.Symbol(name, real=True) ** 2


@pytest.mark.parametrize(
    ("text", "marked", "said"),
    [
        ("x * lamda + 1", "lamda", "Did you mean 'lambda'"),
        ("x y", "y", "Write * to multiply"),
        ("2 * (x + ) * y", ")", "expected a number"),
        ("x * ln(y)", "ln", "natural logarithm is log"),
        ("e^x", "e", "exp(...)"),
        ("max(x)", "max", "takes 2 arguments"),
        ("x + y / (1 - 1)", "/", "divides by zero"),
        ("x + sqrt(-1)", "sqrt", "not a real number"),
        ("x.real", ".", "expected an operator"),
        ("__import__('os')", "_", "expected a number"),
        ("x + " * 30 + "zz + " + "x + " * 30 + "1", "zz", "unknown name"),
    ],
)
def test_an_error_points_at_its_place(text, marked, said):
    with pytest.raises(InputError) as error:
        parse(text, NAMES)
    message, line, pointer = str(error.value).split("\n")
    assert said in message
    assert "".join(c for c, mark in zip(line, pointer, strict=False) if mark == "^") == marked


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x" + " + x" * MAX_LENGTH, "Shorten it"),
        ("(" * (MAX_NESTING + 1) + "x" + ")" * (MAX_NESTING + 1), "nested"),
        ("-" * 900 + "x", "nested"),
        ("9^9^9^9", "exponent"),
        ("((x^100)^100)^100", "power"),
        ("(99^99)^99", "digits"),
        ("1e999999999", "digits"),
        ("exp(exp(exp(99)))", "digits"),
        ("exp(1e90 * log(7))", "exponent"),
        ("2^(1e90 * x)", "exponent"),
    ],
)
def test_limits(text, said):
    with pytest.raises(InputError, match=said):
        parse(text, NAMES)


def sentence(rng, depth):
    """A random formula, valid in our grammar and, with ** for ^, in Python's."""
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["x", "y", "x", "y", "2", "3", "0.5", "1e-1", "1.75"])
    first, second = sentence(rng, depth - 1), sentence(rng, depth - 1)
    function = rng.choice(["exp", "log", "sqrt", "tanh", "abs"])
    return rng.choice(
        [f"{first} {sign} {second}" for sign in "+-*/"]
        + [f"({first})^{rng.choice(['2', '-1', 'y', '0.5'])}", f"-{first}", f"({first})", f"{function}({first})"]
        + [f"{rng.choice(['min', 'max'])}({first}, {second})"]
    )


def test_random_formulas_mean_what_they_mean_in_python():
    rng, point, compared = random.Random(0), {"x": 0.7311, "y": 1.3719}, 0
    for _ in range(300):
        text = sentence(rng, 4)
        try:
            expected = float(eval(text.replace("^", "**"), vars(math) | point))  # noqa: S307 (the oracle)
        except (ArithmeticError, ValueError, TypeError):
            continue
        if abs(expected) < 1e9:
            found = parse(text, NAMES).xreplace({symbol(name): sp.Float(value) for name, value in point.items()})
            assert float(found) == pytest.approx(expected, rel=1e-7, abs=1e-9), text
            compared += 1
    assert compared > 200


def test_damaged_formulas_are_read_or_refused():
    rng, outcomes = random.Random(1), set()
    junk = [*"()+-*/^,.'\"[]=;_ \t\0²λ😀", "**", "0", "99", "1e99", "^99", "exp(", "log(", "min(", "lambda", "0^"]
    for _ in range(1500):
        text = sentence(rng, 3)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(text) + 1)
            text = text[:place] + rng.choice(junk) + text[place + rng.randint(0, 2) :]
        try:
            found = parse(text, NAMES)
        except InputError as error:
            assert str(error).startswith("The equation, column"), text
            outcomes.add("refused")
        else:
            assert {s.name for s in found.free_symbols} <= set(NAMES), text
            assert not found.has(sp.nan, sp.zoo, sp.oo, sp.I), text
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
