"""Integrals, limits and derivatives of numerical functions.

Their errors are estimated, not bounded, and each estimate is widened before it goes into the ball.
"""

from math import comb

import flint
import mpmath
from flint import arb, fmpq

from symq.algebra.numeric.arithmetic import (
    CannotEvaluateError,
    DivergentError,
    Function,
    Number,
    precision,
    widened,
)


def integral(function: Function, low: Number | None, high: Number | None) -> arb:
    """An end of None is infinite. Two subdivisions must agree."""
    context = mpmath.MPContext()
    context.prec = flint.ctx.prec // 2

    def to_mpmath(value: Number) -> mpmath.mpf:
        ball = arb(value)
        if not ball.is_finite():
            raise CannotEvaluateError("the integrand could not be computed")
        return context.mpf(tuple(map(int, ball.mid().man_exp())))

    def to_ball(value: mpmath.mpf) -> arb:
        negative, mantissa, exponent, _ = value._mpf_
        return arb((-int(mantissa) if negative else int(mantissa), int(exponent)))

    def substituted(y: arb) -> Number:
        """The integrand on (0, 1). The ends stay exact, however near to them y comes."""
        if low is not None and high is not None:
            return function(low + (high - low) * y) * (high - low)
        x, stretch = y / (1 - y), (1 - y) ** -2
        if low is None and high is None:
            return (function(x) + function(-x)) * stretch
        return function(high - x if low is None else low + x) * stretch

    def integrand(y: mpmath.mpf) -> mpmath.mpf:
        return to_mpmath(substituted(to_ball(y))) if 0 < y < 1 else context.zero

    (first, error), (second, _) = (
        context.quad(integrand, [0, cut, 1], error=True, maxdegree=6) for cut in (0.375, 0.875)
    )
    spread = abs(first - second) + error + abs(first) * context.eps
    if abs(first) > 10**15 and spread > abs(first) / 10**6:
        raise DivergentError("the integral diverges")
    return widened(to_ball(first), to_ball(spread * 1000))


def limit(function: Function, point: Number | None, direction: int) -> arb:
    """The limit from above (1) or below (-1); at a ``point`` of None, x goes to ±infinity."""
    bits = flint.ctx.prec
    with precision(8 * bits):
        steps = [fmpq(2**k + odd) for k, odd in ((bits // 2, 1), (bits * 3 // 5, 4), (bits, 7))]
        places = [direction * step if point is None else point + direction / step for step in steps]
        *near, nearest = (arb(function(place)) for place in places)
        first, second = (abs(value - nearest).abs_upper() for value in near)
        if second > first / 4 and second > (1 + abs(nearest)) * arb(2) ** -bits:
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
