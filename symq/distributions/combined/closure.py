"""Sums that stay in the family of their terms. The family is guessed, and a transform proves it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp

from symq.derivation.chain import Chain, by
from symq.distributions.combined.parts import DISTRIBUTION, LST, PGF, begin, own_part
from symq.distributions.families.continuous import erlang, gamma, normal
from symq.distributions.families.discrete import binomial, negative_binomial, poisson
from symq.distributions.law import Law, Shape
from symq.distributions.questions.lines import written_out
from symq.distributions.variate import Variate

ONE = sp.S.One

Member = tuple[Callable[..., Law], tuple[sp.Expr, ...], tuple[sp.Expr, ...]]
"""A family, the parameters that add up, and those that all terms must share."""


def _by_variance(mean: sp.Expr, variance: sp.Expr) -> Law:
    return normal(mean, sp.sqrt(variance))


def _member(law: Law) -> Member | None:
    match getattr(law, "family", None), getattr(law, "parameters", ()):
        case "exponential", (rate,):
            return erlang, (ONE,), (rate,)
        case "Erlang", (phases, rate):
            return erlang, (phases,), (rate,)
        case "gamma", (shape, rate):
            return gamma, (shape,), (rate,)
        case "normal", (mean, sd):
            return _by_variance, (mean, sd**2), ()
        case "Poisson", (mean,):
            return poisson, (mean,), ()
        case "Bernoulli", (p,):
            return binomial, (ONE,), (p,)
        case "binomial", (trials, p):
            return binomial, (trials,), (p,)
        case "geometric", (p,) if law.support.low == 1:
            return negative_binomial, (ONE,), (p,)
        case "negative binomial", (successes, p):
            return negative_binomial, (successes,), (p,)
    return None


def guess(laws: Sequence[Law], copies: sp.Expr = ONE) -> Law | None:
    """The named law that the sum of so many copies of each should have, if there is one."""
    members = [member for law in laws if (member := _member(law))]
    families = {family for family, _, _ in members}
    families -= {erlang} if gamma in families else set()
    if len(members) < len(laws) or len(families) > 1 or len({m[2] for m in members}) > 1:
        return None
    totals = (copies * sp.Add(*each) for each in zip(*(m[1] for m in members), strict=True))
    return families.pop()(*totals, *members[0][2])


def recognized(x: Variate, law: Law) -> Shape:
    """The shape of the law, once ``x`` is seen to have its transform."""
    argument, kind = x.argument, PGF if x.law.support.is_count else LST
    own, twin = kind.of(x), own_part(x, law, "twin")
    begin(x, DISTRIBUTION)
    argument.say("To find the law with the transform {}, try a variable {}.", own.step, twin.symbol)
    twin.introduce()
    other = kind.of(twin)
    begin(x, DISTRIBUTION)
    with argument.locally(*kind.region(x)):
        chain = Chain(argument, other.name).equals(own.name, by(own.step, other.step))
        chain.steps[-1].claim = written_out(argument, other.name), written_out(argument, own.name)
    argument.say("A transform determines its law, so {} has the law of {}.", x.symbol, twin.symbol)
    return twin.shape()
