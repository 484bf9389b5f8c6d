"""Whether a series of positive terms converges, from the ratio of its terms.

The ratio test decides unless the ratio tends to 1. If it is 1 - h/n + ..., the series converges
for h > 1 and diverges for h < 1 (Raabe), and for a rational ratio also for h = 1 (Gauss).
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.hypergeometric import growth
from symq.algebra.limits import limit_at_infinity
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, relation

ONE = sp.S.One


@dataclass(frozen=True)
class Outcome:
    """If the conditions hold, the series ``converges`` or not; None where no test tells."""

    converges: bool | None
    conditions: tuple[Boolean, ...] = ()


def outcomes(ratio: sp.Expr, n: sp.Symbol, scope: Scope) -> list[Outcome]:
    """The cases that the scope allows. They exclude each other and cover everything."""
    base, rest = _exponential_part(ratio, n, scope)
    if base != 1:
        return _by_comparison(base, scope, lambda inner: outcomes(rest, n, inner))
    limit = limit_at_infinity(ratio, n, scope)
    if limit is None or limit is sp.oo:
        return [Outcome(None if limit is None else False)]
    return _by_comparison(limit, scope, lambda inner: _by_decay(ratio / limit, n, inner))


def _exponential_part(ratio: sp.Expr, n: sp.Symbol, scope: Scope) -> tuple[sp.Expr, sp.Expr]:
    """(q, r) if the ratio is q^n r(n) with a rational r; otherwise (1, ratio)."""
    base = rest = ONE
    for factor in sp.Mul.make_args(ratio):
        root, exponent = factor.as_base_exp()
        slope = exponent.diff(n)
        if n not in free(root) | free(slope) and slope != 0 and scope.proves(root, ">", sp.S.Zero):
            base *= root**slope
            rest *= root ** exponent.xreplace({n: sp.S.Zero})
        else:
            rest *= factor
    return (base, rest) if growth(rest, n, scope) else (ONE, ratio)


def _by_comparison(
    value: sp.Expr, scope: Scope, on_border: Callable[[Scope], list[Outcome]]
) -> list[Outcome]:
    """The series converges if the value is below 1 and diverges if it is above."""
    found = []
    for sign in ("<", "==", ">"):
        condition = relation(value, sign, ONE)
        truth = scope.decide(condition)
        if truth is not False:
            inner = on_border(scope.assume(condition)) if sign == "==" else [Outcome(sign == "<")]
            own = () if truth else (condition,)
            found += [Outcome(case.converges, (*own, *case.conditions)) for case in inner]
    return found


def _by_decay(ratio: sp.Expr, n: sp.Symbol, scope: Scope) -> list[Outcome]:
    rational = growth(ratio, n, scope)
    decay = rational.decay if rational else limit_at_infinity(n * (1 / ratio - 1), n, scope)
    if decay is None or decay in (sp.oo, -sp.oo):
        return [Outcome(None if decay is None else decay is sp.oo)]
    tests = {">": True, "<=": False} if rational else {">": True, "==": None, "<": False}
    cases = [(relation(tidy(decay, scope), sign, ONE), result) for sign, result in tests.items()]
    return [
        Outcome(result, () if scope.decide(condition) else (condition,))
        for condition, result in cases
        if scope.decide(condition) is not False
    ]
