"""The first renewal after a time, and the age and the excess at that time.

The mean of a function of them satisfies an equation of the renewal type, in which only the term
for a first gap that outlasts the time differs.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.integrals import integral
from symq.algebra.nodes import Factors, Ratio, terms
from symq.algebra.trees import big, evaluated, piecewise, relation
from symq.algebra.written import WrittenVariable
from symq.derivation.argument import Known, lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.distributions.families.general import unknown_law
from symq.distributions.law import Law, Shape, Support
from symq.distributions.questions.lines import finished
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.processes.renewal import function, inspection
from symq.processes.renewal.in_time import named, original
from symq.processes.renewal.long_run import next_renewal, wald
from symq.processes.renewal.process import AtATime, Renewals, chance, mean_of
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One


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

    def shape(self, x: Variate) -> Shape:
        raise NoAnswerError(
            f"symq derives only the moments and the tail of {TEXT(x.symbol)}",
            "ask about A or R without a time, for the long run",
        )


@dataclass(frozen=True)
class NextRenewal(_Partial):
    def moment(self, x: Variate, order: int) -> Known:
        return (
            mean_next_renewal(self.process, self.time) if order == 1 else super().moment(x, order)
        )

    def shape(self, x: Variate) -> Shape:
        raise NoAnswerError(
            f"symq derives only the mean of {TEXT(x.symbol)}",
            f"it is {TEXT(self.time)} plus the excess R({TEXT(self.time)}); ask about that",
        )


@dataclass(frozen=True)
class Excess(_Partial):
    def moment(self, x: Variate, order: int) -> Known:
        gap, u = self.process.gap, x.setting.u
        if order > 1:
            if (own := gap.moment(order)).formula is sp.oo:
                return (
                    Chain(x.argument, x.E(order))
                    .cited(sp.oo, Text("{} is infinite", own.name))
                    .result()
                )
            return _by_first_gap(
                self.process, x, x.E(order), (gap.symbol - u) ** order, ZERO, gap.symbol
            )
        following = mean_next_renewal(self.process, self.time)
        x.argument.section("Wald's identity")
        x.argument.say(
            "The excess {} is the time from {} to the next renewal, so", x.symbol, self.time
        )
        chain = Chain(x.argument, x.E())
        if following.formula is sp.oo:
            return chain.cited(sp.oo, by(following.step)).result()
        return finished(chain.defined_as(terms(following.name, -self.time)))

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        head, end = chance(x.symbol, ">", point), self.process.gap.symbol - point
        known = _by_first_gap(self.process, x, head, ONE, ZERO, end)
        return named(x.argument, known, x.tail_function(point)) if point == x.letter else known

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if not self.support.is_continuous:
            return super().mass(x, point)
        head = x.mass_function(point) if point == x.letter else chance(x.symbol, "==", point)
        return Chain(x.argument, head).by_theorem(ZERO, "it has a density").result()


@dataclass(frozen=True)
class Age(_Partial):
    @property
    def support(self) -> Support:
        return Support(ZERO, self.time)

    def moment(self, x: Variate, order: int) -> Known:
        return _by_first_gap(
            self.process, x, x.E(order), x.setting.u**order, ZERO, self.process.gap.symbol
        )

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        """Inversion gives the value just after a jump, which is P(A(t) >= y)."""
        gap, head = self.process.gap, chance(x.symbol, ">", point)
        if not gap.law.support.is_continuous:
            raise NoAnswerError(
                f"symq derives the tail of {TEXT(x.symbol)} only for {gap.noun}s with a density"
            )
        if x.argument.scope.holds(point, "<", self.time):
            known = _by_first_gap(self.process, x, head, ONE, point, gap.symbol)
        else:
            known = Chain(x.argument, head).defined_as(ZERO, "the age is at most the time").result()
        return named(x.argument, known, x.tail_function(point)) if point == x.letter else known


def variate_at(process: Renewals, kind: type[_Partial], time: sp.Expr) -> Variate:
    letter = process.setting.letters.variable("y", "w", "v")
    if kind is NextRenewal:
        symbol, noun = next_renewal(process, time), "next renewal"
    else:
        whole = (inspection.age if kind is Age else inspection.excess)(process)
        symbol, noun = WrittenVariable.of(sp.Function(whole.symbol.name)(time)), whole.noun
    return AtATime.registered(process.setting, symbol, kind(process, time), noun, letter)


def _by_first_gap(
    process: Renewals, x: Variate, head: sp.Expr, value: sp.Expr, start: sp.Expr, end: sp.Expr
) -> Known:
    """The mean of a quantity that has the ``value`` at the times u into a gap from start to end."""
    argument, gap, setting = process.argument, process.gap, process.setting
    s, t, u = setting.s, setting.t, setting.u
    assert isinstance(x.law, _Partial)
    if not gap.law.is_known:
        raise unknown_law(gap)
    whole, time = gap.lst(), x.law.time
    least = sp.expand(gap.symbol - end + start)
    with argument.locally(relation(s, ">", ZERO)):
        scope = argument.scope.assume(relation(gap.symbol, ">", least))
        inner = integral(value * sp.exp(-s * u), u, start, end, scope)
        earned = (
            inner
            if least == 0
            else piecewise([(inner, relation(gap.symbol, ">", least)), (ZERO, sp.true)])
        )
        first = gap.expectation(earned)
    g = sp.Function(setting.letters.named(("g", "h", "q"), head, sp.Symbol).name)
    argument.section("The {} at a given time", x.noun)
    argument.say(
        "Write {} for {} as a function of the time {}. If the first {} ends by then, the process starts afresh, and that "
        "gives a convolution of {} with the law of {}. The first {} itself contributes to the "
        "ordinary Laplace transform the mean of",
        *(g(t), head, t, gap.noun, g(t), gap.symbol, gap.noun),
    )
    when = [relation(gap.symbol, ">", least)]
    with argument.locally(relation(s, ">", ZERO)):
        Chain(argument, big(sp.Integral, value * sp.exp(-s * u), u, start, end), when).equals(inner)
    name = Ratio(first.name, terms(ONE, -whole.name))
    argument.say("So {} has the transform {}.", g(t), name)
    known = original(process, Known(name, evaluated(name), first.step), g, time, head)
    return named(argument, known, head)
