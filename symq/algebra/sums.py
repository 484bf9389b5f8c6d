"""Any sum as a few ``Series``, and what the integral test and the zeta function add to those."""

import sympy as sp

from symq.algebra.exponents import neat
from symq.algebra.integrals.ends import Divergence, UnknownOrderError, divergence
from symq.algebra.integrals.terms import Range, distributed, is_polynomial, line
from symq.algebra.nodes import terms
from symq.algebra.scope import Scope
from symq.algebra.series import Series, split_weight, stages
from symq.algebra.trees import fresh, nodes, replace

ZERO = sp.S.Zero


def series_in(expr: sp.Sum, factor: sp.Expr = sp.S.One) -> list[Series]:
    """The multiple of the sum as a few sums, each of a polynomial times one base."""
    body, (k, low, high) = expr.args
    weights: dict[sp.Expr, sp.Expr] = {}
    for product in distributed(body, lambda e: is_polynomial(e, k)):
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
    """How a sum of powers and logarithms diverges, if it does. Others are left to their ratio."""
    body, (k, _, high) = expr.args
    if high is not sp.oo or any(node.is_Pow and node.exp.has(k) for node in nodes(body)):
        return None
    try:
        return divergence(factor * body, Range(k, sp.Symbol("_far"), high, scope, k, k))
    except UnknownOrderError:
        return None


def total_of(expr: sp.Sum, scope: Scope) -> sp.Expr:
    """The value, which may be infinite. What has no closed form stays a sum."""
    if infinite := by_integral_test(expr, sp.S.One, scope):
        return infinite.value
    index = fresh({node for node in nodes(expr) if node.is_Symbol}, "j", "i", "l")
    planned = ((series, stages(series, index, scope)) for series in series_in(expr))
    return neat(terms(*(plan[-1].expr if plan else series.expr for series, plan in planned)), scope)
