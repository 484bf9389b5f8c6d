"""The sum of the alternating series that the trapezoidal rule gives for Bromwich's integral.

Its terms are complex, and their real parts add up to the function at the time t. Euler's binomial
averages of the partial sums remove the waves that come from all other times. What still moves them
is the function's own spectrum near t. That is measured in the complex plane, where no phase can
hide it, and over a whole octave, which holds a harmonic of every slower ripple.
"""

import operator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import prod

import flint
from flint import acb, acb_poly, arb, fmpq

ON_MOVEMENT = 5  # a jump at t moves the averages by 0.44 of the error that it causes
ON_ORDERS, AT_A_JUMP = 100, 10  # a cusp such as x^(1/10) looks much like a jump
MAX_GAIN = 10_000  # extrapolation is blind to what happens far beyond the last term
SHARPNESS = 1e-8  # a steep rise also looks like a jump, but only to a few digits
SLOWING = 0.53  # over an octave; 1/2 at a jump
ORDERS = (8, 7, 6)


@dataclass(frozen=True)
class Estimate:
    value: arb
    error: arb

    def widened(self, error: arb) -> "Estimate":
        return Estimate(self.value, (self.error + error).mid())


def summed(terms: list[acb], step: list[acb] | None) -> Estimate:
    """``step`` holds the terms of a unit jump at t, if it is known that none lies just beside t."""
    averages = _averages(terms)
    plain = Estimate(averages[max(averages)].real.mid(), _movement(averages))
    if _is_spike(averages):
        return plain.widened(1 + abs(plain.value))
    found = [plain, _extrapolated(averages).widened(plain.error / MAX_GAIN)]
    if step:
        unit = _averages(step)
        jump = _limit(_ratios(averages, unit), ORDERS[0]).real.mid()
        rest = _extrapolated({n: average - jump * unit[n] for n, average in averages.items()})
        if rest.error < abs(jump) * SHARPNESS:
            found.append(Estimate((rest.value + jump).mid(), (AT_A_JUMP * rest.error).mid()))
    return min(found, key=lambda estimate: estimate.error)


def ripple(terms: list[acb]) -> arb:
    """The error of leaving out a stretch of later terms, whose middle is at 3/5 of them."""
    return _movement(_averages(terms))


def _averages(terms: list[acb]) -> dict[int, acb]:
    """Of the partial sums around n, for n from 2/5 to 4/5 of the number of terms.

    The binomial weights are as wide as they can be, if those that do not fit are to round to 0.
    """
    reach = len(terms) // 5
    half = max(reach, reach**2 * 7 // (5 * flint.ctx.prec))
    ratios = (arb(half - j) / (half + j + 1) for j in range(reach))
    side = list(accumulate(ratios, operator.mul, initial=arb(1)))
    weights = [*reversed(side), *side[1:]]
    total = sum(weights, arb(0))
    sums = acb_poly(list(accumulate(terms))[reach - 1 :]) * acb_poly(weights)
    return {n: (sums[n + 1] / total).mid() for n in range(2 * reach - 1, 4 * reach)}


def _movement(averages: dict[int, acb]) -> arb:
    return (ON_MOVEMENT * sum((abs(b - a) for a, b in pairwise(averages.values())), arb(0))).mid()


def _is_spike(averages: dict[int, acb]) -> bool:
    """Whether they move one way, and slow down less than at a jump. Then any value is possible."""
    moves = [b - a for a, b in pairwise(averages.values())]
    is_straight = 2 * abs(sum(moves, acb(0))) > sum(map(abs, moves), arb(0))
    return bool(is_straight and abs(moves[-1]) > SLOWING * abs(moves[0]))


def _ratios(averages: dict[int, acb], unit: dict[int, acb]) -> dict[int, acb]:
    return {n: (averages[n] - averages[m]) / (unit[n] - unit[m]) for m, n in pairwise(averages)}


def _extrapolated(averages: dict[int, acb]) -> Estimate:
    """At a kink the averages are a series in 1/n. At a jump their imaginary part has no limit."""
    best, *others = (_limit(averages, order) for order in ORDERS)
    spread = max(abs(best - other).mid() for other in others)
    return Estimate(best.real.mid(), (ON_ORDERS * spread).mid())


def _limit(values: dict[int, acb], order: int) -> acb:
    """The value at 0 of the polynomial in 1/n through so many of the values."""
    first, last = min(values), max(values)
    nodes = [first + (last - first) * j // (order - 1) for j in range(order)]
    return sum((values[n] * prod(fmpq(n, n - m) for m in nodes if m != n) for n in nodes), acb(0))
