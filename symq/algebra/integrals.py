"""Integrals of powers times exponentials, which is what densities of waiting times are."""

import sympy as sp

from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import free


def exponential_integral(
    integrand: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope
) -> sp.Expr | None:
    """The integral of one term c x^m exp(-r x); None for any other integrand.

    Raises ``UndecidedError`` if r may or may not be zero.
    """
    constant, degree, rate = sp.S.One, 0, sp.S.Zero
    for factor in sp.Mul.make_args(integrand):
        base, exponent = factor.as_base_exp()
        if x not in free(factor):
            constant *= factor
        elif base == x and exponent.is_Integer and exponent > 0:
            degree += int(exponent)
        elif base is sp.E and x not in free(exponent.diff(x)):
            constant *= sp.exp(exponent.xreplace({x: sp.S.Zero}))
            rate -= exponent.diff(x)
        else:
            return None
    rate = tidy(rate, scope)
    if not scope.holds(rate, "!=", sp.S.Zero):
        return tidy(constant * (high ** (degree + 1) - low ** (degree + 1)) / (degree + 1), scope)

    def tail(start: sp.Expr) -> sp.Expr:
        poisson = sum((rate * start) ** j / sp.factorial(j) for j in range(degree + 1))
        return (
            constant * sp.factorial(degree) / rate ** (degree + 1) * sp.exp(-rate * start) * poisson
        )

    return tidy(tail(low) - (0 if high is sp.oo else tail(high)), scope)
