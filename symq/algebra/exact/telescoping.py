"""Hypergeometric terms: their parameters, and what part of a sum telescopes.

If t(k+1)/t(k) = A(k)/B(k), then for every polynomial Q the term (Q(k+1) A(k) - Q(k) B(k-1)) t(k)
is the difference of Q(k) B(k-1) t(k). Reducing a polynomial weight by those terms leaves a
remainder of low degree, and only the remainder needs a sum.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from symq.algebra.exact.facts import Facts
from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.exact.ranges import shifted

MAX_WEIGHT_DEGREE = 60


@dataclass(frozen=True)
class Parameters:
    """The ratio of terms is ``argument * prod(k + upper) / prod(k + lower)``."""

    argument: Frac
    upper: list[Frac]
    lower: list[Frac]


@dataclass(frozen=True)
class Reduction:
    """weight t = difference of (certificate t) + sum of multiples[i] known[i] t + remainder t."""

    certificate: Frac
    multiples: list[Frac]
    remainder: Frac


def term_ratio(facts: Facts, term: Frac, index: int) -> Frac | None:
    """t(k+1)/t(k), if that is a rational function of k."""
    ratio = shifted(facts, term, index, 1) / term
    return None if facts.field.functions_of(index, ratio) else ratio


def parameters(ratio: Frac, index: int) -> Parameters | None:
    """None unless the ratio has only linear factors in the index."""
    argument, upper, lower = ratio, list[Frac](), list[Frac]()
    for factor, k in ratio.factored()[1]:
        if factor.degree(index) > 1:
            return None
        if factor.degree(index) == 1:
            slope = factor.coefficient(index, 1)
            argument /= (factor / slope) ** k
            (upper if k > 0 else lower).extend([factor.coefficient(index, 0) / slope] * abs(k))
    return Parameters(argument, upper, lower)


def asymptotics(ratio: Frac, index: int) -> tuple[int, Frac, Frac]:
    """(d, x, h) such that the rational function is x k^d (1 - h/k + O(1/k^2)) for large k."""
    degree, lead, decay = 0, ratio**0, ratio * 0
    for poly, direction in ((Frac(ratio.num), 1), (Frac(ratio.den), -1)):
        top = poly.degree(index)
        first = poly.coefficient(index, top)
        degree, lead = degree + direction * top, lead * first**direction
        if top:
            decay -= poly.coefficient(index, top - 1) / first * direction
    return degree, lead, decay


def reduce_weight(
    facts: Facts, weight: Frac, ratio: Frac, index: int, known: Sequence[Frac] = ()
) -> Reduction:
    """Reduce a polynomial weight, using also the weights whose sums are ``known``."""
    position, zero = facts.field.generator(index), facts.field.number(0)
    above, below = Frac(ratio.num), shifted(facts, Frac(ratio.den), index, -1)
    top = max(poly.degree(index) for poly in (weight, *known))
    if top > MAX_WEIGHT_DEGREE:
        raise NoNormalFormError("a weight of too high a degree")

    # Each row is a polynomial, followed by its certificate and its multiples of ``known``.
    pivots: dict[int, list[Frac]] = {}

    def reduced(row: list[Frac]) -> list[Frac]:
        for degree in range(row[0].degree(index), -1, -1):
            if degree in pivots and (factor := row[0].coefficient(index, degree)):
                row = [a - b * factor for a, b in zip(row, pivots[degree], strict=True)]
        return row

    blank = [zero] * len(known)
    rows = [
        [(position + 1) ** j * above - position**j * below, position**j * below, *blank]
        for j in range(top + 2)
    ]
    rows += [[poly, zero, *blank[:i], zero + 1, *blank[i + 1 :]] for i, poly in enumerate(known)]
    for row in map(reduced, rows):
        if row[0]:
            lead = row[0].coefficient(index, row[0].degree(index))
            pivots[row[0].degree(index)] = [entry / lead for entry in row]
    remainder, certificate, *multiples = reduced([weight, zero, *blank])
    return Reduction(-certificate, [-multiple for multiple in multiples], remainder)
