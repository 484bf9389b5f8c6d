"""Rules for integrands without an exponential: powers, the beta integral, partial fractions."""

import sympy as sp

from symq.algebra.exponents import apart, neat
from symq.algebra.integrals.terms import (
    Range,
    Solver,
    Term,
    Working,
    coefficients,
    is_polynomial,
    line,
    split,
    substituted,
)
from symq.algebra.nodes import terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, replace

MAX_ROOT = 3
ZERO, ONE = sp.S.Zero, sp.S.One


def power_rule(term: Term, solve: Solver) -> Working | None:
    """x^a has the antiderivative x^(a+1)/(a+1), or ln x."""
    if term.exponent or not term.has_only_powers_of_x:
        return None
    on, scope, parts = term.range, term.range.scope, []
    for c, a in reversed(term.monomials):
        is_small = [(end, sign) for end, sign in ((on.low, 1), (on.high, 1)) if end == 0]
        is_small += [(end, -1) for end in (on.low, on.high) if end.is_infinite]
        if not all(scope.holds(sign * (a + 1), ">", ZERO) for _, sign in is_small):
            return None
        if not scope.holds(a, "!=", -ONE):
            parts.append(c * sp.log(tidy(on.high / on.low, scope)))
            continue
        ends = [(s, e) for s, e in ((1, on.high), (-1, on.low)) if e != 0 and not e.is_infinite]
        difference = terms(*(s * e ** (a + 1) for s, e in ends))
        parts.append(tidy(c / (a + 1), scope) * difference)
    return Working(terms(*parts), "the power rule" if on.x in free(term.expr) else "")


def beta_integral(term: Term, solve: Solver) -> Working | None:
    """The integral of y^(a-1) (1-y)^(b-1) over (0, 1) is Γ(a) Γ(b)/Γ(a+b).

    That is also the integral of y^(a-1)/(1+y)^(a+b) over all positive y.
    """
    on, scope = term.range, term.range.scope
    if term.exponent or term.others != 1 or not term.powers or on.low.is_infinite:
        return None
    lines = [line(base, on.x) for base in term.powers]
    if None in lines or len(lines) > 2 or (len(lines) == 1 and on.high is not sp.oo):
        return None
    at_low, beyond, factor, far = ZERO, ZERO, ONE, None
    for (slope, offset), power in zip(filter(None, lines), term.powers.values(), strict=True):
        root = tidy(-offset / slope, scope)
        if scope.proves(root, "==", on.low):
            at_low, factor = at_low + power, factor * slope**power
        elif far is None:
            far, beyond, factor = root, power, factor * (slope * on.low + offset) ** power
        else:
            return None
    is_bounded = on.high is not sp.oo
    if far is None or not (
        scope.proves(far, "==", on.high) if is_bounded else scope.proves(far, "<", on.low)
    ):
        return None
    if at_low == 0 and term.weight.is_number:
        return None
    width = tidy(far - on.low if is_bounded else on.low - far, scope)
    parts = []
    for j, c in coefficients(replace(term.weight, {on.x: on.low + on.y}), on.y).items():
        a = sp.expand(at_low + j + 1)
        b = sp.expand(beyond + 1 if is_bounded else -beyond - a)
        if not (scope.holds(a, ">", ZERO) and scope.holds(b, ">", ZERO)):
            return None
        parts.append(
            neat(c * factor * width**a, scope) * sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)
        )
    return Working(terms(*parts), "the beta integral")


def linear_substitution(term: Term, solve: Solver) -> Working | None:
    """A power or the logarithm of a x + b becomes one of y."""
    on = term.range
    logarithms = [n.args[0] for n in term.others.atoms(sp.log) if on.x in free(n)]
    in_exponent = [f.base for f in term.exponent if f.is_Pow]
    bases = {*term.powers, *logarithms, *in_exponent}
    if len(bases) != 1 or on.x in bases or not (straight := line(base := bases.pop(), on.x)):
        return None
    slope, offset = straight
    rises = on.scope.holds(slope, ">", ZERO)
    integrand = replace(replace(term.expr, {base: on.y}), {on.x: (on.y - offset) / slope})
    return substituted(integrand / (slope if rises else -slope), base, on.image(base, rises), solve)


def root_substitution(term: Term, solve: Solver) -> Working | None:
    """With y the q-th root of x, a quotient that holds x^(p/q) becomes rational."""
    on, x = term.range, term.range.x
    power = term.powers.get(x, ZERO)
    if term.exponent or term.others != 1 or not power.is_Rational or not 1 < power.q <= MAX_ROOT:
        return None
    if not on.inside.proves(x, ">", ZERO):
        return None
    rest = term.weight * sp.Mul(*(base**k for base, k in term.powers.items() if base != x))
    integrand = power.q * on.y ** (power.p + power.q - 1) * replace(rest, {x: on.y**power.q})
    root = x ** sp.Rational(1, power.q)
    return substituted(integrand, root, on.image(root), solve)


def partial_fractions(term: Term, solve: Solver) -> Working | None:
    """A quotient is a sum of simple ones, which give powers, logarithms and arc tangents."""
    on, x = term.range, term.range.x
    is_rational = all(k.is_Integer and is_polynomial(b, x) for b, k in term.powers.items())
    if term.exponent or term.others != 1 or not is_rational:
        return None
    values = []
    for part in sp.Add.make_args(sp.apart(term.expr, x)):
        top, bottom = sp.fraction(part)
        constant, bottom = split(bottom, x)
        if not on.scope.holds(constant, "!=", ZERO):
            return None
        found: list[sp.Expr] | None
        if bottom == 1:
            powers = coefficients(part, x).items()
            found = on.across(sp.Add(*(c * x ** (j + 1) / (j + 1) for j, c in powers)))
        else:
            base, k = bottom.as_base_exp()
            found = _simple_fraction(top / constant, base, k, on)
        if found is None:
            return None
        values += found
    value = terms(*values)
    return None if value.has(sp.zoo, sp.nan) else Working(value, "partial fractions")


def _simple_fraction(top: sp.Expr, base: sp.Expr, k: sp.Expr, on: Range) -> list[sp.Expr] | None:
    """The integral of top/base^k, as terms. The logarithms of all cancel at an infinite end."""
    x, below, above = on.x, coefficients(base, on.x), coefficients(top, on.x)
    degree = max(below)
    lead = below[degree]
    if degree == 1 and k != 1:
        return on.across(top * base ** (1 - k) / ((1 - k) * lead))
    monic = sp.expand(base / lead)
    side = next((s for s in (1, -1) if on.inside.proves(s * monic, ">", ZERO)), None)
    if degree == 1:
        return on.across(top / lead * sp.log(side * monic)) if side else None
    centre = tidy(-below.get(1, ZERO) / (2 * lead), on.scope)
    square = tidy(below.get(0, ZERO) / lead - centre**2, on.scope)
    if degree != 2 or k != 1 or not on.scope.proves(square, ">", ZERO):
        return None
    width = apart(sp.sqrt(square), on.scope)
    low, high = (
        sp.atan(end if end.is_infinite else (end - centre) / width) for end in (on.low, on.high)
    )
    angle = tidy(replace(top, {x: centre}) / (lead * width), on.scope) * (high - low)
    return [*on.across(above.get(1, ZERO) / (2 * lead) * sp.log(monic)), angle]
