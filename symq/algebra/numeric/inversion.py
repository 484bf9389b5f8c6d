"""Numerical inversion by the trapezoidal rule, for a function that grows at most like a power.

For a Laplace transform the rule runs along a vertical line in the right half plane, where every
such transform is analytic. For a generating function it runs round a circle. A second contour
shows what the rule and the rounding cost. Only the digits that the error cannot change are given.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from itertools import count, islice

import sympy as sp
from flint import acb, arb, fmpq

from symq.algebra.nodes import FixedPoint
from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError
from symq.algebra.numeric.complex_values import Continuation
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.numeric.summation import Estimate, ripple, summed
from symq.algebra.scope import Scope
from symq.algebra.special import in_error_functions
from symq.algebra.trees import contains, free, nodes, replace

BITS, MORE_BITS = 192, 512
MOST_DIGITS, ENOUGH_DIGITS, FEWEST_DIGITS = 12, 10, 3
SHOWN_DIGITS = 6  # in the terminal
ON_LINES, ON_CIRCLES = 10, 40  # the error is taken to be so many times their difference
PROBED_TERMS = 120
MAX_SCV = 0.05  # a sum of times that vary more is smooth before the first terms run out
TINY, SMALL_POWER = 1e-13, -6


class UnresolvedError(Exception):
    """Too few digits are sure. A small value is nearer to 0 than 10 to the ``power``."""

    def __init__(self, power: int | None) -> None:
        super().__init__(power)
        self.power = power


@dataclass(frozen=True)
class Effort:
    """The rule on Re s = shift/(2t) is off by about exp(-shift) f(3t)."""

    bits: int
    shift: int
    first_terms: int
    most_terms: int


WITH_INTEGRALS = (Effort(BITS, 28, 80, 640),)
SLOW = (Effort(BITS, 46, 160, 2560), Effort(MORE_BITS, 140, 640, 640))
FAST = (Effort(BITS, 52, 400, 12800), Effort(MORE_BITS, 200, 800, 1600))


def laplace_value(transform: sp.Expr, s: sp.Symbol, time: sp.Expr) -> sp.Float:
    """The function at a positive time. At a jump it is the value on the right."""
    formula = _plain(transform)
    is_slow = contains(formula, FixedPoint, sp.uppergamma, sp.lowergamma, sp.expint)
    efforts = WITH_INTEGRALS if contains(formula, sp.Integral) else SLOW if is_slow else FAST
    found = []
    for effort in efforts:
        with working_precision(effort.bits):
            found.append(_Bromwich(Continuation(s), formula, time).estimate(effort))
            best = min(found, key=lambda estimate: estimate.error)
            if _has_digits(best, SHOWN_DIGITS + 1) or best.error > TINY:
                break
    with working_precision(MORE_BITS):
        return _sure_digits(best)


class _Bromwich:
    def __init__(self, values: Continuation, formula: sp.Expr, time: sp.Expr) -> None:
        self._values, self._formula, self._t = values, formula, _number(time)
        span = _span(formula, values.variable)
        self._steps = time / span if span else None

    def estimate(self, effort: Effort) -> Estimate:
        shift, size = effort.shift, effort.first_terms
        ripples = {k: self._ripple(shift, k) for k in self._harmonics(size * 3 // 4)}
        line, terms = self._terms(shift), list[acb]()
        found: dict[int, Estimate] = {}
        while size <= effort.most_terms:
            terms += islice(line, size - len(terms))
            unseen = sum((error for k, error in ripples.items() if k > size * 3 // 4), arb(0))
            found[size] = last = self._summed(terms, shift).widened(unseen)
            wanted = ENOUGH_DIGITS if size < 4 * effort.first_terms else SHOWN_DIGITS + 1
            if _has_digits(last, wanted) or last.error < abs(last.value) / arb(shift).exp():
                break
            size *= 2
        size = min(found, key=lambda size: found[size].error)
        other = self._summed(list(islice(self._terms(shift - 4), size)), shift - 4)
        return found[size].widened(ON_LINES * abs(found[size].value - other.value))

    def _terms(self, shift: int, start: int = 0) -> Iterator[acb]:
        path = (acb(shift, 2 * k * arb.pi()) / (2 * self._t) for k in count(start))
        scale = (arb(shift) / 2).exp() / self._t
        for k, value in enumerate(self._values.along(self._formula, path), start):
            yield (-1) ** k * scale * value / (1 if k else 2)

    def _summed(self, terms: list[acb], shift: int) -> Estimate:
        """Jumps lie at sums of delays. If the terms tell those apart, one at t is exactly there."""
        steps, size = self._steps, len(terms)
        if steps is None or not steps.is_Integer or 4 * steps > size:
            return summed(terms, None)
        step = [(2 if k else 1) / acb(shift, 2 * k * arb.pi()) for k in range(size)]
        return summed(terms, step)

    def _ripple(self, shift: int, harmonic: int) -> arb:
        start = max(harmonic - PROBED_TERMS * 3 // 5, 0)
        return ripple(list(islice(self._terms(shift, start), PROBED_TERMS)))

    def _harmonics(self, reached: int) -> list[int]:
        """The later terms that may matter, however well the first ones converge.

        Sums of a time that is nearly constant make the function ripple, with that period.
        """
        s = self._values.variable
        parts = (
            replace(node, dict.fromkeys(free(node) - {s}, sp.S.One))
            for node in dict.fromkeys(nodes(self._formula))
            if isinstance(node, sp.Expr) and s in free(node) and node.args
        )
        periods = [*map(self._periods, parts), float(self._steps or 0)]
        found = [reached - PROBED_TERMS // 8]
        for k in sorted(round(2 * n) for n in periods):
            found += [k] * (k > found[-1] + PROBED_TERMS // 8)
        return found[1:]

    def _periods(self, part: sp.Expr) -> float:
        """How many of its means fit into t, if the part is the transform of such a time."""
        try:
            values = self._values.along(part, (acb(j) / self._t for j in (1, 2, 3)))
            one, two, three = (abs(value).log() for value in values)
        except CannotEvaluateError:
            return 0
        mean, variance = abs(one - two).mid(), abs(one - 2 * two + three).mid()
        return 1 / float(mean) if mean > TINY and variance < MAX_SCV * mean**2 else 0


def _span(formula: sp.Expr, s: sp.Symbol) -> sp.Expr | None:
    """The longest time of which all delays are multiples, also those inside special functions."""
    delays = []
    for node in nodes(formula):
        if isinstance(node, sp.exp | sp.expint | sp.uppergamma | sp.lowergamma | sp.erfc):
            exponent = node.args[-1] ** (2 if isinstance(node, sp.erfc) else 1)
            delays += [sp.expand(exponent).coeff(s)] if exponent.is_polynomial(s) else []
        elif isinstance(node, sp.Integral):
            delays += node.args[1][1:]
    delays = [abs(d) for d in delays if d.is_number and d.is_finite and d != 0]
    if not delays or not all((d / delays[0]).is_Rational for d in delays):
        return None
    return reduce(sp.gcd, (d / delays[0] for d in delays)) * delays[0]


def coefficient_value(series: sp.Expr, z: sp.Symbol, n: int) -> sp.Float:
    """The coefficient of z^n, by Cauchy's formula."""
    with working_precision(BITS):
        formula, values = _plain(series), Continuation(z)
        depth = 15 if contains(formula, sp.Integral) else 40
        first, second = (
            _cauchy_sum(values, formula, n, half, depth + i)
            for i, half in enumerate((max(3 * n, 16), max(4 * n, 20) + 1))
        )
        return _sure_digits(Estimate(second.mid(), (ON_CIRCLES * abs(first - second)).mid()))


