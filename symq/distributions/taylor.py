"""Series of formulas that hold transforms, whose coefficients are moments."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.algebra.expansion import NoSeriesError, expansion
from symq.algebra.nodes import continuous, is_function_of
from symq.algebra.trees import nodes
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate

ZERO, ONE = sp.S.Zero, sp.S.One
CENTRES = {"lst": ZERO, "mgf": ZERO, "pgf": ONE}


class InfiniteMomentError(NoSeriesError):
    """The series needs a moment that is infinite."""


def named_coefficient(x: Variate, operator: str, k: int) -> sp.Expr:
    """That of the k-th power in the series of a transform around its centre, in moments."""
    if k == 0:
        return ONE
    if operator == "pgf":
        falling = (stirling(k, j, kind=1, signed=True) * x.E(j) for j in range(1, k + 1))
        return sp.Add(*falling) / sp.factorial(k)
    return (-1 if operator == "lst" else 1) ** k * x.E(k) / sp.factorial(k)


def coefficient(x: Variate, operator: str, k: int) -> sp.Expr:
    """The same, with the moments in it derived."""
    orders = range(1, k + 1) if operator == "pgf" or k == 0 else (k,)
    if any(x.moment(order).formula in (sp.oo, -sp.oo) for order in orders):
        raise InfiniteMomentError(f"the moment of order {k} of {x.symbol} is infinite")
    return named_coefficient(x, operator, k)


def in_moments(
    setting: Setting, expr: sp.Expr, x: sp.Symbol, point: sp.Expr, order: int
) -> list[sp.Expr]:
    """The coefficients of a formula. The moments that they need are derived on the way."""

    def unknown(call: sp.Expr, centre: sp.Expr, k: int) -> sp.Expr:
        operator, symbol = getattr(call, "describes", (None, None))
        if operator not in CENTRES or not setting.argument.scope.proves(
            centre, "==", CENTRES[operator]
        ):
            raise NoSeriesError(f"nothing is known of {call.name} at {centre}")
        return coefficient(setting.variates[symbol], operator, k)

    return expansion(expr, x, point, order, setting.argument.scope, unknown)


@contextmanager
def by_moments(setting: Setting, expr: sp.Expr) -> Iterator[None]:
    """Have the judge take each transform in the formula as any function with its known moments."""
    bodies, y = {}, sp.Symbol("_y")
    for call in filter(is_function_of, nodes(expr)):
        operator, symbol = call.describes
        x, step, count = setting.variates[symbol], y - CENTRES[operator], 1
        known = setting.argument.known
        while x.E(count) in known and known[x.E(count)].formula not in (sp.oo, -sp.oo):
            count += 1
        series = sum(coefficient(x, operator, k) * step**k for k in range(count))
        bodies[call.func(y)] = series + step**count * continuous(call.name)(y)
    with setting.argument.supposing(bodies):
        yield
