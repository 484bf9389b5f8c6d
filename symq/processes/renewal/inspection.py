"""The age, the excess and the length of the gap that covers a moment, as long-run time averages.

Each average is a reward rate: a gap earns the integral of the quantity over its own length.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Ratio, function_of, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, piecewise, raw, relation, replace
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.combined.parts import Given, product
from symq.distributions.combined.residual import Residual
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.questions.lines import UndefinedError, finished
from symq.distributions.questions.summaries import Summaries
from symq.distributions.transforms.written import is_closed
from symq.distributions.variate import Variate
from symq.processes.renewal.process import Renewals, chance, mean_of
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
TOPIC = "Age, excess and the inspection paradox"


def age(process: Renewals) -> Variate:
    return Variate.of(process.setting, Remainder(Given(process.gap), True), "A", "B", noun="age")


def excess(process: Renewals) -> Variate:
    law = Remainder(Given(process.gap), False)
    return Variate.of(process.setting, law, "R", "Y", noun="excess")


def length(process: Renewals) -> Variate:
    return Variate.of(
        process.setting, Length(process), "L", "H", noun=f"covering {process.gap.noun}"
    )


@lemma
def averages(process: Renewals) -> None:
    argument, gap, u = process.argument, process.gap, process.setting.u
    a, r, whole = (x(process).symbol for x in (age, excess, length))
    argument.section(TOPIC)
    argument.say(
        "At a given moment, the age {} is the time since the last renewal, the excess {} is the "
        "time to the next, and {} is the length of the {} that covers the moment. At the time {} "
        "into a {} of length {}, they are {}, {} and {}.",
        *(a, r, relation(whole, "==", terms(a, r)), gap.noun, u, gap.noun, gap.symbol),
        *(u, terms(gap.symbol, -u), gap.symbol),
    )
    argument.say(
        "Let each {} earn the integral of a quantity over its length. By the renewal-reward "
        "theorem, the long-run time average of the quantity is then the mean reward divided by {}.",
        *(gap.noun, gap.E()),
    )
    argument.say(
        {
            True: "The {}s lie on a lattice, so the age and the excess keep oscillating. These are "
            "averages over all real times, and need not be limits.",
            False: "The {}s do not lie on a lattice, so the laws that these averages define are "
            "also the limits of the laws at a fixed time.",
            None: "If the {}s do not lie on a lattice, the laws that these averages define are "
            "also the limits of the laws at a fixed time.",
        }[process.is_lattice],
        gap.noun,
    )


def _finite_mean(process: Renewals, x: Variate) -> Known:
    mean = process.gap.moment(1)
    if mean.formula is sp.oo:
        raise UndefinedError(
            f"{TEXT(mean.name)} is infinite, so the {x.noun} {TEXT(x.symbol)} grows beyond all "
            "bounds and has no long-run law"
        )
    return mean


def _begin(process: Renewals) -> None:
    averages(process)
    process.argument.section(TOPIC)


def _moment(process: Renewals, x: Variate, order: int, value: sp.Expr, divisor: int) -> Known:
    """``value`` is that of x at the time u into a gap. Its power earns X^(order+1)/divisor."""
    argument, gap = process.argument, process.gap
    mean = gap.moment(1)
    higher = mean if mean.formula is sp.oo else gap.moment(order + 1)
    _begin(process)
    chain = Chain(argument, x.E(order))
    if mean.formula is sp.oo:
        return chain.cited(
            sp.oo, Text("ever longer {}s take nearly all the time", gap.noun)
        ).result()
    reward = big(sp.Integral, value**order, process.setting.u, ZERO, gap.symbol)
    with argument.locally(relation(gap.symbol, ">", ZERO)):
        chain.cited(Ratio(mean_of(reward), mean.name), "renewal-reward theorem")
        chain.equals(Ratio(higher.name, product(divisor, mean.name)))
    chain.steps[-1].claim = reward, gap.symbol ** (order + 1) / divisor
    if higher.formula is sp.oo:
        return chain.cited(sp.oo, Text("{} is infinite", higher.name)).result()
    return finished(chain)


def _tail_integral(process: Renewals, start: sp.Expr) -> sp.Expr:
    u = process.setting.u
    return big(sp.Integral, terms(ONE, -process.F(u)), u, start, sp.oo)


def _head(x: Variate, point: sp.Expr) -> sp.Expr:
    return x.tail_function(point) if point == x.letter else chance(x.symbol, ">", point)


@dataclass(frozen=True)
class Remainder(Residual):
    """The age or the excess. They have the same law."""

    is_age: bool

    @property
    def process(self) -> Renewals:
        assert isinstance(self.life, Given)
        return Renewals(self.life.variate)

    def introduce(self, x: Variate) -> None:
        gap, t = self.process.gap, x.setting.t
        x.argument.say(
            "In a {} of length {}, the {} is at most {} for a time {}. The mean of that time is "
            "the integral of {} from 0 to {}. So {} has the density {}.",
            *(gap.noun, gap.symbol, x.noun, t, raw(sp.Min, gap.symbol, t)),
            *(chance(gap.symbol, ">", x.setting.u), t, x.symbol),
            Ratio(chance(gap.symbol, ">", t), gap.E()),
        )

    def _prepare(self, x: Variate) -> None:
        _finite_mean(self.process, x)
        averages(self.process)

    def moment(self, x: Variate, order: int) -> Known:
        u, whole = x.setting.u, self.process.gap.symbol
        return _moment(self.process, x, order, u if self.is_age else whole - u, order + 1)

    def lst(self, x: Variate) -> Known:
        self._prepare(x)
        return super().lst(x)

    def mgf(self, x: Variate) -> Known:
        self._prepare(x)
        return super().mgf(x)

    def shape(self, x: Variate) -> Shape:
        self._prepare(x)
        return super().shape(x)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        self._prepare(x)
        support = self.life.support
        if support.is_count and support.high is sp.oo and support.low in (0, 1):
            return (
                self._between_whole_times(x) if point == x.letter else x.at(x.tail(x.letter), point)
            )
        if self.is_known:
            return super().tail(x, point)
        value = Ratio(_tail_integral(self.process, point), self.process.gap.E())
        return self._in_general(x, _head(x, point), value)

    def density(self, x: Variate, point: sp.Expr) -> Known:
        self._prepare(x)
        if self.is_known:
            return super().density(x, point)
        if point != x.letter:
            return x.at(x.density(x.letter), point)
        value = Ratio(terms(ONE, -self.process.F(point)), self.process.gap.E())
        return self._in_general(x, x.density_function(point), value)

    def _between_whole_times(self, x: Variate) -> Known:
        """The tail is linear there. Its density has too many steps to integrate one by one."""
        argument, gap, t, n = x.argument, self.process.gap, x.setting.t, x.setting.n
        beyond = piecewise([(gap.symbol - t, relation(gap.symbol, ">", n)), (ZERO, sp.true)])
        with argument.locally(relation(n, ">=", ZERO), integers=(n,)):
            earned = gap.expectation(beyond)
        x.section("Distribution")
        argument.say(
            "In a {} of length {}, the {} exceeds {} for a time {}. Its mean is {} with {}, so",
            *(gap.noun, gap.symbol, x.noun, t, raw(sp.Max, gap.symbol - t, ZERO)),
            *(earned.step or "", relation(n, "==", sp.floor(t))),
        )
        value = Ratio(replace(earned.formula, {n: sp.floor(t)}), gap.E())
        return finished(
            Chain(argument, x.tail_function(t)).by_theorem(value, "renewal-reward theorem")
        )

    def _in_general(self, x: Variate, head: sp.Expr, value: sp.Expr) -> Known:
        x.section("Distribution")
        x.introduce()
        x.argument.say("With the distribution function {},", self.process.F(x.setting.t))
        return Chain(x.argument, head).by_theorem(value, "renewal-reward theorem").result()


@dataclass(frozen=True)
class Length(Law):
    """The law of a gap, with each length weighted by itself."""

    process: Renewals

    @property
    def name(self) -> Text:
        return Text("length-biased {}", self.process.gap.law.name)

    @property
    def support(self) -> Support:
        return self.process.gap.law.support

    @property
    def is_known(self) -> bool:
        return self.process.gap.law.is_known

    def introduce(self, x: Variate) -> None:
        gap, t = self.process.gap, x.setting.t
        x.argument.say(
            "A {} of length {} covers a time {}. So the law of {} is that of {}, with the weight "
            "{} on the value {}.",
            *(gap.noun, t, t, x.symbol, gap.symbol, Ratio(t, gap.E()), t),
        )

    def _begin(self, x: Variate, topic: str) -> Known:
        mean = _finite_mean(self.process, x)
        averages(self.process)
        x.section(topic)
        x.introduce()
        return mean

    def moment(self, x: Variate, order: int) -> Known:
        return _moment(self.process, x, order, self.process.gap.symbol, 1)

    def shape(self, x: Variate) -> Shape:
        _finite_mean(self.process, x)
        shape = self.process.gap.shape()
        mean = value_of(x.argument, self._begin(x, "Distribution").formula)

        def weighted(pieces: tuple[Piece, ...], letter: sp.Symbol) -> tuple[Piece, ...]:
            return tuple(
                Piece(tidy(letter * p.formula / mean, x.argument.scope), p.low, p.high)
                for p in pieces
            )

        atoms = tuple(
            (value, tidy(value * p / mean, x.argument.scope))
            for value, p in shape.atoms
            if value != 0
        )
        return Shape(
            weighted(shape.densities, x.setting.t), weighted(shape.masses, x.setting.n), atoms
        )

    def lst(self, x: Variate) -> Known:
        gap, s = self.process.gap, x.setting.s
        _finite_mean(self.process, x)
        whole = gap.lst()
        if self.is_known and not is_closed(whole):
            return super().lst(x)
        mean = self._begin(x, "Laplace–Stieltjes transform")
        weighted = mean_of(gap.symbol * sp.exp(-s * gap.symbol))
        chain = Chain(x.argument, x.L(s)).cited(
            Ratio(weighted, mean.name), "renewal-reward theorem"
        )
        slope = function_of("lst'", gap.symbol)(s)
        chain.cited(
            Factors(sp.S.NegativeOne, Ratio(ONE, mean.name), slope), "differentiate under the mean"
        )
        if self.is_known:
            formula = value_of(x.argument, whole.formula)
            x.argument.define(slope, raw(sp.Derivative, formula, sp.Tuple(s, ONE)))
            chain.equals(
                tidy(-formula.diff(s) / value_of(x.argument, mean.formula), x.argument.scope),
                by(whole.step, mean.step),
            )
        return chain.result()

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        if self.is_known:
            return super().tail(x, point)
        process, mean = self.process, self._begin(x, "Distribution")
        weighted = big(sp.Integral, x.setting.u, process.F(x.setting.u), point, sp.oo)
        above = terms(Factors(point, terms(ONE, -process.F(point))), _tail_integral(process, point))
        chain = Chain(x.argument, _head(x, point))
        chain.cited(Ratio(weighted, mean.name), "renewal-reward theorem")
        return chain.cited(Ratio(above, mean.name), "integration by parts").result()


@lemma
def paradox(process: Renewals) -> Known:
    """How much longer than a typical gap the covering one is, in the mean."""
    argument, gap, covering = process.argument, process.gap, length(process)
    mean = _finite_mean(process, covering)
    spread, longer = Summaries.of(gap).answer("Var", gap.symbol), covering.moment(1)
    _begin(process)
    argument.say(
        "This is the inspection paradox: a moment is more likely to fall into a long {}, so {}, "
        "with equality only for constant {}s. The difference is",
        *(gap.noun, relation(longer.name, ">=", mean.name), gap.noun),
    )
    chain = Chain(argument, terms(longer.name, -mean.name))
    if longer.formula is sp.oo:
        chain.cited(sp.oo, by(longer.step))
        return Known(chain.head, sp.oo, chain.steps[-1], chain.steps[-1])
    chain.equals(spread.name / mean.name, by(longer.step, spread.step))
    return finished(chain) if gap.law.is_known else chain.result()
