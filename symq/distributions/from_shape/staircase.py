"""The mean of a function that rounds its variable: an integral over each step of the stairs."""

import sympy as sp

from symq.algebra.integrals.terms import line
from symq.algebra.regimes import Regime
from symq.algebra.trees import big, free, nodes, replace
from symq.errors import NoAnswerError

MAX_WRITTEN_OUT = 6
ROUNDINGS = (sp.floor, sp.ceiling)


def step_in(expr: sp.Basic, x: sp.Symbol) -> sp.Expr | None:
    """What the expression rounds, if anything."""
    rounded = {n.args[0] for n in nodes(expr) if isinstance(n, ROUNDINGS) and x in free(n)}
    if len(rounded) > 1:
        raise _refusal()
    return rounded.pop() if rounded else None


def cells(part: Regime, rounded: sp.Expr, x: sp.Symbol, k: sp.Symbol) -> list[sp.Expr]:
    """The integral of the product of the part's formulas, as terms in which nothing is rounded."""
    slope, offset = line(rounded, x) or (sp.S.Zero, sp.S.Zero)
    if slope == 0 or slope.could_extract_minus_sign() or part.low.is_infinite:
        raise _refusal()
    low, high = (end if end is sp.oo else slope * end + offset for end in (part.low, part.high))
    if free(low) or free(high):
        raise _refusal()

    def cell(index: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
        values = {sp.floor(rounded): index, sp.ceiling(rounded): index + 1}
        body = sp.Mul(*replace(part.formula, values))
        ends = ((start - offset) / slope, (end - offset) / slope)
        return body if body == 0 else big(sp.Integral, body, x, *ends)

    first, last = sp.ceiling(low), high if high is sp.oo else sp.floor(high)
    if first > last:
        return [cell(last, low, high)]
    found = [cell(first - 1, low, first)] if low < first else []
    if last - first <= MAX_WRITTEN_OUT:
        found += [cell(first + j, first + j, first + j + 1) for j in range(last - first)]
    else:
        found.append(big(sp.Sum, cell(k, k, k + 1), k, first, last - 1))
    return found + ([cell(last, last, high)] if last < high else [])


def _refusal() -> NoAnswerError:
    return NoAnswerError(
        "a mean with floor or ceil needs one rising linear argument, and a law with a least value"
        " whose ends are numbers",
        "give the parameters values",
    )
