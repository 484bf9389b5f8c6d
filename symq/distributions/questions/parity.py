"""The chance that a count is even or odd, from the mean of (-1)^X."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Ratio, terms
from symq.derivation.chain import Chain
from symq.derivation.results import Known
from symq.distributions.questions.lines import finished, measure
from symq.distributions.questions.means import mean
from symq.distributions.questions.probabilities import listed_values
from symq.distributions.variate import Variate

ONE, MINUS = sp.S.One, sp.S.NegativeOne


def by_parity(x: Variate, event: Boolean, given: Boolean) -> Known | None:
    """None for any other event, and for a law whose values can be gone through."""
    remainder = x.symbol - 2 * sp.floor(x.symbol / 2)
    if not isinstance(event, sp.Eq | sp.Ne) or event.lhs != remainder or event.rhs not in (0, 1):
        return None
    if not x.law.support.is_count or listed_values(x):
        return None
    is_even = (event.rhs == 0) == isinstance(event, sp.Eq)
    alternating = mean(x, MINUS**x.symbol, given).name
    line = Ratio(terms(ONE, alternating if is_even else -alternating), sp.Integer(2))
    x.section("Distribution")
    x.argument.say(
        "Since {} is 1 where {} is even and {} where it is odd, {} is {} with probability",
        *(MINUS**x.symbol, x.symbol, MINUS, x.symbol, "even" if is_even else "odd"),
    )
    chain = Chain(x.argument, measure("P", event, given=given))
    return finished(chain.by_theorem(line, "linearity"))
