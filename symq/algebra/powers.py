"""A rational function written by powers of its variable, as a transform is."""

import sympy as sp

from symq.algebra.nodes import Factors, Ratio, terms
from symq.algebra.scope import Scope
from symq.algebra.tidy import shortened
from symq.algebra.trees import free, is_longer, raw

MAX_NODES = 600


def by_powers(formula: sp.Expr, x: sp.Symbol, scope: Scope, rising: bool = False) -> sp.Expr:
    """The factors stay apart, and each polynomial in x is collected and ordered."""
    if is_longer(formula, MAX_NODES) or x not in free(formula):
        return formula

    def ordered(factor: sp.Expr) -> sp.Expr:
        base, exponent = factor.as_base_exp()
        if not (base.is_Add and x in free(base) and base.is_polynomial(x)):
            return factor
        parts = sp.Poly(base, x).terms()[:: -1 if rising else 1]
        written = terms(*(multiple(shortened(c, scope), x**k) for (k,), c in parts))
        return written if exponent == 1 else raw(sp.Pow, written, exponent)

    def product(side: sp.Expr) -> sp.Expr:
        factors = sorted(sp.Mul.make_args(side), key=lambda f: x in free(f) and not f.is_Symbol)
        plain = sp.Mul(*(f for f in factors if ordered(f) is f))
        parts = [plain] * (plain != 1) + [ordered(f) for f in factors if ordered(f) is not f]
        return Factors(*parts) if parts[1:] else (parts or [plain])[0]

    sign = -1 if formula.as_coeff_Mul()[0].is_negative else 1
    top, bottom = map(product, sp.fraction(sign * formula if sign < 0 else formula))
    written = top if bottom == 1 else Ratio(top, bottom)
    return written if sign > 0 else Factors(sp.S.NegativeOne, written)


def multiple(coefficient: sp.Expr, power: sp.Expr) -> sp.Expr:
    """A term, with a sum such as p - 1 turned round: -(1 - p) z."""
    if coefficient.is_Add and power != 1 and coefficient.as_coeff_Add()[0].is_negative:
        return Factors(sp.S.NegativeOne, -coefficient, power)
    return (
        Factors(coefficient, power)
        if coefficient.is_Rational and coefficient.q != 1 and power != 1
        else coefficient * power
    )


def over(coefficient: sp.Expr, top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """``coefficient * top / bottom``, with the bottom left as it is written."""
    if coefficient.as_coeff_Mul()[0].is_negative:
        return Factors(sp.S.NegativeOne, over(-coefficient, top, bottom))
    if free(sp.denom(coefficient)) or (top != 1 and sp.denom(coefficient) != 1):
        above, below = sp.fraction(coefficient)
        return Ratio(above * top, Factors(below, bottom))
    return Ratio(coefficient * top, bottom)
