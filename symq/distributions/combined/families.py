"""The names of the laws that are made of others, and the checks of their arguments."""

import sympy as sp

from symq.algebra.trees import relation
from symq.distributions.combined import phase_families  # noqa: F401
from symq.distributions.combined.mixture import mixture
from symq.distributions.combined.residual import Residual
from symq.distributions.combined.sums import copies, sum_of
from symq.distributions.law import Law
from symq.distributions.reading import Arguments
from symq.distributions.registry import family

ZERO = sp.S.Zero


def _laws(given: Arguments) -> list[Law]:
    return [given.law("laws", text) for text in given.texts("laws")]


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
    low = law.support.low
    given.require(
        sp.false if low is -sp.oo else relation(low, ">=", ZERO),
        "a lifetime cannot be negative, and this law has negative values",
    )
    return Residual(law)
