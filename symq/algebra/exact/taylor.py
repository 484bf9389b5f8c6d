"""High derivatives at a point, by arithmetic with truncated power series.

SymPy's derivatives swell with their order. Here each coefficient stays in normal form.
"""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.trees import free

if TYPE_CHECKING:
    from symq.algebra.exact.normal import Normalizer


def taylor(normal: Normalizer, expr: sp.Expr, x: sp.Symbol, order: int) -> list[Frac]:
    """The coefficients up to this order, around the point to which ``normal`` binds x."""
    zero = normal.field.number(0)
    if expr == x or x not in free(expr):
        return [normal(expr), zero + int(expr == x), *[zero] * (order - 1)]
    if isinstance(expr, sp.exp):
        return _exponential(normal(expr), taylor(normal, expr.exp, x, order))
    if expr.is_Pow and x not in free(expr.exp):
        base, exponent = taylor(normal, expr.base, x, order), normal(expr.exp)
        if (exponent.integer or 0) >= 0 and not normal.facts.nonzero(base[0]):
            raise NoNormalFormError("a power of what may be zero")
        return _power(normal(expr), base, exponent)
    if expr.is_Add or expr.is_Mul:
        parts = [taylor(normal, arg, x, order) for arg in expr.args]
        if expr.is_Mul:
            return reduce(_product, parts)
        return [sum(column, zero) for column in zip(*parts, strict=True)]
    raise NoNormalFormError("no power series is known")


def _product(f: list[Frac], g: list[Frac]) -> list[Frac]:
    return [sum((f[j] * g[k - j] for j in range(k)), f[k] * g[0]) for k in range(len(f))]


def _exponential(value: Frac, f: list[Frac]) -> list[Frac]:
    """g = exp(f), from g' = f' g."""
    g = [value]
    for k in range(1, len(f)):
        g.append(sum((f[j] * g[k - j] * j for j in range(1, k + 1)), value * 0) / k)
    return g


def _power(value: Frac, f: list[Frac], exponent: Frac) -> list[Frac]:
    """g = f^e, from f g' = e f' g."""
    g = [value]
    for k in range(1, len(f)):
        parts = (f[j] * g[k - j] * (exponent * j + j - k) for j in range(1, k + 1))
        g.append(sum(parts, value * 0) / f[0] / k)
    return g
