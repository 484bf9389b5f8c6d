"""Rules for a function of x^b or of exp(c x), and for a range that is symmetric about 0."""

from dataclasses import replace as changed

import sympy as sp

from symq.algebra.exponents import apart, neat
from symq.algebra.integrals.ends import divergence
from symq.algebra.integrals.orders import UnknownOrderError
from symq.algebra.integrals.powers import beta_integral
from symq.algebra.integrals.terms import (
    Range,
    Solver,
    Term,
    Working,
    line,
    substituted,
    terms_of,
)
from symq.algebra.nodes import terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, nodes, replace

ZERO = sp.S.Zero


def power_substitution(term: Term, solve: Solver) -> Working | None:
    """With y = x^b, a power of c + d x^b becomes one of a linear function."""
    on, x, y = term.range, term.range.x, term.range.y
    brackets = sp.Mul(*(base**k for base, k in term.powers.items() if base != x))
    inner = {node for node in nodes(brackets) if node.is_Pow and node.base == x}
    if term.exponent or term.others != 1 or len(inner) != 1:
        return None
    new = inner.pop()
    b, brackets = new.exp, replace(brackets, {new: y})
    if x in free(brackets) | free(b) or not on.inside.proves(x, ">", ZERO):
        return None
    if not on.scope.proves(b, ">", ZERO):
        return None
    exponents = [(c, sp.expand((a + 1) / b - 1)) for c, a in term.monomials]
    integrand = sp.Add(*(c * y**k for c, k in exponents)) * brackets / b
    there = on.in_y(*(e if e in (0, sp.oo) else neat(e**b, on.scope) for e in (on.low, on.high)))
    # A root of y would only be substituted back.
    is_whole = all(k.is_Integer for _, k in exponents)
    return substituted(integrand, new, there, solve if is_whole else _beta_integrals)


def _beta_integrals(integrand: sp.Expr, on: Range) -> Working | None:
    found = [beta_integral(term, _beta_integrals) for term in terms_of(integrand, on)]
    if None in found:
        return None
    return Working(terms(*(w.value for w in found if w)), "the beta integral")


def exponential_substitution(term: Term, solve: Solver) -> Working | None:
    """An exponential inside a bracket or an exponent becomes y."""
    on, x, y = term.range, term.range.x, term.range.y
    rest = changed(term, exponent={f: c for f, c in term.exponent.items() if f != x})
    parts = sp.Tuple(*rest.powers, *rest.exponent)
    lines = {n: found for n in nodes(parts) if isinstance(n, sp.exp) and (found := line(n.exp, x))}
    slopes = sorted((slope for slope, _ in lines.values()), key=sp.default_sort_key)
    if term.others != 1 or not slopes or not all((s / slopes[0]).is_Rational for s in slopes):
        return None
    c = slopes[0] * sp.gcd_list([s / slopes[0] for s in slopes])
    rises = on.scope.proves(c, ">", ZERO)
    in_y = {n: sp.exp(offset) * y ** (slope / c) for n, (slope, offset) in lines.items()}
    if x in free(replace(parts, in_y)) or not (rises or on.scope.proves(c, "<", ZERO)):
        return None
    outer = y ** tidy(term.exponent.get(x, ZERO) / c - 1, on.scope) / (c if rises else -c)
    integrand = replace(replace(rest.expr, in_y), {x: sp.log(y) / c}) * outer
    ends = [
        sp.exp(e if rises else -e) if e.is_infinite else apart(sp.exp(c * e), on.scope)
        for e in (on.low, on.high)
    ]
    return substituted(integrand, sp.exp(c * x), on.in_y(*ends[:: 1 if rises else -1]), solve)


def by_symmetry(term: Term, solve: Solver) -> Working | None:
    """With an even kernel, the odd powers give 0 if they converge, and the even ones double."""
    on, x = term.range, term.range.x
    if on.low != -on.high or not _is_even(term.kernel, on):
        return None
    half = changed(on, low=ZERO)
    even, odd = (
        sp.Add(*(c * x**j for j, c in term.coefficients.items() if j % 2 == rest))
        for rest in (0, 1)
    )
    try:
        if odd != 0 and divergence(odd * term.kernel, half):
            return None
    except UnknownOrderError:
        return None
    if even == 0:
        return Working(ZERO, "the integrand is odd")
    found = solve(2 * even * term.kernel, half)
    if found is None or found.rewritten is None:
        return found and changed(found, reason=f"by symmetry; {found.reason}")
    return changed(found, preparation="by symmetry")


def _is_even(function: sp.Expr, on: Range) -> bool:
    return on.inside.proves(replace(function, {on.x: -on.x}), "==", function)
