"""Ratios of long polynomials, written in one pass.

The printers that order terms as a textbook does take milliseconds for each, and the law of a
chain with a few dozen states can have a hundred thousand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from flint import fmpz

MAX_ORDERED_TERMS = 80


def is_bulky(expr: sp.Basic) -> bool:
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow):
        return False
    bases = (factor.base if factor.is_Pow else factor for factor in sp.Mul.make_args(expr))
    sums = [base for base in bases if base.is_Add and len(base.args) > MAX_ORDERED_TERMS]
    return bool(sums) and all(_is_monomial(term) for term in sums[0].args[:MAX_ORDERED_TERMS])


def _is_monomial(term: sp.Expr) -> bool:
    factors = sp.Mul.make_args(term)
    return all(f.is_Integer or f.is_Symbol or (f.is_Pow and f.base.is_Symbol) for f in factors)


@dataclass(frozen=True)
class Bulk:
    """``factor`` writes a small part so that it can stand in a product. The rest are formats."""

    factor: Callable[[sp.Expr], str]
    times: str
    power: str
    fraction: str

    def __call__(self, expr: sp.Expr) -> str:
        if expr.is_Add:
            return _sum(self, expr)
        number, factors = expr.as_coeff_mul()
        above = [str(fmpz(abs(number.p)))] if abs(number.p) != 1 else []
        below = [str(fmpz(number.q))] if number.q != 1 else []
        for is_below, text in (_power(self, factor) for factor in factors):
            (below if is_below else above).append(text)
        top = self.times.join(above) or "1"
        return "-" * (number.p < 0) + (
            self.fraction.format(top, self.times.join(below)) if below else top
        )


@lru_cache(maxsize=8)  # the entries of a distribution share their denominator
def _sum(bulk: Bulk, total: sp.Expr) -> str:
    parts = sorted(map(bulk, total.args), key=lambda text: text.lstrip("-0123456789"))
    return " + ".join(parts).replace(" + -", " - ")


def _power(bulk: Bulk, factor: sp.Expr) -> tuple[bool, str]:
    """Whether the factor belongs in the denominator, and how it is written there or above."""
    base, exponent = (
        factor.args if factor.is_Pow and factor.args[1].is_Integer else (factor, sp.S.One)
    )
    text = f"({_sum(bulk, base)})" if base.is_Add else _small(bulk, base)
    return exponent.p < 0, text if abs(exponent.p) == 1 else bulk.power.format(
        text, abs(exponent.p)
    )


@lru_cache(maxsize=256)
def _small(bulk: Bulk, base: sp.Expr) -> str:
    return bulk.factor(base) if base.is_Symbol else f"({bulk.factor(base)})"
