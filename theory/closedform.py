"""Formulas for a model's equilibria, sought in a process that can be stopped.

SymPy's solver has no time limit of its own. A formula is accepted only if it gives an equilibrium that was found
numerically, so a spurious root never reaches a document.
"""

import io
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sympy as sp

from theory.corners import smooth_near
from theory.equilibria import Equilibrium
from theory.model import Model, Values

# A longer formula, such as the root of a cubic, tells a reader less than its value does.
MAX_OPERATIONS = 80
_START_UP = 5


@dataclass(frozen=True)
class ClosedForm:
    """An equilibrium, and the Jacobian there, in terms of the parameters.

    ``invariants`` are the trace and determinant, for a model of two species.
    """

    state: tuple[sp.Expr, ...]
    jacobian: sp.ImmutableMatrix
    invariants: tuple[sp.Expr, ...]


def closed_forms(
    model: Model, values: Values, equilibria: Sequence[Equilibrium], seconds: float
) -> dict[int, ClosedForm | None]:
    """By position in ``equilibria``: a formula, or None if there is no short one. The rest ran out of time."""
    if seconds <= 0 or not equilibria:
        return {}
    request = pickle.dumps((model, dict(values), equilibria, seconds))
    command = [sys.executable, "-P", "-c", "from theory.closedform import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [_root(), os.environ.get("PYTHONPATH")]))}
    try:
        done = subprocess.run(command, input=request, capture_output=True, timeout=seconds + _START_UP, env=environment)
        if done.returncode:
            raise RuntimeError(f"The search for closed forms failed:\n{done.stderr.decode(errors='replace')}")
        answers = io.BytesIO(done.stdout)
    except subprocess.TimeoutExpired as late:
        answers = io.BytesIO(late.stdout or b"")
    found = {}
    with suppress(EOFError, pickle.UnpicklingError):  # the end, which may have been cut short
        while True:
            index, form = pickle.load(answers)
            found[index] = form
    return found


def _root() -> str:
    return str(Path(__file__).parents[1])


def serve() -> None:
    """The other process: answer each equilibrium as it is solved, and stop when the time is up."""
    model, values, equilibria, seconds = pickle.load(sys.stdin.buffer)
    alarm = threading.Timer(seconds, os._exit, [0])
    alarm.daemon = True
    alarm.start()
    for index, equilibrium in enumerate(equilibria):
        sys.stdout.buffer.write(pickle.dumps((index, closed_form(model, values, equilibrium))))
        sys.stdout.buffer.flush()


def closed_form(model: Model, values: Values, equilibrium: Equilibrium) -> ClosedForm | None:
    """The formula for one equilibrium, with no limit on time."""
    if not equilibrium.isolated:
        return None
    present = [x for x in model.state if equilibrium.state[x.name] > 0]
    positive = {s: sp.Dummy(s.name, positive=True) for s in (*present, *model.symbols) if values.get(s.name, 1) > 0}
    absent = {x: sp.S.Zero for x in model.state if x not in present}
    back = {dummy: original for original, dummy in positive.items()}
    point = {s: sp.Float((dict(values) | equilibrium.state)[s.name], 30) for s in (*model.symbols, *model.state)}
    # The solver signals that it is beaten with many kinds of exception.
    with suppress(NotImplementedError, ArithmeticError, ValueError, TypeError, RecursionError, sp.PolynomialError):
        equations = [smooth_near(equation, point) for equation in model.equations]
        rates = [
            _per_capita(model.kind, (f / x).xreplace(absent).xreplace(positive))
            for x, f in zip(model.state, equations, strict=True)
            if x in present
        ]
        for solution in _eliminate(rates, [positive[x] for x in present]):
            state = [solution.get(positive.get(x), sp.S.Zero) for x in model.state]
            numbers = [complex(x.xreplace(back).xreplace(point).evalf()) for x in state]
            if np.allclose(numbers, equilibrium.densities, rtol=1e-6, atol=0):
                if max(map(sp.count_ops, state)) > 4 * MAX_OPERATIONS:
                    return None
                state = [_tidy(x) for x in state]
                at_rest = {positive.get(x, x): value for x, value in zip(model.state, state, strict=True)}
                jacobian = sp.Matrix(equations).jacobian(model.state).xreplace(positive)
                jacobian = jacobian.xreplace(at_rest).applyfunc(_tidy)
                invariants = (jacobian.trace(), jacobian.det(method="berkowitz")) if jacobian.rows == 2 else ()
                form = ClosedForm(
                    tuple(x.xreplace(back) for x in state),
                    jacobian.xreplace(back).as_immutable(),
                    tuple(_tidy(x).xreplace(back) for x in invariants),
                )
                return form if max(map(sp.count_ops, state)) <= MAX_OPERATIONS else None
    return None


def _per_capita(kind: str, ratio: sp.Expr) -> sp.Expr:
    """What is zero at rest. An exponential factor is undone by a logarithm here, which SymPy would not do."""
    ratio = sp.factor_terms(ratio)
    if kind == "flow":
        return ratio
    if any(isinstance(factor, sp.exp) for factor in sp.Mul.make_args(ratio)):
        return sp.expand_log(sp.log(ratio), force=True)
    return ratio - 1


def _eliminate(equations: list[sp.Expr], unknowns: list[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Solve the easiest equation for one unknown, put that into the others, and go on."""
    if not unknowns:
        yield {}
        return

    def difficulty(pair: tuple[sp.Expr, sp.Symbol]) -> tuple[bool, bool, int]:
        equation, unknown = pair
        polynomial = sp.numer(sp.together(equation)).as_poly(unknown)
        linear = polynomial is not None and polynomial.degree() == 1
        return len(equation.free_symbols & set(unknowns)) > 1, not linear, sp.count_ops(equation)

    equation, unknown = min(((e, x) for e in equations for x in unknowns if e.has(x)), key=difficulty)
    others, remaining = [e for e in equations if e is not equation], [x for x in unknowns if x != unknown]
    for root in sp.solve(equation, unknown, check=False, simplify=False, cubics=False, quartics=False):
        for rest in _eliminate([_tidy(e.xreplace({unknown: root})) for e in others], remaining):
            yield rest | {unknown: root.xreplace(rest)}


def _tidy(expression: sp.Expr) -> sp.Expr:
    if sp.count_ops(expression) > 4 * MAX_OPERATIONS:
        return expression
    simple = sp.simplify(expression)
    forms = [sp.factor(simple), simple, expression]
    if any(not power.exp.is_Number for power in simple.atoms(sp.Pow)):  # x^-k (x^k - 1) is 1 - x^-k
        below = [f for f in sp.Mul.make_args(simple) if f.is_Pow and f.exp.is_Number]
        forms.append(sp.factor_terms(sp.expand(simple / sp.Mul(*below))) * sp.Mul(*below))
    return min(forms, key=sp.count_ops)
