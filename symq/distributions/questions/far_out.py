"""A function of a variable that has one formula but at a few of its values.

So max(N - 1, 0) is N - 1 but at 0, and W on the event W > 0 is W everywhere. The mean of such a
function needs the mean of that formula and a few masses, and not the whole law.
"""

import sympy as sp

from symq.algebra.regimes import CHOICES, choice
from symq.algebra.trees import free, nodes, replace
from symq.distributions.questions.events import UnsolvedError
from symq.distributions.questions.probabilities import line_of, values_in
from symq.distributions.questions.spans import Spans
from symq.distributions.variate import Variate


def but_for_a_few(x: Variate, function: sp.Expr, most: int) -> tuple[sp.Expr, list[sp.Expr]] | None:
    """The formula for large values, and the values at which another may hold, if they are few."""
    line, low = line_of(x), x.law.support.low
    if not low.is_Rational:
        return None
    exceptions: Spans = []
    while node := next((n for n in nodes(function) if isinstance(n, CHOICES)), None):
        condition, if_true, if_false, _ = choice(node)
        if free(condition) - {x.symbol}:
            return None
        try:
            spans = values_in(x, condition)
        except UnsolvedError:
            return None
        holds_far_out = bool(spans) and spans[-1].high.point is sp.oo
        exceptions = line.either(exceptions, line.complement(spans) if holds_far_out else spans)
        function = replace(function, {node: if_true if holds_far_out else if_false})
    values = _listed(x, line.both(exceptions, line.compared(">=", low)), most)
    return None if values is None else (function, values)


def _listed(x: Variate, spans: Spans, most: int) -> list[sp.Expr] | None:
    values: list[sp.Expr] = []
    for span in spans:
        width = span.high.point - span.low.point
        if (x.law.support.is_count or width == 0) and len(values) + max(width, 1) <= most:
            values += [span.high.point - k for k in reversed(range(max(width, 1)))]
        else:
            return None
    return values
