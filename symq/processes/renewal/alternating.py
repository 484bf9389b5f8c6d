"""A system that is up and down in turn. A cycle is an up time and the down time after it."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Named, Ratio, function_of, terms
from symq.algebra.regimes import settled
from symq.algebra.trees import big, piecewise, relation
from symq.derivation.argument import Argument, lemma
from symq.derivation.chain import Chain, by
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Step
from symq.derivation.results import Known
from symq.distributions.combined.parts import Given
from symq.distributions.combined.sums import Sum
from symq.distributions.law import Law
from symq.distributions.questions.lines import UndefinedError, finished
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.processes.renewal import equation
from symq.processes.renewal.in_time import PLACE, InTime, no_closed_form, starred, value_name
from symq.processes.renewal.process import Renewals, chance
from symq.processes.renewal.share import long_run_share
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
AT_A_TIME = "Availability at a given time"


@dataclass(frozen=True, eq=False)
class Alternation:
    up: Variate
    down: Variate
    cycles: Renewals

    @classmethod
    def of(cls, setting: Setting, up: Law, down: Law) -> Alternation:
        first = Variate.of(setting, up, "U", "V", noun="up time")
        second = Variate.of(setting, down, "D", "H", noun="down time")
        cycle = Variate.of(setting, Sum((Given(first), Given(second))), "C", "Z", noun="cycle")
        return cls(first, second, Renewals(cycle))

    @property
    def argument(self) -> Argument:
        return self.cycles.argument

    def introduce(self) -> None:
        self.argument.say(
            "A system is up for a time {}, then down for a time {}, and so on in turn. All these "
            "times are independent, and an up time begins at the time 0.",
            self.up.symbol,
            self.down.symbol,
        )
        self.up.introduce()
        self.down.introduce()
        self.cycles.gap.introduce()
        self.argument.say("That is a cycle, and the end of each cycle is a renewal.")

    @lemma
    def availability(self) -> Known:
        """The long-run share of the time that the system is up."""
        argument, up, down = self.argument, self.up.moment(1), self.down.moment(1)
        if up.formula is sp.oo and down.formula is sp.oo:
            raise UndefinedError(
                "the up time and the down time both have infinite means, so the renewal-reward "
                "theorem gives no availability"
            )
        is_lattice = self.cycles.is_lattice
        argument.section("Long-run availability")
        head = self.cycles.setting.letters.own("a", "alpha", kind=Named)
        if sp.oo in (up.formula, down.formula):
            longer = self.up if up.formula is sp.oo else self.down
            argument.say(
                "By the strong law of large numbers, the average {} grows beyond all bounds and "
                "that of the other period does not. So the share of the time that the system is "
                "up tends to",
                longer.noun,
            )
            return Chain(argument, head).cited(sp.Integer(longer is self.up)).result()
        known = finished(long_run_share(self.up, self.down, head, "the system is up"))
        argument.say(
            {
                True: "The cycles lie on a lattice, so this need not be the limit of {}.",
                False: "The cycles do not lie on a lattice, so this is also the limit of {}.",
                None: "If the cycles do not lie on a lattice, this is also the limit of {}.",
            }[is_lattice],
            "the probability of being up at a fixed time",
        )
        return known

    @property
    def function(self) -> sp.Function:
        return self.cycles.function("p", "q")

    @lemma
    def _equation(self) -> Step:
        argument, cycles, p = self.argument, self.cycles, self.function
        t, u = cycles.setting.t, cycles.setting.u
        argument.section(AT_A_TIME)
        argument.say(
            "Let {} be the probability that the system is up at the time {}. Either the first up "
            "time is still running, or the first cycle has ended at a time {} and all starts "
            "afresh. With {} for the distribution function of a cycle,",
            *(p(t), t, relation(u, "<=", t), cycles.F(t)),
        )
        side = terms(chance(self.up.symbol, ">", t), cycles.over_gaps(p(t - u), t))
        return Chain(argument, p(t)).cited(side, "total probability").steps[-1]

    @lemma
    def _transform(self) -> Known:
        """The Laplace–Stieltjes transform of the availability."""
        argument, setting, p = self.argument, self.cycles.setting, self.function
        up, cycle, start = self.up.lst(), self.cycles.gap.lst(), self._equation()
        head = starred(p, setting.s)
        argument.say(
            "Let {} be the Laplace–Stieltjes transform of {}. The integral is a convolution, whose "
            "transform is a product:",
            *(head, p(setting.t)),
        )
        side = terms(ONE, -up.name, Factors(head, cycle.name))
        solution = Ratio(terms(ONE, -up.name), terms(ONE, -cycle.name))
        return equation.solved(self.cycles, head, side, solution, start)

    @property
    def _in_time(self) -> InTime:
        form = (1 - self.up.L(self.cycles.setting.s)) / (1 - PLACE)
        return InTime(self.cycles, self.function, form, AT_A_TIME, self._transform)

    def is_solved(self, time: sp.Expr) -> bool:
        """Whether the availability at the time has a closed form or is a number."""
        if self.cycles.is_constant or not self.cycles.gap.law.is_known:
            return self.cycles.is_constant
        if self.cycles.is_stepped:
            self.cycles.gap.pgf()
            self._equation()
        return self.cycles.is_numeric(time) or self._in_time.is_closed()

    @lemma
    def availability_at(self, time: sp.Expr) -> Known | Conclusion:
        head = value_name(self.function, time)
        if not self.cycles.gap.law.is_known:
            return self._in_general(time)
        if self.cycles.is_constant:
            return self._by_the_clock(head, time)
        if not self.is_solved(time):
            raise no_closed_form(f"the availability at the time {TEXT(time)}")
        return self._in_time.at(time, head)

    def _by_the_clock(self, head: sp.Expr, time: sp.Expr) -> Known:
        up, cycle = self.up.law.support.low, self.cycles.gap.law.support.low
        into = time - cycle * sp.floor(time / cycle)
        self.argument.section(AT_A_TIME)
        self.argument.say(
            "Nothing is random. At the time {}, the current cycle has run for {}, so the system is "
            "up with probability",
            *(time, into),
        )
        value = piecewise([(ONE, relation(into, "<", up)), (ZERO, sp.true)])
        return Chain(self.argument, head).defined_as(settled(value, self.argument.scope)).result()

    def _in_general(self, time: sp.Expr) -> Conclusion:
        """The transform is that of the tail of an up time, times 1 + m*(s)."""
        argument, cycles, u = self.argument, self.cycles, self.cycles.setting.u
        renewals, own = equation.transform(cycles), self._transform()
        ended = function_of("cdf", self.up.symbol)
        argument.section(AT_A_TIME)
        argument.say(
            "By {}, this is {}. So with {} for the distribution function of an up time,",
            renewals.step or "",
            Factors(terms(ONE, -self.up.L(cycles.setting.s)), terms(ONE, renewals.name)),
            ended(cycles.setting.t),
        )
        later = big(sp.Integral, terms(ONE, -ended(time - u)), cycles.m(u), ZERO, time)
        chain = Chain(argument, self.function(time))
        chain.cited(terms(ONE, -ended(time), later), by(own.step)).steps[-1].is_answer = True
        value = equation.exported(chain.current)
        return Conclusion(value, value)
