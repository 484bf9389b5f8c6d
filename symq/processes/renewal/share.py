"""The share of time that one of two alternating periods takes, by the renewal-reward argument."""

import sympy as sp

from symq.algebra.nodes import Ratio, terms
from symq.derivation.chain import Chain
from symq.distributions.variate import Variate


def long_run_share(first: Variate, second: Variate, head: sp.Expr, state: str) -> Chain:
    """Write ``head = E[first]/(E[first] + E[second])`` in the current section.

    The caller knows that the cycles are independent and alike, with a finite mean. No moment is
    derived and nothing is defined, so the equation may be solved for a mean. ``state`` says what
    holds in the first period, as "the server is busy" does.
    """
    argument, n = first.argument, first.setting.n
    argument.say(
        "A cycle lasts {}, and {} for the part {} of it. The cycles are independent and alike. By "
        "the strong law of large numbers, {} cycles take about {} in all, of which about {} goes "
        "to that part, and the unfinished cycle matters ever less. So in the long run {} for this "
        "share of the time:",
        terms(first.symbol, second.symbol),
        state,
        first.symbol,
        n,
        n * terms(first.E(), second.E()),
        n * first.E(),
        state,
    )
    share = Ratio(first.E(), terms(first.E(), second.E()))
    return Chain(argument, head).cited(share, "renewal-reward theorem")
