"""Algebra that several derivations share: Lyapunov equations, compact forms, signs and comparisons."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from theory.documents.blocks import SAME, Comparison
from theory.documents.notation import Label, as_text, assignments, name_as_latex, prose
from theory.model import Model

Point = Mapping[sp.Symbol, sp.Expr]
Box = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
_factor_list = lru_cache(maxsize=2048)(sp.factor_list)


def solve_lyapunov(transition: sp.Matrix, forcing: sp.Matrix) -> sp.Matrix:
    """The symmetric ``C`` with ``C = A C Aᵀ + Q``."""
    size = transition.rows
    unknowns = {(i, j): sp.Dummy() for i in range(size) for j in range(i, size)}
    covariance = sp.Matrix(size, size, lambda i, j: unknowns[min(i, j), max(i, j)])
    residual = (transition * covariance * transition.T + forcing - covariance).expand()
    system = sp.linear_eq_to_matrix([residual[place] for place in unknowns], list(unknowns.values()))
    left, right = DomainMatrix.from_Matrix(system[0]).unify(DomainMatrix.from_Matrix(system[1]))
    numerators, denominator = left.solve_den(right)
    solution = numerators.to_Matrix() / left.domain.to_sympy(denominator)
    return covariance.xreplace(dict(zip(unknowns.values(), solution, strict=True))).applyfunc(lowest_terms)


def compact(expression: sp.Expr, point: Point, names: Point | None = None) -> sp.Expr:
    """A rational function in factors, each in its shortest form and positive at ``point``.

    ``names`` are abbreviations to use where they help.
    """
    top, bottom = (_factors(side, point, names or {}) for side in fraction(expression))
    number, rest = top[0] / bottom[0], top[1] / bottom[1]
    return sp.Mul(number, rest, evaluate=False) if rest.is_Add and abs(number) != 1 else number * rest


@lru_cache(maxsize=2048)
def fraction(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Numerator and denominator in lowest terms. Arithmetic in the field is far quicker than ``cancel``."""
    try:
        element = sp.QQ.frac_field(*sorted(expression.free_symbols, key=str)).from_sympy(expression)
    except (ValueError, sp.polys.polyerrors.BasePolynomialError):  # a constant, or not a rational function
        return sp.fraction(sp.cancel(expression))
    return element.numer.as_expr(), element.denom.as_expr()


@lru_cache(maxsize=512)
def lowest_terms(expression: sp.Expr) -> sp.Expr:
    (top, above), (bottom, below) = map(_factor_list, fraction(expression))
    return sp.Mul(top / bottom, *(factor**k for factor, k in above), *(factor**-k for factor, k in below))


def _factors(polynomial: sp.Expr, point: Point, names: Point) -> tuple[sp.Expr, sp.Expr]:
    """A number, and a product of short factors."""
    number, found = _factor_list(polynomial)
    factors = dict(found)
    for first, second in combinations(list(factors), 2):  # 1 - b² reads better than (1 - b)(1 + b)
        product = sp.expand(first * second)
        if first.is_Add and second.is_Add and len(product.args) == 2 and factors.get(first, 0) == factors.get(second):
            factors[product] = factors.pop(first)
            del factors[second]
    shortened = []
    for factor, power in factors.items():
        sign = -1 if factor.is_Add and factor.xreplace(point).is_negative else 1
        number *= sign**power
        shortened.append(_shortest(sign * factor, point, names) ** power)
    return number, sp.Mul(*shortened)


def _shortest(factor: sp.Expr, point: Point, names: Point) -> sp.Expr:
    if not factor.is_Add:
        return factor
    forms = [factor]
    for variable in sorted(factor.free_symbols, key=str):
        if len(factor.args) > 2 and (polynomial := factor.as_poly(variable)) is not None:
            forms.append(sp.Add(*(compact(c, point, names) * variable**k for (k,), c in polynomial.terms())))
    for name, meaning in names.items():
        whole, rest = sp.reduced(factor, [sp.expand(meaning)], *sorted(meaning.free_symbols, key=str))
        if whole and whole[0] != 0:
            forms.append(compact(whole[0], point) * name + compact(rest, point))
    return min(forms, key=lambda form: (sp.count_ops(form), str(form)))


def sign_on(expression: sp.Expr, box: Box) -> int | None:
    """The sign of a rational function throughout an open box, or None if this cannot prove one.

    Each variable becomes ``(low + high t) / (1 + t)`` with ``t > 0``. A polynomial in such ``t`` whose coefficients
    share a sign has that sign. Factors to an even power count as positive, so isolated zeros are allowed.
    """
    sides = fraction(expression)
    if sides[0] == 0:
        return 0
    sign = 1
    for side in sides:
        number, factors = _factor_list(side)
        sign *= int(sp.sign(number))
        for factor in (factor for factor, power in factors if power % 2):
            ranges = tuple((variable, *box[variable]) for variable in sorted(factor.free_symbols, key=str))
            if (own := _polynomial_sign(factor, ranges)) is None:
                return None
            sign *= own
    return sign


@lru_cache(maxsize=512)
def _polynomial_sign(polynomial: sp.Expr, ranges: tuple[tuple, ...]) -> int | None:
    stretched = {x: low + x if high == sp.oo else (low + high * x) / (1 + x) for x, low, high in ranges}
    top, bottom = (
        {int(sp.sign(c)) for c in part.as_coefficients_dict().values()}
        for part in fraction(polynomial.xreplace(stretched))
    )
    return top.pop() * bottom.pop() if len(top) == len(bottom) == 1 else None


def is_zero(expression: sp.Expr) -> bool:
    return fraction(expression)[0] == 0 or (not expression.is_rational_function() and sp.simplify(expression) == 0)


def compare(
    source: str, subject: str, printed: sp.Expr, derived: sp.Expr, point: Point, meaning: Point | None = None
) -> Comparison:
    """Decide whether two formulas are the same, and show them apart at ``point`` if not.

    ``meaning`` expands the abbreviations in either.
    """
    theirs, ours = (formula.subs(list((meaning or {}).items())) for formula in (printed, derived))
    if is_zero(theirs - ours):
        return Comparison(source, subject, as_text(printed), SAME, True)
    used = {name: value for name, value in point.items() if theirs.has(name) or ours.has(name)}
    theirs, ours = theirs.xreplace(point), ours.xreplace(point)
    if is_zero(theirs - ours):
        raise ArithmeticError(f"{source}: the formulas were not shown to be equal, yet agree at the test point.")
    example = prose("At {} the printed form gives {} and the derived one {}.", assignments(used), theirs, ours)
    return Comparison(source, subject, as_text(printed), as_text(derived), False, example)


def starred(model: Model) -> list[Label]:
    """The symbols for equilibrium densities."""
    return [Label(f"{{{name_as_latex(name)}}}^{{*}}") for name in model.species]


def model_sides(model: Model, noisy: bool = False) -> list[tuple[Label, sp.Expr]]:
    """The two sides of each of a model's equations."""
    left = "{%s}'" if model.kind == "map" else r"\frac{d%s}{dt}"
    right = model.noisy_equations if noisy else model.equations
    return [(Label(left % name_as_latex(name)), side) for name, side in zip(model.species, right, strict=True)]


def in_logs(model: Model) -> sp.Matrix:
    """The Jacobian of a map for the logarithms of its densities."""
    size = len(model.species)
    jacobian = model.jacobian()
    return sp.Matrix(size, size, lambda i, j: jacobian[i, j] * model.state[j] / model.equations[i])
