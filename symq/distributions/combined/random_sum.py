"""The sum of a random number of independent copies. Everything follows by conditioning on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, terms
from symq.algebra.trees import raw, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.combined.mixture import weighted
from symq.distributions.combined.parts import (
    DISTRIBUTION,
    MGF,
    MOMENTS,
    PGF,
    Given,
    Invertible,
    Transform,
    begin,
    family_of,
    is_phase_type,
    parts_of,
    product,
    range_of,
    sign_of,
)
from symq.distributions.combined.stretches import with_masses_listed
from symq.distributions.combined.sums import (
    by_patterns,
    falling,
    first_infinite,
    infinite_sum,
    sum_of_so_many,
)
from symq.distributions.law import Law, Shape, Support
from symq.distributions.questions.lines import finished, written_out
from symq.distributions.questions.summaries import variance
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_CONDITIONED = 6
ZERO = sp.S.Zero


@dataclass(frozen=True)
class RandomSum(Invertible):
    count: Law
    term: Law

    is_compound: ClassVar[bool] = True

    @property
    def name(self) -> Text:
        return Text("compound {}", self.count.name)

    @property
    def support(self) -> Support:
        count, term = self.count.support, self.term.support

        def end(value: sp.Expr, outward: int) -> sp.Expr:
            if value == 0:
                return ZERO
            if not (sign := sign_of(value)):
                return outward * sp.oo
            times = count.high if sign == outward else count.low
            return sign * sp.oo if times is sp.oo or value.is_infinite else times * value

        is_continuous = term.is_continuous and sign_of(count.low) > 0
        return Support(
            end(term.low, -1), end(term.high, 1), term.is_count, is_continuous, term.span
        )

    @property
    def rate(self) -> sp.Expr | None:
        """With a geometric count, each exponential term is the last with one probability."""
        family, parameters = family_of(self.count)
        if self.term.rate is None or family != "geometric" or self.count.support.low != 1:
            return None
        return parameters[0] * self.term.rate

    @property
    def kendall(self) -> str:
        return "G" if self.rate is None else "M"

    @property
    def is_known(self) -> bool:
        return self.count.is_known and self.term.is_known

    def parts(self, x: Variate) -> tuple[Variate, Variate]:
        (term,) = parts_of(x, [self.term])
        if isinstance(self.count, Given):
            return self.count.variate, term
        return x.part(self.count, *(("K", "M", "J") if x.noun else ("N", "K", "M"))), term

    def introduce(self, x: Variate) -> None:
        count, term = self.parts(x)
        x.argument.say(
            "{} is the sum of {} copies of {}, which are independent of each other and of the "
            "whole number {}. An empty sum is 0.",
            *(x.subject, count.symbol, term.symbol, count.symbol),
        )
        count.introduce()
        term.introduce()

    def moment(self, x: Variate, order: int) -> Known:
        count, term = self.parts(x)
        infinite = [known for part in (count, term) if (known := first_infinite(part, order))]
        begin(x, MOMENTS)
        if infinite:
            return infinite_sum(x, order, infinite, [term])
        if order == 1:
            given = product(count.symbol, term.E())
            x.argument.say("Given {}, the mean of {} is {}. So", count.symbol, x.symbol, given)
            line = product(count.E(), term.E())
        else:
            x.argument.say(
                "Given {}, expand the power of the sum, and group the products by how many "
                "different copies they hold. Then take the mean over {}:",
                *(count.symbol, count.symbol),
            )
            line = by_patterns(term, order, lambda j: _falling_moment(count, j))
        return Chain(x.argument, x.E(order)).by_theorem(line, "total expectation").finished()

    def variance(self, x: Variate) -> Known | None:
        count, term = self.parts(x)
        if first_infinite(count, 2) or first_infinite(term, 2):
            return None
        of_count, of_term = variance(count), variance(term)
        begin(x, MOMENTS)
        x.argument.say(
            "Given {}, the mean of {} is {} and its variance is {}. The variance is the mean of "
            "the conditional variance plus the variance of the conditional mean:",
            *(count.symbol, x.symbol),
            *(product(count.symbol, term.E()), product(count.symbol, of_term.name)),
        )
        line = terms(product(count.E(), of_term.name), product(of_count.name, term.E() ** 2))
        chain = Chain(x.argument, Measure("Var", x.symbol))
        return chain.by_theorem(line, "the conditional variance formula").finished()

    def transformed(self, x: Variate, kind: Transform) -> Known:
        count, term = self.parts(x)
        inner = kind.of(term)
        is_unbounded = kind is MGF or not x.argument.scope.proves(self.term.support.low, ">=", ZERO)
        outer = (MGF if is_unbounded else PGF).of(count)
        begin(x, kind.topic)
        x.argument.say(
            "Given {}, the transform is {}. Its mean over {} is a transform of {}:",
            *(count.symbol, raw(sp.Pow, inner.name, count.symbol), count.symbol, count.symbol),
        )
        line, when = count.G(inner.name), range_of(x, [inner])
        if is_unbounded:
            line, value = count.M(sp.log(inner.name)), written_out(x.argument, inner.name)
            finite = tuple(_at_logarithm(c, x.setting.t, value) for c in range_of(x, [outer]))
            if finite and kind is not MGF:
                raise NoAnswerError(
                    f"{TEXT(term.symbol)} may be negative, so this transform need not be finite",
                    "ask for mgf, whose range is stated, or for moments",
                )
            when += finite
        chain = Chain(x.argument, kind.name(x), when).by_theorem(line, "total expectation")
        return finished(chain.substituted())  # the outer transform first, and then the inner one

    def is_inverted(self, x: Variate) -> bool:
        high = self.count.support.high
        is_few = high.is_Integer and high <= MAX_CONDITIONED
        return (
            not is_few
            or is_phase_type(self.term)
            or (self.term.support.is_count and self.term.support.low == 0)
        )

    def built(self, x: Variate) -> Shape:
        count, term = self.parts(x)
        counts, weights = zip(*with_masses_listed(count).atoms, strict=True)
        shapes = [
            sum_of_so_many(x, term, k).shape() if k else Shape(atoms=((ZERO, sp.S.One),))
            for k in counts
        ]
        begin(x, DISTRIBUTION)
        x.argument.say(
            "Condition on {}. The law of each sum counts with the probability of its length.",
            count.symbol,
        )
        return weighted(weights, shapes)


def _at_logarithm(condition: Boolean, t: sp.Symbol, value: sp.Expr) -> Boolean:
    """The condition on t, for t = log(value)."""
    if condition.lhs == t and t not in condition.rhs.free_symbols:
        return relation(value, condition.rel_op, sp.exp(condition.rhs))
    return replace(condition, {t: sp.log(value)})


def _falling_moment(count: Variate, j: int) -> sp.Expr:
    """The mean of N (N - 1) ... (N - j + 1), in the moments of N."""
    powers = sp.Poly(falling(count.symbol, j), count.symbol).terms()
    return terms(*(c * count.E(k) for (k,), c in powers))
