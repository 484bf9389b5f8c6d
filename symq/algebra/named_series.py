"""The power series that have a name, recognized by the ratio of their terms.

A hypergeometric term has t(k+1)/t(k) = x (k+a_1)...(k+a_p) / ((k+b_1)...(k+b_q)). The upper
parameters a and the lower parameters b tell which series it belongs to. To add a series, add its
case to ``_at_start``.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

X = sp.Symbol("_x")


@dataclass(frozen=True)
class NamedSeries:
    """The sum of t(k)/t(start) over all k >= start is ``closed``, a function of ``X``.

    If ``last`` is given, the terms vanish after that many steps from ``start``, provided that it
    is a whole number. ``entire`` says that the series converges for every x, not only |x| < 1.
    """

    name: str
    closed: sp.Expr
    start: sp.Expr = sp.S.Zero
    entire: bool = False
    last: sp.Expr | None = None


def recognize(
    upper: Sequence[sp.Expr], lower: Sequence[sp.Expr], is_integer: Callable[[sp.Expr], bool]
) -> NamedSeries | None:
    if not upper and not lower:
        return NamedSeries("geometric series", 1 / (1 - X))
    if len(upper) == len(lower) == 1 and lower[0] - upper[0] == 1 and is_integer(upper[0]):
        return NamedSeries("logarithmic series", -sp.log(1 - X) / X, 1 - upper[0])
    for factorial in sorted(filter(is_integer, lower), key=sp.default_sort_key):
        start = 1 - factorial
        others = list(lower)
        others.remove(factorial)
        series = _at_start([a + start for a in upper], [b + start for b in others], start)
        if series:
            return series
    return None


def _at_start(upper: list[sp.Expr], lower: list[sp.Expr], start: sp.Expr) -> NamedSeries | None:
    """The series with these parameters and a k! in the denominator."""
    match upper, lower:
        case [], []:
            return NamedSeries("exponential series", sp.exp(X), start, entire=True)
        case [power], []:
            return NamedSeries("binomial series", (1 - X) ** -power, start, last=-power)
        case [], [order]:
            bessel = sp.besseli(order - 1, 2 * sp.sqrt(X)) * X ** ((1 - order) / 2)
            closed = sp.gamma(order) * bessel
            return NamedSeries("series of the Bessel function", closed, start, entire=True)
    return None
