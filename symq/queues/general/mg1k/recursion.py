"""The arithmetic of M/G/1/K, for any kind of number: fractions, balls or rational functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpq

from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.linear.ring import Ring
from symq.algebra.trees import free, nodes, replace, transform
from symq.errors import NoAnswerError

MAX_TERMS = 1500
MAX_DEGREE = 200
ONE = sp.S.One

Value = Any
Replacement = dict[sp.Basic, sp.Expr]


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
    powers, letters = _exponentials(exprs)
    exprs = [
        transform(expr, lambda n: powers.get(n, None if _is_arithmetic(n) else n)) for expr in exprs
    ]
    ring = Ring(exprs)
    try:
        found = work([Frac(*ring.fraction(expr)) for expr in exprs])
    except NoNormalFormError:
        raise _too_long() from None
    return [replace(ring.quotient(value.num, value.den), letters) for value in found]


def _is_arithmetic(node: sp.Basic) -> bool:
    return bool(node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer))


def _exponentials(exprs: Sequence[sp.Expr]) -> tuple[Replacement, Replacement]:
    """Each exponential as a product of powers of a few letters, and what the letters stand for.

    A ring would take e and e^(1/2) for unrelated, and so cancel too little.
    """
    found = {n for expr in exprs for n in nodes(expr) if isinstance(n, sp.exp) or n is sp.E}
    exponents = {n: sp.expand(n.args[0] if n.args else ONE).as_coefficients_dict() for n in found}
    units: dict[sp.Expr, sp.Rational] = {}
    for part, times in (item for exponent in exponents.values() for item in exponent.items()):
        units[part] = sp.gcd(units.get(part, times), times)
    if any(abs(k / units[part]) > MAX_DEGREE for e in exponents.values() for part, k in e.items()):
        return {}, {}
    letters = {x: sp.Symbol(f"_e{i}") for i, x in enumerate(sorted(units, key=sp.default_sort_key))}
    powers = {
        node: sp.Mul(*(letters[part] ** (-times / units[part]) for part, times in exponent.items()))
        for node, exponent in exponents.items()
    }
    return powers, {letter: sp.exp(-units[part] * part) for part, letter in letters.items()}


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
        "take a smaller capacity; with a law and all values given, means have no such limit",
    )
