"""Rules for powers times exponentials, which is what densities of waiting times are."""

import sympy as sp
from sympy.simplify.fu import TR8

from symq.algebra.exponents import apart, neat
from symq.algebra.integrals.terms import (
    Range,
    Solver,
    Term,
    Working,
    coefficients,
    distributed,
    is_polynomial,
    line,
    shown,
    split,
)
from symq.algebra.nodes import Factors, OverRoots, terms
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, evaluated, free, raw, relation, replace

MAX_WRITTEN_OUT = 8
ZERO, ONE = sp.S.Zero, sp.S.One


def exponential_integral(
    integrand: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope
) -> sp.Expr | None:
    """The integral of one term c x^m exp(-r x), which must converge; None for other integrands.

    Raises ``UndecidedError`` if r may or may not be zero.
    """
    weight, rate = ONE, ZERO
    for factor in sp.Mul.make_args(integrand):
        base, exponent = factor.as_base_exp()
        if x not in free(factor) or (base == x and is_polynomial(factor, x)):
            weight *= factor
        elif base is sp.E and (straight := line(exponent, x)):
            weight, rate = weight * sp.exp(straight[1]), rate - straight[0]
        else:
            return None
    rate = tidy(rate, scope)
    if not scope.holds(rate, "!=", ZERO):
        ((j, c),) = coefficients(weight, x).items()
        return tidy(c * (high ** (j + 1) - low ** (j + 1)) / (j + 1), scope)
    on = Range(x, low, high, scope, x, x)
    return tidy(sp.Add(*on.across(_by_parts(weight, rate, x) * sp.exp(-rate * x))), scope)


