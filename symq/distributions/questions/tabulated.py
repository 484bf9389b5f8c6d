"""The chance that a variable with few values stands in a relation to a letter, case by case."""

from collections.abc import Mapping
from itertools import accumulate

import sympy as sp

from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import piecewise, relation

ZERO, ONE = sp.S.Zero, sp.S.One


def by_values(
    masses: Mapping[sp.Expr, sp.Expr], sign: str, letter: sp.Symbol, scope: Scope
) -> sp.Expr:
    """The values of ``masses`` are distinct, and in rising order."""
    if sign in ("==", "!="):
        chances = [p if sign == "==" else 1 - p for p in (*masses.values(), ZERO)]
        test = "=="
    else:
        below = accumulate(masses.values(), initial=ZERO)
        chances = [p if "<" in sign else 1 - p for p in below]
        test = "<" if sign in ("<=", ">") else "<="
    tests = (relation(letter, test, value) for value in masses)
    return piecewise(zip((tidy(p, scope) for p in chances), (*tests, sp.true), strict=True))
