"""The arithmetic of M/G/1/K, for any kind of number: fractions, balls or rational functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpq

from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.linear.ring import Ring
from symq.algebra.trees import free
from symq.errors import NoAnswerError

MAX_TERMS = 1500

Value = Any


@dataclass(frozen=True)
class Solution:
    """``arrivals`` are a_0 to a_(K-2), ``ratios`` r_0 to r_(K-1), and ``shares`` p_0 to p_K.

    With an ``error``, they are fractions of that relative error, and the shares add up to 1.
    """

    arrivals: tuple[sp.Expr, ...]
    ratios: tuple[sp.Expr, ...]
    shares: tuple[sp.Expr, ...]
    error: sp.Rational | None = None


def ratios_and_shares(a: Sequence[Value], rho: Value) -> tuple[list[Value], list[Value]]:
    """Each balance equation gives the next ratio."""
    r = [a[0] ** 0]
    for j in range(len(a)):
        inflow = sum((r[i] * a[j - i + 1] for i in range(1, j + 1)), a[j])
        r.append((r[j] - inflow) / a[0])
        if isinstance(r[-1], Frac) and len(r[-1].num) > MAX_TERMS:
            raise _too_long()
    total = sum(r[1:], r[0])
    scale = rho * total + 1
    return r, [*(ratio / scale for ratio in r), (scale - total) / scale]


def in_formulas(
    exprs: Sequence[sp.Expr], work: Callable[[list[Value]], Sequence[Value]]
) -> list[sp.Expr]:
    """Run ``work`` on the expressions as fractions or as rational functions."""
    if all(expr.is_Rational for expr in exprs):
        return [rational(fmpq(x)) for x in work([fmpq(expr.p, expr.q) for expr in exprs])]
    ring = Ring(exprs)
    try:
        found = work([Frac(*ring.fraction(expr)) for expr in exprs])
    except NoNormalFormError:
        raise _too_long() from None
    return [ring.quotient(value.num, value.den) for value in found]


def rational(value: fmpq) -> sp.Rational:
    return sp.Rational.from_coprime_ints(int(value.p), int(value.q))


def weighted(weights: Sequence[sp.Expr], values: Sequence[sp.Expr]) -> sp.Expr:
    """The sum of their products. Fractions are not put over one denominator with letters."""
    if all(value.is_Rational for value in values) and any(map(free, weights)):
        return sp.Add(*(w * value for w, value in zip(weights, values, strict=True)))
    count = len(weights)

    def total(parts: list[Value]) -> list[Value]:
        return [
            sum((w * x for w, x in zip(parts[:count], parts[count:], strict=True)), parts[0] * 0)
        ]

    return in_formulas([*weights, *values], total)[0] if weights else sp.S.Zero


def exactly(arrivals: Sequence[sp.Expr], rho: sp.Expr) -> Solution:
    def work(values: list[Value]) -> list[Value]:
        ratios, shares = ratios_and_shares(values[1:], values[0])
        return ratios + shares

    found, count = in_formulas([rho, *arrivals], work), len(arrivals) + 1
    return Solution(tuple(arrivals), tuple(found[:count]), tuple(found[count:]))


def _too_long() -> NoAnswerError:
    return NoAnswerError(
        "the formulas of this queue are too long for so large a capacity",
        "give the service law and a value for each parameter, or take a smaller capacity",
    )
