"""Series, integrals, limits and derivatives of numerical functions.

Their errors are estimated, not bounded, and each estimate is widened before it goes into the ball.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import comb

import flint
import mpmath
from flint import arb, fmpq

from symq.algebra.numeric.arithmetic import CannotEvaluateError, DivergentError, Number

Function = Callable[[Number], Number]

QUIET_TERMS = 6
MAX_TERMS = 2**20


@contextmanager
def precision(bits: int) -> Iterator[None]:
    before = flint.ctx.prec
    try:
        flint.ctx.prec = bits
        yield
    finally:
        flint.ctx.prec = before


def _widened(value: Number, error: Number) -> arb:
    return arb(value) + arb(0, arb(error).abs_upper())


def series(term: Function, start: int, settled: int, converges: bool) -> arb:
    """The sum from ``start`` on. From ``settled`` on the term keeps one formula.

    Unless the caller knows that it ``converges``, terms that fail to fall are taken to diverge.
    """
    tolerance = arb(2) ** -(flint.ctx.prec * 3 // 5)
    total, scale, previous, quiet = arb(0), arb(0), arb(0), 0
    checkpoint = 64
    for count in range(1, MAX_TERMS if converges else MAX_TERMS // 32):
        index = start + count - 1
        value = arb(term(fmpq(index)))
        if not value.is_finite():
            raise CannotEvaluateError("a term could not be computed")
        total += value
        magnitude = value.abs_upper()
        scale = scale.max(magnitude)
        small = magnitude <= scale * tolerance and magnitude <= previous
        quiet, previous = (quiet + 1 if small and index >= settled else 0), magnitude
        if quiet >= (QUIET_TERMS if scale > 0 else 200):
            return _widened(total, scale * tolerance * count * 16)
        if index - max(start, settled) == checkpoint:
            checkpoint *= 2
            slow = _slow_series(term, index + 1, total, converges)
            if slow is not None:
                return slow
    raise CannotEvaluateError("the series converges too slowly")


def _slow_series(term: Function, index: int, head: arb, converges: bool) -> arb | None:
    """The sum, if the terms fall like a power of the index; None if they fall faster."""
    far = max(abs(index), 1) * 8
    values = [[arb(term(fmpq(n + step))) for step in (0, 1)] for n in (far, 2 * far)]
    if any(value.contains(0) for pair in values for value in pair):
        return None
    near_ratio, far_ratio = (abs(second / first) for first, second in values)
    limit = 2 * far_ratio - near_ratio
    if abs(limit - 1) < 1e-4:
        decay = 4 * far * (1 / far_ratio - 1) - far * (1 / near_ratio - 1)
        alternating = values[0][0] * values[0][1] < 0
        if not decay > (0.001 if alternating else 1.001):
            if converges:
                return None
            raise DivergentError("the series diverges")
        estimate = _levin(term, index, head)
        return estimate if estimate.rel_accuracy_bits() > 70 else None
    if not converges and limit > 1 and far_ratio > near_ratio * 0.99:
        raise DivergentError("the series diverges")
    return None


def _levin(term: Function, index: int, head: arb) -> arb:
    """The head plus the tail from ``index`` on, by Levin's u-transform of two orders."""
    with precision(flint.ctx.prec + 700):
        values = [arb(term(fmpq(index + j))) for j in range(41)]
        # A shared factor's error would be magnified as if each term had its own.
        share, values = abs(values[0].rad() / values[0]), [value.mid() for value in values]
        estimates = []
        for order in (32, 40):
            partial = above = below = arb(0)
            for j, value in enumerate(values[: order + 1]):
                partial += value
                place = arb(abs(index) + j + 1)
                weight = (-1) ** j * comb(order, j) * place ** (order - 2) / value
                above, below = above + weight * partial, below + weight
            estimates.append(above / below)
        return _widened(
            head + estimates[1],
            (abs(estimates[1] - estimates[0]) + abs(estimates[1]) * share) * 1000,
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
    return _widened(to_ball(first), to_ball(spread * 1000))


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
        return _widened(nearest, (first + second) * 16)


def derivative(function: Function, point: Number, order: int) -> arb:
    """By central differences of two step sizes."""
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
        return _widened(fine, (coarse - fine) * 16)
