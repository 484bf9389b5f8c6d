"""Limits and derivatives of numerical functions.

Their errors are estimated, not bounded, and each estimate is widened before it goes into the ball.
"""

from math import comb

import flint
from flint import arb, fmpq

from symq.algebra.numeric.arithmetic import (
    CannotEvaluateError,
    DivergentError,
    Function,
    Number,
    precision,
    widened,
)


def limit(function: Function, point: Number | None, direction: int) -> arb:
    """The limit from above (1) or below (-1); at a ``point`` of None, x goes to ±infinity."""
    bits = flint.ctx.prec
    with precision(8 * bits):
        steps = [fmpq(2**k + odd) for k, odd in ((bits // 2, 1), (bits * 3 // 5, 4), (bits, 7))]
        places = [direction * step if point is None else point + direction / step for step in steps]
        *near, nearest = (arb(function(place)) for place in places)
        first, second = (abs(value - nearest).abs_upper() for value in near)
        if second > first / 4 and second > (1 + abs(nearest)) * arb(2) ** -bits:
            if abs(nearest) > 2 * abs(near[1]) > 4 * abs(near[0]) > 4:
                raise DivergentError("the values grow without bound")
            raise CannotEvaluateError("the values do not settle")
        return widened(nearest, (first + second) * 16)


def derivative(function: Function, point: Number, order: int) -> arb:
    """By central differences of two step sizes."""
    function(point)  # the differences alone would step over a pole
    bits = flint.ctx.prec
    with precision(bits * (order + 2) * 2 // 3):
        coarse, fine = (
            arb(
                sum(
                    (-1) ** j * comb(order, j) * function(point + (order - 2 * j) * step)
                    for j in range(order + 1)
                )
            )
            / (2 * step) ** order
            for step in (fmpq(1, 2 ** (bits * 3 // 10)), fmpq(1, 2 ** (bits // 3)))
        )
        return widened(fine, (coarse - fine) * 16)
