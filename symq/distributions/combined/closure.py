"""Sums that stay in the family of their terms. The family is guessed, and a transform proves it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import terms
from symq.algebra.trees import big, evaluated, replace
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.distributions.combined.parts import (
    DISTRIBUTION,
    LST,
    PGF,
    Invertible,
    begin,
    family_of,
    product,
)
from symq.distributions.families.continuous import erlang, gamma, normal
from symq.distributions.families.discrete import binomial, negative_binomial, poisson
from symq.distributions.from_shape import worked
from symq.distributions.law import Law, Shape
from symq.distributions.questions.lines import written_out
from symq.distributions.variate import Variate, per_variate

ONE = sp.S.One

Member = tuple[Callable[..., Law], tuple[sp.Expr, ...], tuple[sp.Expr, ...]]
"""A family, the parameters that add up, and those that all terms must share."""


def _by_variance(mean: sp.Expr, variance: sp.Expr) -> Law:
    return normal(mean, sp.sqrt(variance))


def _member(law: Law) -> Member | None:
    match family_of(law):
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


class Recognizable(Invertible):
    """A sum that takes its shape from a named law, if it has one."""

    @abstractmethod
    def named(self) -> Law | None: ...

    def shape(self, x: Variate) -> Shape:
        law = self.named()
        return law.shape(_recognized(x, law)) if law else super().shape(x)

    def density(self, x: Variate, point: sp.Expr) -> Known:
        law = self.named()
        return law.density(_recognized(x, law), point) if law else super().density(x, point)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        law = self.named()
        return law.mass(_recognized(x, law), point) if law else super().mass(x, point)


@per_variate
def _recognized(x: Variate, law: Law) -> Variate:
    """The same variable with the named law, once it is seen to have the transform of that."""
    argument, kind = x.argument, PGF if x.law.support.is_count else LST
    own, named = kind.of(x), changed(x, law=law)
    begin(x, DISTRIBUTION)
    argument.say("The form of {} suggests the {} law, whose transform is", own.step, law.name)
    with argument.locally(*kind.region(x)):
        chain = Chain(argument, _transform(named, kind.variable(x)))
        worked(chain, x.setting, argument.scope)
        claim = evaluated(chain.current), written_out(argument, own.name)
        chain.standing_for(own.name, claim, by(own.step))
    argument.say("A transform determines its law.")
    law.introduce(named)
    return named


def _transform(x: Variate, v: sp.Symbol) -> sp.Expr:
    """The sum or the integral that defines the transform of a named law."""
    shape, (t, u, n, k) = x.law.shape(x), (x.setting.t, x.setting.u, x.setting.n, x.setting.k)
    return terms(
        *(product(p, v**value) for value, p in shape.atoms),
        *(
            big(sp.Sum, product(v**k, replace(p.formula, {n: k})), k, p.low, p.high)
            for p in shape.masses
        ),
        *(
            big(sp.Integral, product(sp.exp(-v * u), replace(p.formula, {t: u})), u, p.low, p.high)
            for p in shape.densities
        ),
    )
