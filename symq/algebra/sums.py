"""Any sum as a few ``Series``, and the integral test where the ratio test cannot decide."""

import sympy as sp

from symq.algebra.exponents import neat
from symq.algebra.hypergeometric import term_ratio
from symq.algebra.integrals.ends import Divergence, NoMeanError, divergence_far_out
from symq.algebra.integrals.orders import UnknownOrderError, Y, order_at
from symq.algebra.integrals.terms import (
    distributed,
    is_polynomial,
    line,
    over_one_denominator,
)
from symq.algebra.nodes import terms
from symq.algebra.numeric.shape import upwards
from symq.algebra.scope import Scope
from symq.algebra.series import Series, split_weight, stages
from symq.algebra.trees import contains, free, fresh, nodes, replace
from symq.errors import NoAnswerError

ZERO = sp.S.Zero


def series_in(expr: sp.Sum, factor: sp.Expr = sp.S.One) -> list[Series]:
    """The multiple of the sum as a few sums, each of a polynomial times one base."""
    return [series for part in upwards(expr) for series in _pieces(part, factor)]


def _pieces(expr: sp.Sum, factor: sp.Expr) -> list[Series]:
    body, (k, low, high) = expr.args
    body = over_one_denominator(body, k) if high is sp.oo else body
    # Terms that fall only like powers stay together, since each alone may diverge.
    is_slow = (
        high is sp.oo
        and not _exponentials(body, k)
        and not contains(body, sp.factorial, sp.binomial)
    )
    weights: dict[sp.Expr, sp.Expr] = {}
    for product in [body] if is_slow else distributed(body, lambda e: is_polynomial(e, k)):
        constant, weight, base = split_weight(product, k)
        for power in (f for f in sp.Mul.make_args(base) if isinstance(f, sp.exp)):
            if straight := line(power.exp, k):
                constant *= sp.exp(straight[1])
                base = replace(base, {power: sp.exp(straight[0] * k)})
        weights[base] = weights.get(base, ZERO) + constant * weight
    # A piece may diverge, so all must be open to the ratio test.
    is_risky = high is sp.oo and len(weights) > 1
    if is_risky and any(term_ratio(base, k, Scope()) is None for base in weights):
        constant, weight, base = split_weight(body, k)
        weights = {base: constant * weight}
    split = (
        (split_weight(sp.factor_terms(weight), k), base)
        for base, weight in weights.items()
        if weight != 0
    )
    return [Series(factor * c, weight, base, k, low, high) for (c, weight, _), base in split]


def by_integral_test(expr: sp.Sum, factor: sp.Expr, scope: Scope) -> Divergence | None:
    """How a sum diverges, if its terms show that. Powers of letters are left to the ratio test."""
    found = [one for part in upwards(expr) if (one := _far_out(part, factor, scope))]
    if len({one.value for one in found}) > 1:
        raise NoMeanError
    return found[0] if found else None


def _far_out(expr: sp.Sum, factor: sp.Expr, scope: Scope) -> Divergence | None:
    body, (k, _, high) = expr.args
    powers = _exponentials(body, k)
    is_plain = all(free(power) == {k} and power.as_base_exp()[0].is_positive for power in powers)
    if high is not sp.oo:
        return None
    if not is_plain:
        return _of_opposite_pieces(expr, factor, scope)
    body = over_one_denominator(body, k)
    try:
        return divergence_far_out(factor * body, k, scope)
    except UnknownOrderError:
        return None


def _of_opposite_pieces(expr: sp.Sum, factor: sp.Expr, scope: Scope) -> Divergence | None:
    """If pieces diverge in both directions, the largest one decides."""
    body, (k, _, _) = expr.args
    pieces, index = _pieces(expr, factor), _spare_index(expr)
    values = {stage.expr for one in pieces if pieces[1:] for stage in stages(one, index, scope)}
    if not {sp.oo, -sp.oo} <= values:
        return None
    try:
        leading = order_at(factor * body, k, Y, scope)
        return Divergence(leading.sign(scope) * sp.oo, sp.oo, leading.at(k))
    except UnknownOrderError:
        raise NoAnswerError("cannot sum a difference of divergent series") from None


def _spare_index(expr: sp.Sum) -> sp.Symbol:
    return fresh({node for node in nodes(expr) if node.is_Symbol}, "j", "i", "l")


def _exponentials(term: sp.Expr, k: sp.Symbol) -> list[sp.Expr]:
    powers = (node for node in nodes(term) if node.is_Pow or isinstance(node, sp.exp))
    return [power for power in powers if k in free(power.args[-1])]


def total_of(expr: sp.Sum, scope: Scope) -> sp.Expr:
    """The value, which may be infinite. What has no closed form stays a sum."""
    if infinite := by_integral_test(expr, sp.S.One, scope):
        return infinite.value
    index = _spare_index(expr)
    planned = ((series, stages(series, index, scope)) for series in series_in(expr))
    values = [plan[-1].expr if plan else series.expr for series, plan in planned]
    if sp.oo in values and -sp.oo in values:
        raise NoMeanError
    return next((v for v in values if v in (sp.oo, -sp.oo)), None) or neat(terms(*values), scope)
