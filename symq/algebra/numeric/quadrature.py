"""The integral of a numerical function. Its error is estimated, not bounded.

A change of variable spreads the range over the whole line, on a logarithmic scale at each end. That
tames a singular end and a heavy tail, and makes the scale of the parameters a mere shift. Balls do
not underflow, so even a very narrow peak can be climbed from afar. The trapezoidal rule then works
outwards from the peak, in steps that start at its width and grow exponentially.
"""

import math
from collections.abc import Callable

import flint
from flint import arb

from symq.algebra.numeric.arithmetic import (
    CannotEvaluateError,
    DivergentError,
    Function,
    Number,
    UndefinedError,
    widened,
)

GRID = sorted({0.1, *(s * (1.45**k - 0.3) for k in range(19) for s in (1, -1))})
GOLDEN = (3 - math.sqrt(5)) / 2
MAX_REACH = 2.0**24
MAX_LEVELS = 9
MAX_CLIMB = 200
MAX_BITS = 8000
MAX_BITS_UNSETTLED = 400  # more bits do not help where more points are needed

Spread = Callable[[arb], arb]


def integral(function: Function, low: Number | None, high: Number | None) -> arb:
    """An end of None is infinite."""
    if low is None and high is None:
        return integral(function, None, arb(0)) + integral(function, arb(0), None)
    if flint.ctx.prec > MAX_BITS:
        raise CannotEvaluateError("the integral cannot be computed so precisely")
    spread = _spread(function, low, high)
    return _trapezoids(spread, *_peak(spread))


def _spread(function: Function, low: Number | None, high: Number | None) -> Spread:
    """A function on the whole line with the same integral."""

    def on_half_line(v: arb) -> arb:
        distance = v.exp()
        return function(high - distance if low is None else low + distance) * distance

    def on_interval(v: arb) -> arb:
        share = 1 / (1 + abs(v).exp())
        distance = (high - low) * share  # type: ignore[operator]
        return function(high - distance if v > 0 else low + distance) * distance * (1 - share)

    chosen = on_half_line if low is None or high is None else on_interval

    def spread(v: arb) -> arb:
        """Far out, a point cannot be told from the end, or a value is beyond even a ball."""
        try:
            return arb(chosen(v))
        except (UndefinedError, CannotEvaluateError):
            if abs(v) < 40:
                raise
            return arb("nan")

    return spread


def _height(value: arb) -> arb:
    """The size of a value, where one that was lost in rounding counts as the least."""
    return abs(value.mid()) if value.is_finite() and not value.contains(0) else arb(0)


def _peak(spread: Spread) -> tuple[arb, arb]:
    """Roughly the place of the largest value, and the distance at which it falls by a factor e."""
    heights = [_height(spread(arb(v))) for v in GRID]
    best = max(range(len(GRID)), key=heights.__getitem__)
    if heights[best] == 0:
        return arb(0), arb(1)
    index = min(max(best, 1), len(GRID) - 2)
    left, top, right = ((arb(GRID[i]), heights[i]) for i in (index - 1, index, index + 1))
    for _ in range(MAX_CLIMB):
        if best != index or not top[1] > 3 * min(left[1], right[1]) or right[0] - left[0] < 1e-30:
            break
        far = right if right[0] - top[0] > top[0] - left[0] else left
        place = (top[0] + (far[0] - top[0]) * GOLDEN).mid()
        probe = (place, _height(spread(place)))
        inner = sorted((top, probe), key=lambda point: point[0])
        is_left = inner[0][1] > inner[1][1] or (inner[0][1] == inner[1][1] and inner[0] is top)
        left, top, right = (left, *inner) if is_left else (*inner, right)
    return top[0], min((right[0] - left[0]).mid(), arb(1))


def _trapezoids(spread: Spread, centre: arb, width: arb) -> arb:
    tolerance = arb(2) ** -min(flint.ctx.prec * 3 // 8, 400)

    def term(t: float) -> arb:
        sinh, cosh = arb(t).sinh_cosh()
        return spread(centre + width * sinh) * cosh * width

    values, lost = _outwards(term, tolerance / 1024, float(width))
    first, last, step = min(values), max(values), 0.5
    total, size = sum(values.values(), arb(0)) * step, sum(map(abs, values.values())) * step
    for level in range(MAX_LEVELS):
        count, step = round((last - first) / step), step / 2
        added = [term(first + (2 * i + 1) * step) for i in range(count)]
        added = [value for value in added if value.is_finite()]
        before, total = total, total / 2 + sum(added) * step
        size = size / 2 + sum(map(abs, added)) * step
        error = abs(total.mid() - before.mid())
        if level and not error > max((size * tolerance).mid(), lost, 4 * total.rad()):
            break
    else:
        if error > size / 1000 or flint.ctx.prec > MAX_BITS_UNSETTLED:
            raise CannotEvaluateError("the integral could not be computed")
    return widened(total, 4 * (error + lost) + size * tolerance / 16)


def _outwards(
    term: Callable[[float], arb], negligible: arb, width: float
) -> tuple[dict[float, arb], arb]:
    """The terms in steps of 1/2 for as far as they matter, and the size of what is left out."""
    values, lost = {0.0: term(0.0)}, arb(0)
    if not values[0.0].is_finite():
        raise CannotEvaluateError("the integrand could not be computed")
    largest = _height(values[0.0])
    for direction in (0.5, -0.5):
        t, quiet = 0.0, 0
        while quiet < 2:
            value = term(t + direction)
            is_lost = not value.is_finite() or (
                largest > 0 and value.rad() > largest / 1000 and value.contains(0)
            )
            if is_lost or width * abs(math.sinh(t)) > MAX_REACH:
                if _height(values[t]) >= largest > 0:
                    raise DivergentError("the integral diverges")
                lost += _edge(term, t, direction, values[t], values)
                break
            t += direction
            values[t], largest = value, max(largest, _height(value))
            quiet = 0 if value.abs_upper() > largest * negligible else quiet + 1
    return values, lost.abs_upper()


def _edge(
    term: Callable[[float], arb], t: float, step: float, last: arb, values: dict[float, arb]
) -> arb:
    """A bound on the terms beyond the last that can be computed, which lies within a step of t."""
    values[t + step] = arb(0)
    for _ in range(6):
        step /= 2
        value = term(t + step)
        if value.is_finite() and (value.abs_upper() <= last.abs_upper()):
            t, last = t + step, value
    return last.abs_upper()