def _cauchy_sum(values: Continuation, series: sp.Expr, n: int, half: int, depth: int) -> arb:
    """With 2 ``half`` points on a circle, chosen so that later coefficients weigh 10^-depth."""
    radius = arb(10) ** fmpq(-depth, 2 * half)
    path = [radius * acb(fmpq(j, half)).exp_pi_i() for j in range(half + 1)]
    terms = [(value / z**n).real for value, z in zip(values.along(series, path), path, strict=True)]
    return (sum(terms, arb(0)) - (terms[0] + terms[-1]) / 2) / half


def _plain(formula: sp.Expr) -> sp.Expr:
    return Scope().unfold(in_error_functions(formula))


def _number(value: sp.Expr) -> arb:
    try:
        return arb(Evaluator().value(Scope().unfold(value), {}))
    except UndefinedError as error:
        raise CannotEvaluateError(str(error)) from None


def _has_digits(found: Estimate, digits: int) -> bool:
    """For the value, and for its complement too."""
    return all(found.error * 10**digits < abs(x) for x in (found.value, 1 - found.value))


def _nines(found: Estimate) -> int:
    """How many digits a probability near 1 needs before those of its complement begin."""
    rest = 1 - found.value
    return int(-float(rest.log() / arb(10).log())) if found.error < rest < 1 else 0


def _sure_digits(found: Estimate) -> sp.Float:
    """The value, to the most digits in which both ends of its interval round alike."""
    most = MOST_DIGITS + min(_nines(found), 2 * MOST_DIGITS)
    ends = (found.value - found.error, found.value + found.error)
    low, high = (Decimal(end.mid().str(most + 20, radius=False)) for end in ends)
    for digits in range(most, FEWEST_DIGITS - 1, -1):
        text = f"{low:.{digits - 1}e}"
        if low * high > 0 and text == f"{high:.{digits - 1}e}" and not _is_tie(Decimal(text)):
            return sp.Float(text, digits)
    power = max(abs(low), abs(high)).adjusted() + 1
    raise UnresolvedError(power if power <= SMALL_POWER else None)


def _is_tie(value: Decimal) -> bool:
    """Whether rounding it once more, for the terminal, could well go the wrong way."""
    return value.as_tuple().digits[SHOWN_DIGITS:] in ((5,), (5, 0), (5, 0, 0))