def _by_parts(weight: sp.Expr, rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The polynomial q for which q exp(-rate x) is an antiderivative of weight exp(-rate x)."""
    return -sp.Add(
        *(
            c * sp.ff(j, i) * x ** (j - i) / rate ** (i + 1)
            for j, c in coefficients(weight, x).items()
            for i in range(j + 1)
        )
    )


def _fades(rate: sp.Expr, on: Range) -> bool:
    """Whether exp(-rate x) tends to 0 at each infinite end."""
    ends = (end for end in (on.low, on.high) if end.is_infinite)
    return all(on.scope.holds(rate, ">" if end is sp.oo else "<", ZERO) for end in ends)


def integration_by_parts(term: Term, solve: Solver) -> Working | None:
    """A polynomial times exp(-r x) has an antiderivative of the same form."""
    on, x = term.range, term.range.x
    if term.powers or term.others != 1 or term.exponent.keys() != {x}:
        return None
    rate, degree = tidy(-term.exponent[x], on.scope), max(term.coefficients)
    is_complete = (on.low, on.high) == (0, sp.oo)
    is_long = degree >= MAX_WRITTEN_OUT and len(term.coefficients) <= 3
    if degree and (is_complete or is_long) and _has_gamma_form(rate, on):
        return None
    if not _fades(rate, on):
        return None
    if not on.scope.holds(rate, "!=", ZERO):
        return solve(term.weight, on)
    ends = on.across(_by_parts(term.weight, rate, x) * sp.exp(-rate * x))
    value = terms(*(neat(end, on.scope) for end in ends))
    return Working(value, "integrate by parts" if degree else "")


def _has_gamma_form(rate: sp.Expr, on: Range) -> bool:
    return on.inside.proves(on.x, ">", ZERO) and on.scope.proves(rate, ">", ZERO)


def gamma_integral(term: Term, solve: Solver) -> Working | None:
    """With y = r x^b, x^a exp(-r x^b) becomes y^(c-1) exp(-y), whose whole integral is Γ(c)."""
    on, scope = term.range, term.range.scope
    if not term.has_only_powers_of_x or len(term.exponent) != 1:
        return None
    ((function, coefficient),) = term.exponent.items()
    (base, b), rate = function.as_base_exp(), tidy(-coefficient, scope)
    if base != on.x or on.x in free(b) or not on.inside.proves(on.x, ">", ZERO):
        return None
    if not scope.holds(b, "!=", ZERO) or not scope.proves(rate, ">", ZERO):
        return None
    sign = 1 if scope.holds(b, ">", ZERO) else -1
    orders = [(c, sp.expand((a + 1) / b)) for c, a in term.monomials]
    is_complete = (on.low, on.high) == (0, sp.oo)
    if b == 2 and not term.powers and not is_complete and not all(o.is_Integer for _, o in orders):
        return None
    new = neat(rate * function, on.inside)
    extremes = {ZERO: ZERO, sp.oo: sp.oo} if sign > 0 else {ZERO: sp.oo, sp.oo: ZERO}
    ends = [extremes[e] if e in extremes else replace(new, {on.x: e}) for e in (on.low, on.high)]
    there = on.in_y(*ends[::sign])
    if there.low == 0 and not all(scope.holds(order, ">", ZERO) for _, order in orders):
        return None
    scaled = [(tidy(apart(c * rate**-o, scope) * sign / b, scope), o) for c, o in orders]
    integrand = sp.Add(*(c * on.y ** (o - 1) for c, o in scaled)) * sp.exp(-on.y)
    value = terms(*(_times(c, _incomplete(o, there)) for c, o in scaled))
    reason = _gamma_reason([order for _, order in scaled], there)
    if new == on.x:
        return Working(value, reason)
    return Working(value, reason, shown(integrand, there), relation(on.y, "==", new))


def _gamma_reason(orders: list[sp.Expr], on: Range) -> str:
    if all(order == 1 for order in orders):
        return ""
    if (on.low, on.high) == (0, sp.oo):
        return "the gamma integral"
    if all(_is_natural(order, on.scope) for order in orders):
        return "integrate by parts"
    if all(order.is_Integer for order in orders):
        return "the exponential integral"
    return f"the {'lower' if on.low == 0 else 'upper'} incomplete gamma function"


def _times(constant: sp.Expr, value: sp.Expr) -> sp.Expr:
    """The product, with a factorial or a gamma function apart if it would vanish in it."""
    is_lost = isinstance(value, sp.factorial | sp.gamma) and not (constant * evaluated(value)).has(
        value
    )
    return Factors(constant, value) if is_lost and constant != 1 else constant * value


def _is_natural(order: sp.Expr, scope: Scope) -> bool:
    return scope.is_integer(order) and scope.proves(order, ">=", ONE)


def _incomplete(order: sp.Expr, on: Range) -> sp.Expr:
    """The integral of y^(order-1) exp(-y) over the range."""
    if not _is_natural(order, on.scope):
        if on.low == 0:
            return raw(sp.gamma, order) if on.high is sp.oo else sp.lowergamma(order, on.high)
        return terms(*on.across(-raw(sp.uppergamma, order, on.x)))
    if (on.low, on.high) == (0, sp.oo):
        return ONE if order == 1 else raw(sp.factorial, order - 1)

    def poisson(y: sp.Expr) -> sp.Expr:
        if y in (0, sp.oo):
            return ONE if y == 0 else ZERO
        if order.is_Integer and order <= MAX_WRITTEN_OUT:
            return sp.exp(-y) * sp.Add(*(y**j / sp.factorial(j) for j in range(order)))
        part = sp.Pow(y, on.k, evaluate=False) / sp.factorial(on.k)
        return sp.exp(-y) * big(sp.Sum, part, on.k, ZERO, order - 1)

    return sp.factorial(order - 1) * (poisson(on.low) - poisson(on.high))


def logarithmic_gamma_integral(term: Term, solve: Solver) -> Working | None:
    """Each factor ln x is a derivative of the gamma integral in its exponent."""
    on, x = term.range, term.range.x
    base, times = term.others.as_base_exp()
    if base != sp.log(x) or not (times.is_Integer and times > 0) or term.powers.keys() - {x}:
        return None
    if (on.low, on.high) != (0, sp.oo) or len(term.exponent) != 1:
        return None
    ((function, coefficient),) = term.exponent.items()
    (root, b), rate = function.as_base_exp(), tidy(-coefficient, on.scope)
    positive = (rate, b, *(a + 1 for _, a in term.monomials))
    if root != x or x in free(b) or not all(on.scope.proves(p, ">", ZERO) for p in positive):
        return None
    derivative = (sp.gamma(on.y) * rate**-on.y).diff(on.y, times) / b ** (times + 1)
    parts = (c * replace(derivative, {on.y: sp.expand((a + 1) / b)}) for c, a in term.monomials)
    value = neat(sp.Add(*parts), on.scope)
    return Working(value, "differentiate the gamma integral in its exponent")


def damped_waves(term: Term, solve: Solver) -> Working | None:
    """exp(-r x) (p cos(w x) + q sin(w x)), for polynomials p and q, has a like antiderivative."""
    on, x = term.range, term.range.x
    factors = [f.as_base_exp() for f in sp.Mul.make_args(term.others)]
    if term.powers or term.exponent.keys() - {x}:
        return None
    if not all(isinstance(f, sp.sin | sp.cos) and k.is_Integer and k > 0 for f, k in factors):
        return None
    rate = -term.exponent.get(x, ZERO)
    if not all(line(f.args[0], x) for f, _ in factors) or not _fades(rate, on):
        return None
    values = []
    for part in distributed(_as_sum(term.others), lambda e: x not in free(e)):
        c, wave = split(part, x)
        frequency = wave.args[0].diff(x) if wave != 1 else ZERO
        if frequency == 0 or not on.scope.holds(rate**2 + frequency**2, "!=", ZERO):
            still = solve(c * replace(wave, {x: ZERO}) * term.weight * sp.exp(-rate * x), on)
            if still is None:
                return None
            values.append(still.value)
            continue
        antiderivative, weight = ZERO, c * term.weight
        while weight != 0:
            wave = sp.expand_mul(-rate * wave - wave.diff(x)) / (rate**2 + frequency**2)
            antiderivative, weight = antiderivative + weight * wave, -weight.diff(x)
        values += on.across(antiderivative * sp.exp(-rate * x))
    return Working(neat(terms(*values), on.scope), "integrate by parts")


def _as_sum(waves: sp.Expr) -> sp.Expr:
    """A product of sines and cosines as a sum of them."""
    while (changed := sp.expand_mul(TR8(waves))) != waves:
        waves = changed
    return waves


def over_roots(term: Term, solve: Solver) -> Working | None:
    """Root by root. Towards infinity, the exponentials of the roots are taken to fade."""
    on, x = term.range, term.range.x
    if not isinstance(term.others, OverRoots) or term.powers or term.exponent.keys() - {x}:
        return None
    body, root, polynomial = term.others.args
    own = term.exponent.get(x, ZERO)
    if on.low.is_infinite or (on.high is sp.oo and not on.scope.proves(own, "<=", ZERO)):
        return None
    total = ZERO
    for part in distributed(body, lambda e: is_polynomial(e, x)):
        factors = sp.Mul.make_args(part)
        exponent = sp.Add(*(f.exp for f in factors if isinstance(f, sp.exp)))
        weight = term.weight * sp.Mul(*(f for f in factors if not isinstance(f, sp.exp)))
        if not is_polynomial(weight, x) or not (straight := line(exponent, x)):
            return None
        antiderivative = _by_parts(weight, -straight[0] - own, x) * sp.exp(exponent + own * x)
        total += sp.Add(*on.across(antiderivative))
    return Working(OverRoots(total, root, polynomial), "root by root")
