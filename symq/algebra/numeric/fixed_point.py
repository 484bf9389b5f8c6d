"""The least fixed point of an increasing convex function, such as a PGF.

Secants from 0 rise to it and never pass it. A change of sign of g(x) - x then encloses it.
"""

from collections.abc import Hashable

import flint
from flint import arb, fmpq

from symq.algebra.numeric.arithmetic import CannotEvaluateError, Function, widened

MAX_REMEMBERED = 512
WIDENING = 64

_found: dict[Hashable, arb] = {}


def least_fixed_point(function: Function, key: Hashable = None) -> arb:
    """A ``key`` identifies the function. Every step of a derivation may need the same root."""
    if key is None:
        return _root(function)
    key = (key, flint.ctx.prec)
    if key not in _found:
        if len(_found) == MAX_REMEMBERED:
            _found.clear()
        _found[key] = _root(function)
    return _found[key]


def _root(function: Function) -> arb:
    start = arb(function(fmpq(0)))
    if start.is_zero():
        return start
    if start < 0:
        raise CannotEvaluateError("no fixed point was found")
    if not start > 0:
        return arb(0, float("inf"))

    def gap(x: arb) -> arb:
        return arb(function(x)) - x

    x, step, slope = _by_secants(gap, start)
    radius = 2 * (gap(x).abs_upper() / slope + x * arb(2) ** -flint.ctx.prec).abs_upper()
    for _ in range(3):
        low, high = (x - radius).mid(), (x + radius).mid()
        if 0 < low < high < 1 and gap(low) > 0 and gap(high) < 0:
            return low.union(high)
        radius *= WIDENING
    # The root is 1, or a second one is too near to be told apart: the error is an estimate.
    return widened(x, radius + WIDENING * step)


def _by_secants(gap: Function, start: arb) -> tuple[arb, arb, arb]:
    """The last point, the step that led to it, and how steeply the gap falls there."""
    x, step, before, slope = start.mid(), start.mid(), start, arb(1)
    # Near a double root each step gains only two thirds of a bit.
    for _ in range(flint.ctx.prec + 64):
        now = gap(x)
        if not now > x * arb(2) ** (4 - flint.ctx.prec):
            return x, step, slope
        fall = (before - now) / step
        if fall < 0:
            break
        if not (fall > 0 and fall.rel_accuracy_bits() > 4):
            return x, step, slope
        following = (x + now.lower() / fall.upper()).mid()
        x, step, before, slope = following, following - x, now, fall.mid()
    raise CannotEvaluateError("no fixed point was found")
