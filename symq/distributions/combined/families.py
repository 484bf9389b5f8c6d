"""The names of the laws that are made of others, and the checks of their arguments."""

from functools import partial

import sympy as sp

from symq.algebra.trees import relation
from symq.distributions.combined import phase_families  # noqa: F401
from symq.distributions.combined.extremes import extreme_of
from symq.distributions.combined.mixture import mixture
from symq.distributions.combined.parts import sign_of
from symq.distributions.combined.random_sum import RandomSum
from symq.distributions.combined.residual import Residual
from symq.distributions.combined.scaled import scaled
from symq.distributions.combined.sums import copies, sum_of
from symq.distributions.combined.truncated import Truncated
from symq.distributions.families.discrete import deterministic, finite
from symq.distributions.families.general import General
from symq.distributions.law import Law
from symq.distributions.reading import Arguments
from symq.distributions.registry import family
from symq.rendering.text import TEXT

ZERO = sp.S.Zero


def _laws(given: Arguments) -> list[Law]:
    return [given.law("laws", text) for text in given.texts("laws")]


def _require_not_negative(given: Arguments, law: Law, noun: str) -> None:
    low = law.support.low
    given.require(
        sp.false if low is -sp.oo else relation(low, ">=", ZERO),
        f"{noun} cannot be negative, and this law has negative values",
    )


@family("Sum", "*laws", aliases=["Convolution"], keywords=["copies"])
def _sum(given: Arguments) -> Law:
    law = sum_of(_laws(given))
    return copies(law, given.whole("copies")) if "copies" in given else law


@family("Mixture", "probabilities", "*laws", aliases=["Mix"])
def _mixture(given: Arguments) -> Law:
    weights, laws = given.weights("probabilities"), _laws(given)
    if len(weights) != len(laws):
        raise given.refusal(
            f"there are {len(weights)} probabilities for {len(laws)} laws",
            "give one for each, as in Mixture([p, 1-p], [Deterministic(0), Exponential(mu)])",
        )
    return mixture(weights, laws)


@family("Residual", "law", aliases=["Equilibrium"])
def _residual(given: Arguments) -> Law:
    law = given.law("law")
    _require_not_negative(given, law, "a lifetime")
    return Residual(law)


@family("RandomSum", "count", "term", aliases=["Compound"])
def _random_sum(given: Arguments) -> Law:
    count, term = given.law("count"), given.law("term")
    if not (count.support.is_count or isinstance(count, General)):
        raise given.refusal(
            "the number of terms must have a law on the whole numbers",
            "it comes first, as in RandomSum(Poisson(a), Exponential(mu))",
        )
    _require_not_negative(given, count, "the number of terms")
    if count.support.high == 0 or term.support.low == term.support.high == 0:
        return deterministic(ZERO)
    return RandomSum(count, term)


def _extreme(kind: type, given: Arguments) -> Law:
    return extreme_of(kind, _laws(given), given.whole("copies") if "copies" in given else sp.S.One)


family("Min", "*laws", aliases=["Minimum"], keywords=["copies"])(partial(_extreme, sp.Min))
family("Max", "*laws", aliases=["Maximum"], keywords=["copies"])(partial(_extreme, sp.Max))


@family("Scaled", "law", "factor", "shift")
def _scaled(given: Arguments) -> Law:
    law = given.law("law")
    factor = finite(given, "factor") if "factor" in given or "shift" not in given else sp.S.One
    if factor != 0 and not sign_of(factor):
        given.require(relation(factor, ">", ZERO), "the sign of the factor must be known")
    return scaled(law, factor, finite(given, "shift") if "shift" in given else ZERO)


@family("Truncated", "law", "low", "high")
def _truncated(given: Arguments) -> Law:
    law = given.law("law")
    low = given.formula("low") if "low" in given or "high" not in given else -sp.oo
    high = given.formula("high") if "high" in given else sp.oo
    problem = f"the lower end {TEXT(low)} must be less than the upper end {TEXT(high)}"
    if low is sp.oo or high is -sp.oo:
        raise given.refusal(problem)
    if low is not -sp.oo and high is not sp.oo:
        given.require(relation(low, "<", high), problem)
    truncated = Truncated(law, low, high)
    left = truncated.support
    if left.low.is_number and left.high.is_number:
        has_room = left.low < left.high if left.is_continuous else left.low <= left.high
        given.require(has_room, "the law gives the interval the probability 0")
    return law if (low, high) == (-sp.oo, sp.oo) else truncated
