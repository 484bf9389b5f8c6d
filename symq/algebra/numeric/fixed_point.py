"""The least fixed point of an increasing convex function, such as a PGF."""

import flint
from flint import arb, fmpq

from symq.algebra.numeric.arithmetic import CannotEvaluateError, Function, widened

MAX_STEPS = 600


def least_fixed_point(function: Function) -> arb:
    """By secants from 0. On a convex function they rise to the least root and never pass it."""
    earlier = arb(0)
    gap_before = arb(function(fmpq(0)))
    x = gap_before.mid()
    for _ in range(MAX_STEPS):
        gap = arb(function(x)) - x
        slope = (gap_before - gap) / (x - earlier)
        if gap.contains(0) or abs(gap) < x * arb(2) ** (8 - flint.ctx.prec):
            return widened(x, 4 * gap / (slope if slope > 0 else 1) + gap_before.rad())
        if not slope > 0:
            break
        earlier, gap_before, x = x, gap, (x + gap / slope).mid()
    raise CannotEvaluateError("no fixed point was found")
