"""Summing an infinite series term by term, and knowing when to stop.

Small terms do not show that the rest is small: a series may have a second hump, or a run of
zeros. So the sum stops only past every threshold of its term, after a run of small terms longer
than any period in it, and when a look far ahead finds no terms that rise again.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from math import comb

import flint
from flint import arb, fmpq

from symq.algebra.numeric import quadrature
from symq.algebra.numeric.arithmetic import (
    CannotEvaluateError,
    DivergentError,
    Function,
    UndefinedError,
    precision,
    widened,
)

SMALL_TERMS = 6
ZERO_TERMS = 200
MAX_TERMS = 2**20
HORIZON = 2**24
PATIENCE = 2**13
DIFFERENCES = 32


@dataclass(frozen=True)
class Term:
    """From ``settled`` on the term keeps one formula.

    A term that jumps or oscillates has a ``period``, or a bound on it. A smooth one has a
    ``ratio``: its next value over its value, at any index, without the work of getting there.
    """

    value: Function
    settled: int
    period: int
    ratio: Function | None


def series(term: Term, start: int, converges: bool) -> arb:
    """Unless it is known that it ``converges``, terms that do not fall are taken to diverge."""
    tolerance = arb(2) ** -(flint.ctx.prec * 3 // 5)
    total, scale, previous = arb(0), arb(0), arb(0)
    small = zeros = 0
    settled, checkpoint = term.settled, 64
    peaks = [arb(0)]  # the largest term between two checkpoints
    stop = start + (MAX_TERMS if converges else MAX_TERMS // 32)
    for index in range(start, stop):
        value = arb(term.value(fmpq(index)))
        if not value.is_finite():
            raise CannotEvaluateError("a term could not be computed")
        total += value
        magnitude = value.abs_upper()
        scale, peaks[-1] = scale.max(magnitude), peaks[-1].max(magnitude)
        zeros = zeros + 1 if value.is_zero() else 0
        if not zeros:
            is_small = magnitude <= scale * tolerance and (term.period > 0 or magnitude <= previous)
            small, previous = small + 1 if is_small else 0, magnitude
        is_quiet = small >= SMALL_TERMS + term.period or zeros >= ZERO_TERMS + 2 * term.period
        if is_quiet and index >= settled:
            settled = _past_last_rise(term.ratio, index) if term.ratio and not zeros else index
            if settled == index:
                return widened(total, scale * tolerance * (index - start + 1) * 16)
            if settled > stop:
                break
        if index - max(start, term.settled) == checkpoint:
            checkpoint *= 2
            if not (term.ratio and _falls_in_the_end(term.ratio)):
                slow = None if term.period else _slow_series(term, index + 1, total, converges)
                if slow is not None:
                    return slow
                if checkpoint > PATIENCE and _is_out_of_reach(*peaks[-3:]):
                    break
            peaks.append(arb(0))
    raise CannotEvaluateError("the series converges too slowly")


def _is_out_of_reach(first: arb, second: arb, third: arb) -> bool:
    """Whether terms that are an octave apart follow a power that falls too slowly to add up."""
    return bool(third > second / 32 and abs(third * first / second**2 - 1) < 0.02)


def _falls_in_the_end(ratio: Function) -> bool:
    try:
        return bool(0 < abs(ratio(fmpq(HORIZON))) < 0.9999)
    except (UndefinedError, CannotEvaluateError):
        return False


def _past_last_rise(ratio: Function, index: int) -> int:
    """An index past the last place ahead where the terms rise; ``index`` if there is none."""
    found, place = index, max(index, 8)
    while (place := 2 * place) < HORIZON:
        try:
            if abs(ratio(fmpq(place))) > 1:
                found = 2 * place
        except (UndefinedError, CannotEvaluateError):
            continue
    return found


def _slow_series(term: Term, index: int, head: arb, converges: bool) -> arb | None:
    """The sum, if the terms fall like a power of the index; None if they fall faster."""
    far = max(abs(index), 1) * 8
    values = [[arb(term.value(fmpq(n + step))) for step in (0, 1)] for n in (far, 2 * far)]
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
        estimate = _levin(term.value, index, head)
        if estimate.rel_accuracy_bits() <= 70 and not alternating and index > 8 * DIFFERENCES:
            with suppress(UndefinedError, CannotEvaluateError):
                estimate = head + _gregory(term.value, index)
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
        return widened(
            head + estimates[1],
            (abs(estimates[1] - estimates[0]) + abs(estimates[1]) * share) * 1000,
        )


def _gregory(term: Function, index: int) -> arb:
    """The tail from ``index`` on, as an integral plus differences. Logarithms defeat Levin."""
    total = quadrature.integral(term, fmpq(index), None)
    with precision(flint.ctx.prec + 2 * DIFFERENCES):
        differences = [arb(term(fmpq(index + j))) for j in range(DIFFERENCES)]
        weights = [fmpq(1)]  # the coefficients of x/ln(1 + x)
        while differences:
            weights.append(sum(w * (-1) ** j / (j + 2) for j, w in enumerate(reversed(weights))))
            last = weights[-1] * differences[0]
            total += last
            differences = [after - before for before, after in pairwise(differences)]
    return widened(total, last * 1000)
