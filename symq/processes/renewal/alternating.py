"""A system that is up and down in turn. A cycle is an up time and the down time after it."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import ByState, Factors, Named, Ratio, terms
from symq.algebra.trees import evaluated, free, relation
from symq.derivation.argument import Argument, Known, lemma
from symq.derivation.chain import Chain, by
from symq.distributions.combined.parts import Given
from symq.distributions.combined.sums import Sum
from symq.distributions.families.general import unknown_law
from symq.distributions.law import Law
from symq.distributions.questions.lines import finished
from symq.distributions.setting import Setting
from symq.distributions.transforms.inverting import closed_inverse
from symq.distributions.transforms.written import is_closed
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.processes.renewal.in_time import original
from symq.processes.renewal.process import Renewals, chance
from symq.processes.renewal.share import long_run_share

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
            raise NoAnswerError(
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
    def _transform(self) -> Known:
        """The ordinary Laplace transform of the availability."""
        argument, cycles, p = self.argument, self.cycles, self.function
        s, t, u = cycles.setting.s, cycles.setting.t, cycles.setting.u
        up, cycle = self.up.lst(), cycles.gap.lst()
        argument.section(AT_A_TIME)
        argument.say(
            "Let {} be the probability that the system is up at the time {}. Either the first up "
            "time is still running, or the first cycle has ended at a time {} and all starts "
            "afresh. With {} for the distribution function of a cycle,",
            *(p(t), t, relation(u, "<=", t), cycles.F(t)),
        )
        side = terms(chance(self.up.symbol, ">", t), cycles.over_gaps(p(t - u), t))
        equation = Chain(argument, p(t)).cited(side, "total probability").steps[-1]
        head = ByState(f"{p.name}*", sp.Tuple(), s)
        argument.say("Take ordinary Laplace transforms, and call that of {} {}:", p(t), head)
        side = terms(Ratio(terms(ONE, -up.name), s), Factors(head, cycle.name))
        with argument.locally(relation(s, ">", ZERO)):
            Chain(argument, head).cited(side, by(equation))
            argument.say("Solving for {} gives", head)
            solution = Ratio(terms(ONE, -up.name), Factors(s, terms(ONE, -cycle.name)))
            chain = Chain(argument, head).solves(solution, side)
            argument.define(head, evaluated(solution))
            is_short = is_closed(up) and is_closed(self.down.lst())
            known = chain.finished() if is_short else chain.result()
        return Known(head, evaluated(solution), known.step)

    @lemma
    def availability_at(self, time: sp.Expr) -> Known:
        for period in (self.up, self.down):
            if not period.law.is_known:
                raise unknown_law(period)
        transform = self._transform()
        self.argument.section(AT_A_TIME)
        head = ByState(self.function.name, sp.Tuple(), time)
        return original(self.cycles, transform, self.function, time, head)

    def is_solved(self, time: sp.Expr) -> bool:
        """Whether the availability at the time has a closed form or is a number."""
        if not self.cycles.gap.law.is_known:
            return False
        is_numeric = not free(time) and not self.argument.scope.conditions
        return is_numeric or closed_inverse(self.cycles.setting, self._transform()) is not None
