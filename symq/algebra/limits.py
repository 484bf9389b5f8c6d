"""How a positive function behaves for large arguments."""

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.exact.calculus import marked_symbol
from symq.algebra.hypergeometric import Growth, growth
from symq.algebra.numeric.shape import is_oscillating
from symq.algebra.scope import Scope
from symq.algebra.timelimit import TimeLimitError, within
from symq.algebra.trees import contains, evaluated, free, nodes

SECONDS = 5


def limit_at_infinity(expr: sp.Expr, n: sp.Symbol, scope: Scope) -> sp.Expr | None:
    """The limit, which may be infinite; None if it was not found."""
    rational = growth(expr, n, scope)
    if rational is not None:
        return _limit_of(rational)
    if contains(expr, AppliedUndef) or any(is_oscillating(node, n) for node in nodes(expr)):
        return None
    plain = evaluated(scope.unfold(expr))
    others = sorted(free(plain) - {n}, key=str)
    marked = scope.exactly(lambda normal: {s: marked_symbol(normal, s) for s in others})
    x = sp.Dummy("x", positive=True)
    try:
        found = within(SECONDS, lambda: sp.limit(plain.xreplace({**marked, n: x}), x, sp.oo))
    except (TimeLimitError, NotImplementedError, ValueError, TypeError):
        return None
    if found.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo) or (found.has(sp.oo) and found.args):
        return None
    return found.xreplace({stand_in: s for s, stand_in in marked.items()})


def _limit_of(rational: Growth) -> sp.Expr:
    if rational.degree > 0:
        return -sp.oo if rational.lead.is_negative else sp.oo
    return rational.lead if rational.degree == 0 else sp.S.Zero
