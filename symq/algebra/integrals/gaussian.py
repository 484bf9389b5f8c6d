"""Rules for the exponential of a square, in x or in its logarithm."""

import sympy as sp

from symq.algebra.exponents import apart, neat
from symq.algebra.integrals.terms import (
    Range,
    Solver,
    Term,
    Working,
    coefficients,
    is_polynomial,
    shown,
    substituted,
)
from symq.algebra.nodes import Factors, terms
from symq.algebra.special import Phi
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, contains, free, relation, replace

ZERO, ONE = sp.S.Zero, sp.S.One
ROOT = sp.sqrt(2 * sp.pi)


def gaussian_integral(term: Term, solve: Solver) -> Working | None:
    """Completing the square leaves a polynomial times exp(-y^2/2)."""
    on, x, scope = term.range, term.range.x, term.range.scope
    if term.powers or term.others != 1 or term.exponent.keys() - {x} != {x**2}:
        return None
    if not scope.proves(term.exponent[x**2], "<", ZERO):
        return None
    variance = tidy(-1 / (2 * term.exponent[x**2]), scope)
    centre = tidy(term.exponent.get(x, ZERO) * variance, scope)
    sd = apart(sp.sqrt(variance), scope)
    new = (x - centre) / sd
    there = on.image(new)
    height = sp.exp(tidy(centre**2 / (2 * variance), scope))
    constant, weight = term.weight.as_independent(x, as_Add=False)
    constant = neat(constant * height * sd, scope)
    weight = replace(weight, {x: centre + sd * on.y})
    weights = {j: tidy(c, scope) for j, c in coefficients(weight, on.y).items()}
    value = _times(neat(constant * ROOT, scope), _normal_mean(weights, there))
    is_whole = on.low.is_infinite and on.high.is_infinite
    reason = "the Gaussian integral" if is_whole else "Φ is the standard normal cdf"
    if max(weights) > 0:
        is_odd = is_whole and max(weights) == 1
        reason = ("by symmetry; " if is_odd else "integrate by parts; ") + reason
    if new == x:
        return Working(value, reason)
    rewritten = shown(constant * weight * sp.exp(-(on.y**2) / 2), there)
    preparation = "complete the square" if contains(constant, sp.exp) else ""
    return Working(value, reason, rewritten, relation(on.y, "==", new), preparation)


def _times(constant: sp.Expr, value: sp.Expr) -> sp.Expr:
    return constant * value if 1 in (constant, value) else Factors(constant, value)


def _normal_mean(weights: dict[int, sp.Expr], on: Range) -> sp.Expr:
    """The integral of a polynomial against the standard normal density.

    By parts, y^j gives (j - 1) y^(j-2) and a term at the ends.
    """
    left, outside = dict(weights), ZERO
    for j in range(max(weights), 0, -1):
        c = left.pop(j, ZERO)
        outside -= c * on.x ** (j - 1)
        if j > 1:
            left[j - 2] = left.get(j - 2, ZERO) + (j - 1) * c
    ends = on.across(outside * sp.exp(-(on.x**2) / 2) / ROOT)
    return terms(left.get(0, ZERO) * (Phi(on.high) - Phi(on.low)), *ends)


def logarithmic_substitution(term: Term, solve: Solver) -> Working | None:
    """With y = ln x, a power of x becomes an exponential, and ln x a polynomial."""
    on, x, y = term.range, term.range.x, term.range.y
    exponent = replace(sp.Add(*(c * f for f, c in term.exponent.items())), {sp.log(x): y})
    others = replace(term.others, {sp.log(x): y})
    rest = sp.Tuple(exponent, others)
    if term.powers.keys() - {x} or x in free(rest) or y not in free(rest):
        return None
    if not is_polynomial(others, y) or not on.inside.proves(x, ">", ZERO):
        return None
    there = on.in_y(-sp.oo if on.low == 0 else sp.log(on.low), sp.log(on.high))
    powers = sp.Add(*(c * sp.exp((a + 1) * y) for c, a in term.monomials))
    integrand = powers * others * sp.exp(exponent)
    found = solve(integrand, there)
    if found is None or found.substitution is None:
        return substituted(integrand, sp.log(x), there, solve)
    new = replace(found.substitution.rhs, {y: sp.log(x)})
    assert found.rewritten is not None
    rewritten = _swapped(found.rewritten, x, y)
    return Working(found.value, found.reason, rewritten, relation(y, "==", new), found.preparation)


def _swapped(expr: sp.Expr, old: sp.Symbol, new: sp.Symbol) -> sp.Expr:
    """The expression with another letter for the variable of its integral."""
    integrals = [f for f in sp.Mul.make_args(expr) if isinstance(f, sp.Integral)]
    renamed = {
        f: big(sp.Integral, replace(f.args[0], {old: new}), new, *f.args[1][1:]) for f in integrals
    }
    return replace(expr, renamed)
