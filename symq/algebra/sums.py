"""Any sum as a few ``Series``, and the integral test where the ratio test cannot decide."""

import sympy as sp

from symq.algebra.exponents import neat
from symq.algebra.integrals.ends import Divergence, divergence_far_out
from symq.algebra.integrals.orders import UnknownOrderError
from symq.algebra.integrals.terms import (
    distributed,
    is_polynomial,
    line,
    over_one_denominator,
)
from symq.algebra.nodes import terms
from symq.algebra.scope import Scope
from symq.algebra.series import Series, split_weight, stages
from symq.algebra.trees import contains, free, fresh, nodes, replace

ZERO = sp.S.Zero


def series_in(expr: sp.Sum, factor: sp.Expr = sp.S.One) -> list[Series]:
    """The multiple of the sum as a few sums, each of a polynomial times one base."""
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
    split = (
        (split_weight(sp.factor_terms(weight), k), base)
        for base, weight in weights.items()
        if weight != 0
    )
    return [Series(factor * c, weight, base, k, low, high) for (c, weight, _), base in split]


def by_integral_test(expr: sp.Sum, factor: sp.Expr, scope: Scope) -> Divergence | None:
    """How a sum diverges, if its terms show that. Powers of letters are left to the ratio test."""
    body, (k, _, high) = expr.args
    powers = _exponentials(body, k)
    is_plain = all(free(power) == {k} and power.as_base_exp()[0].is_positive for power in powers)
    if high is not sp.oo or not is_plain:
        return None
    body = over_one_denominator(body, k)
    try:
        return divergence_far_out(factor * body, k, scope)
    except UnknownOrderError:
        return None


def _exponentials(term: sp.Expr, k: sp.Symbol) -> list[sp.Expr]:
    powers = (node for node in nodes(term) if node.is_Pow or isinstance(node, sp.exp))
    return [power for power in powers if k in free(power.args[-1])]


def total_of(expr: sp.Sum, scope: Scope) -> sp.Expr:
    """The value, which may be infinite. What has no closed form stays a sum."""
    if infinite := by_integral_test(expr, sp.S.One, scope):
        return infinite.value
    index = fresh({node for node in nodes(expr) if node.is_Symbol}, "j", "i", "l")
    planned = ((series, stages(series, index, scope)) for series in series_in(expr))
    return neat(terms(*(plan[-1].expr if plan else series.expr for series, plan in planned)), scope)
