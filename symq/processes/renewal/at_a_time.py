"""The first renewal after a time, and the age and the excess at that time.

The mean of a function of them satisfies an equation of the renewal type, in which only the term
for a first gap that outlasts the time differs.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.conditions import by_cases
from symq.algebra.integrals import integral
from symq.algebra.nodes import Factors, Ratio, terms
from symq.algebra.regimes import settled
from symq.algebra.trees import big, piecewise, relation
from symq.algebra.written import WrittenVariable
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.families.general import unknown_law
from symq.distributions.law import Law, Shape, Support
from symq.distributions.questions.lines import finished, written_out
from symq.distributions.questions.points import at_point
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.processes.renewal import function, inspection
from symq.processes.renewal.in_time import named, original, starred
from symq.processes.renewal.long_run import next_renewal, wald
from symq.processes.renewal.process import AtATime, Renewals, chance, mean_of
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
TOPIC = "The {} at a given time"


@lemma
def mean_next_renewal(process: Renewals, time: sp.Expr) -> Known:
    """It holds m at the time, if that has no value."""
    argument, length = process.argument, process.gap.moment(1)
    is_solved = length.formula is not sp.oo and function.is_solved(process, time)
    count = function.moment(process, 1, time).name if is_solved else process.m(time)
    identity = wald(process)
    argument.section("Wald's identity")
    argument.say("For this law,")
    chain = Chain(argument, mean_of(next_renewal(process, time)))
    if length.formula is sp.oo:
        return chain.cited(sp.oo, Text("{} is infinite", length.name)).result()
    return finished(chain.by_theorem(Factors(length.name, terms(count, ONE)), by(identity) or ""))


@dataclass(frozen=True)
class _Partial(Law):
    """A law of which only some properties are derived."""

    process: Renewals
    time: sp.Expr

    @property
    def name(self) -> Text:
        return Text("transient")

    @property
    def support(self) -> Support:
        return Support(is_continuous=self.process.gap.law.support.is_continuous)

    def introduce(self, x: Variate) -> None:
        """Each result says what the variable is."""

    def exceeding(self, x: Variate, head: sp.Expr, point: sp.Expr) -> Known:
        """The tail in one case."""
        return super().tail(x, point)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        argument, head = x.argument, chance(x.symbol, ">", point)
        if point != x.letter:
            return self.exceeding(x, head, point)

        def in_one_case() -> sp.Expr:
            formula = written_out(argument, self.exceeding(x, head, point).formula)
            return settled(formula, argument.scope)

        cases = argument.cases(in_one_case)
        if not cases[1:]:
            return named(argument, argument.known[head], x.tail_function(point))
        argument.say("Over the whole range,")
        value = by_cases([(case.conditions, case.result) for case in cases])
        return Chain(argument, x.tail_function(point)).defined_as(value).result()

    def shape(self, x: Variate) -> Shape:
        raise NoAnswerError(
            f"symq derives only the moments and the tail of {TEXT(x.symbol)}",
            "ask about A or R without a time, for the long run",
        )


@dataclass(frozen=True)
class NextRenewal(_Partial):
    def moment(self, x: Variate, order: int) -> Known:
        if order > 1:
            return super().moment(x, order)
        return mean_next_renewal(self.process, self.time)

    def shape(self, x: Variate) -> Shape:
        raise NoAnswerError(
            f"symq derives only the mean of {TEXT(x.symbol)}",
            f"it is {TEXT(self.time)} plus the excess R({TEXT(self.time)}); ask about that",
        )


@dataclass(frozen=True)
class Excess(_Partial):
    def moment(self, x: Variate, order: int) -> Known:
        if order == 1:
            return self._mean(x)
        gap = self.process.gap
        if (own := gap.moment(order)).formula is sp.oo:
            x.argument.section(TOPIC, x.noun)
            reason = Text("{} is infinite", own.name)
            return Chain(x.argument, x.E(order)).cited(sp.oo, reason).result()
        return _by_first_gap(x, x.E(order), (gap.symbol - x.setting.u) ** order, ZERO, gap.symbol)

    def _mean(self, x: Variate) -> Known:
        following = mean_next_renewal(self.process, self.time)
        x.argument.section("Wald's identity")
        x.argument.say("The excess {} is the time from {} to that renewal, so", x.symbol, self.time)
        chain = Chain(x.argument, x.E())
        if following.formula is sp.oo:
            return chain.cited(sp.oo, by(following.step)).result()
        return finished(chain.defined_as(terms(following.name, -self.time)))

    def exceeding(self, x: Variate, head: sp.Expr, point: sp.Expr) -> Known:
        return _by_first_gap(x, head, ONE, ZERO, self.process.gap.symbol - point)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if not self.support.is_continuous:
            return super().mass(x, point)
        head = x.mass_function(point) if point == x.letter else chance(x.symbol, "==", point)
        x.argument.section(TOPIC, x.noun)
        return Chain(x.argument, head).by_theorem(ZERO, "it has a density").result()


@dataclass(frozen=True)
class Age(_Partial):
    @property
    def support(self) -> Support:
        return Support()

    def moment(self, x: Variate, order: int) -> Known:
        return _by_first_gap(x, x.E(order), x.setting.u**order, ZERO, self.process.gap.symbol)

    def exceeding(self, x: Variate, head: sp.Expr, point: sp.Expr) -> Known:
        """Inversion gives P(A(t) >= y), which is the same below the time itself."""
        gap = self._continuous_gap(x)
        if x.argument.scope.holds(point, "<", self.time):
            return _by_first_gap(x, head, ONE, point, gap.symbol)
        x.argument.section(TOPIC, x.noun)
        return Chain(x.argument, head).defined_as(ZERO, "the age is at most the time").result()

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        none_yet = at_point(self._continuous_gap(x), "tail", self.time)
        head = x.mass_function(point) if point == x.letter else chance(x.symbol, "==", point)
        atom = written_out(x.argument, none_yet.formula), relation(point, "==", self.time)
        value = settled(piecewise([atom, (ZERO, sp.true)]), x.argument.scope)
        x.argument.section(TOPIC, x.noun)
        x.argument.say("The only atom is at {}, for no renewal so far.", self.time)
        return Chain(x.argument, head).by_theorem(value, by(none_yet.step) or "").result()

    def _continuous_gap(self, x: Variate) -> Variate:
        gap = self.process.gap
        if not gap.law.is_known:
            raise unknown_law(gap)
        if not gap.law.support.is_continuous:
            raise NoAnswerError(
                f"symq derives the law of {TEXT(x.symbol)} only for {gap.noun}s with a density",
                "ask for its moments",
            )
        return gap


def variate_at(process: Renewals, kind: type[_Partial], time: sp.Expr) -> Variate:
    letter = process.setting.letters.variable("y", "w", "v")
    if kind is NextRenewal:
        symbol, noun = next_renewal(process, time), "next renewal"
    else:
        whole = (inspection.age if kind is Age else inspection.excess)(process)
        symbol, noun = WrittenVariable.of(sp.Function(whole.symbol.name)(time)), whole.noun
    return AtATime.registered(process.setting, symbol, kind(process, time), noun, letter)


def _by_first_gap(x: Variate, head: sp.Expr, value: sp.Expr, start: sp.Expr, end: sp.Expr) -> Known:
    """The mean of a quantity that has the ``value`` at the times u into a gap from start to end."""
    assert isinstance(x.law, _Partial)
    process, argument, setting = x.law.process, x.argument, x.setting
    gap, s, t, u = process.gap, setting.s, setting.t, setting.u
    if not gap.law.is_known:
        raise unknown_law(gap)
    whole, body = gap.lst(), value * sp.exp(-s * u)
    is_reached = relation(gap.symbol, ">", sp.expand(gap.symbol - end + start))
    g = sp.Function(setting.letters.named(("g", "h", "q"), head, sp.Symbol).name)
    argument.section(TOPIC, x.noun)
    argument.say(
        "Write {} for {} as a function of the time {}. If the first {} ends by then, all starts "
        "afresh, which gives the convolution of {} with the law of {}. The times {} before its end "
        "add to the ordinary Laplace transform of {} the mean of",
        *(g(t), head, t, gap.noun, g(t), gap.symbol, u, g(t)),
    )
    with argument.locally(relation(s, ">", ZERO)):
        inner = integral(body, u, start, end, argument.scope.assume(is_reached))
        Chain(argument, big(sp.Integral, body, u, start, end), [is_reached]).equals(inner)
        if is_reached.rhs != 0:
            inner = piecewise([(inner, is_reached), (ZERO, sp.true)])
        first = gap.expectation(inner)
    argument.section(TOPIC, x.noun)
    argument.say("The convolution multiplies the transform by {}. Solving for it gives", whole.name)
    with argument.locally(relation(s, ">", ZERO)):
        chain = Chain(argument, starred(g, s))
        quotient = Ratio(first.formula, terms(ONE, -whole.name))
        known = chain.by_theorem(quotient, by(first.step) or "").result()
    return named(argument, original(process, known, g, x.law.time, head), head)
