"""Integrating term by term, with the first rule that fits."""

from contextlib import suppress
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.exact.calculus import is_hopeless, marked_symbol
from symq.algebra.exponents import neat
from symq.algebra.integrals import exponentials, gaussian, inner, powers
from symq.algebra.integrals.ends import Divergence, NoMeanError, divergence
from symq.algebra.integrals.orders import UnknownOrderError
from symq.algebra.integrals.ranges import stretches
from symq.algebra.integrals.terms import (
    Range,
    Solver,
    Term,
    Working,
    over_one_denominator,
    terms_of,
)
from symq.algebra.nodes import terms
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.timelimit import TimeLimitError, within
from symq.algebra.trees import big, evaluated, free, fresh, nodes
from symq.algebra.trial import Trial

SECONDS = 4
POINTS = 3
ZERO = sp.S.Zero


def integral(
    integrand: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope
) -> sp.Expr:
    """The value for low <= high, which may be infinite. What has no closed form stays an integral.

    Raises ``UndecidedError`` where the value has cases.
    """
    values = []
    for part in stretches(evaluated(sp.S(integrand)), x, sp.S(low), sp.S(high), scope):
        on = range_of(big(sp.Integral, part.formula, x, part.low, part.high), scope)
        found = outcome(part.formula, on)
        values.append(on.integral(part.formula) if found is None else found.value)
    infinite = {value for value in values if value in (sp.oo, -sp.oo)}
    if len(infinite) > 1:
        raise NoMeanError
    return infinite.pop() if infinite else neat(terms(*values), scope)


def closed_form(expr: sp.Integral, scope: Scope) -> sp.Expr | None:
    """The finite value by the rules alone, if they give one."""
    body, (x, low, high) = expr.args
    if not (low is -sp.oo or high is sp.oo or scope.proves(low, "<=", high)):
        return None
    values = []
    for part in stretches(body, x, low, high, scope):
        on = range_of(big(sp.Integral, part.formula, x, part.low, part.high), scope)
        found = None if _divergence(part.formula, on) else by_rules(part.formula, on)
        if found is None:
            return None
        values.append(found.value)
    return terms(*values)


def range_of(expr: sp.Integral, scope: Scope) -> Range:
    """The range of an integral, with spare letters that it does not use."""
    taken = {node for node in nodes(expr) if node.is_Symbol}
    x, low, high = expr.args[1]
    return Range(x, low, high, scope, fresh(taken, "y", "v", "w"), fresh(taken, "i", "l", "j"))


def outcome(integrand: sp.Expr, on: Range) -> Working | Divergence | None:
    """For an integrand with one formula and no pole inside the range. None if no rule helps."""
    if integrand == 0 or on.low == on.high:
        return Working(ZERO, "")
    integrand = over_one_denominator(integrand, on.x)
    found = _divergence(integrand, on) or by_rules(integrand, on)
    return found or _by_computer_algebra(integrand, on)


def _divergence(integrand: sp.Expr, on: Range) -> Divergence | None:
    """Where the comparison fails, each rule still sees to the convergence of its own integral."""
    try:
        return divergence(integrand, on)
    except UnknownOrderError:
        return None


def by_rules(integrand: sp.Expr, on: Range) -> Working | None:
    found = []
    for term in terms_of(integrand, on):
        working = next(filter(None, (rule(term, by_rules) for rule in RULES)), None)
        if working is None:
            return None
        found.append(working)
    if len(found) == 1:
        return found[0]
    reasons = dict.fromkeys(("term by term", *(working.reason for working in found)))
    return Working(terms(*(w.value for w in found)), "; ".join(filter(None, reasons)))


def _finite_sum(term: Term, solve: Solver) -> Working | None:
    """A finite sum is integrated term by term."""
    on = term.range
    sums = [f for f in sp.Mul.make_args(term.others) if isinstance(f, sp.Sum)]
    if not sums:
        return None
    body, (index, first, last) = sums[0].args
    rest = changed(term, others=term.others / sums[0]).expr
    if last is sp.oo or on.x in free(sums[0].args[1]):
        return None
    own = fresh(
        {node for node in nodes(term.expr) if node.is_Symbol} | free(sp.Tuple(on.low, on.high)),
        "i",
        "l",
        "j",
    )
    own = own if any(node == index for node in nodes(rest)) else index
    spare = fresh({own, on.k, *(n for n in nodes(term.expr) if n.is_Symbol)}, "l", "i", "j")
    each = changed(on, scope=on.scope.in_range(own, first, last), k=spare)
    try:
        found = solve(rest * body.xreplace({index: own}), each)
    except UndecidedError as case:
        if own in free(case.condition):
            return None
        raise
    if found is None:
        return None
    return Working(big(sp.Sum, neat(found.value, each.scope), own, first, last), "term by term")


RULES = (
    *(powers.power_rule, exponentials.integration_by_parts, exponentials.gamma_integral),
    *(gaussian.gaussian_integral, gaussian.logarithmic_substitution),
    *(exponentials.logarithmic_gamma_integral, exponentials.damped_waves, exponentials.over_roots),
    *(powers.beta_integral, powers.linear_substitution, powers.partial_fractions),
    *(powers.root_substitution, inner.power_substitution, inner.exponential_substitution),
    *(inner.by_symmetry, _finite_sum),
)


def _by_computer_algebra(integrand: sp.Expr, on: Range) -> Working | None:
    """SymPy's answer, if it comes in time, is real, and agrees with quadrature."""
    whole, scope = on.integral(integrand), on.scope
    if is_hopeless(integrand, on.x):
        return None
    marked = scope.exactly(lambda normal: {s: marked_symbol(normal, s) for s in free(whole)})
    x = sp.Dummy("x", real=True)
    body, low, high = (p.xreplace({**marked, on.x: x}) for p in (integrand, on.low, on.high))
    try:
        value = within(SECONDS, lambda: sp.integrate(body, (x, low, high)))
    except Exception:  # SymPy fails on hard input with errors of every kind
        return None
    value = value.xreplace({stand_in: s for s, stand_in in marked.items()})
    if value.has(sp.Integral, sp.Piecewise, sp.I, sp.oo, -sp.oo, sp.nan, sp.zoo, sp.AccumBounds):
        return None
    trial = Trial(whole, "==", value)
    with suppress(TimeLimitError):
        within(SECONDS, lambda: trial.run(scope, POINTS))
    is_confirmed = not trial.refutation and trial.agreed >= (POINTS if free(whole) else 1)
    return Working(value, "by computer algebra") if is_confirmed else None
