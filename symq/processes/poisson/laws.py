"""The laws of a count and of a wait. The second follows from the first: S_n <= t iff N(t) >= n."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Measure, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, fresh, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.variate import Variate, per_variate
from symq.processes.poisson.alone import variate
from symq.processes.poisson.counts import Lecture, family, slope, solved
from symq.processes.poisson.process import Process, power
from symq.processes.poisson.streams import source

ZERO, ONE = sp.S.Zero, sp.S.One


class ByDerivedMasses(Law):
    """A count from 0 on, with one formula for all its masses."""

    @abstractmethod
    def masses(self, x: Variate) -> Known:
        """Derive ``x.mass_function(x.letter)``."""

    @abstractmethod
    def at(self, k: sp.Expr) -> sp.Expr:
        """The formula of the mass."""

    def sources(self, x: Variate) -> list[Step | None]:
        """The steps that give that formula."""
        return [x.mass(x.letter).step]

    def introduce(self, x: Variate) -> None:
        """The derivation of the masses says what the variable is."""

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        return self.masses(x) if point == x.letter else x.at(x.mass(x.letter), point)

    def shape(self, x: Variate) -> Shape:
        return Shape(masses=(Piece(x.mass(x.letter).formula, ZERO, self.support.high),))


@dataclass(frozen=True)
class Count(ByDerivedMasses):
    """The arrivals at a ``rate`` in a time of some ``length``. They belong to the ``streams``."""

    process: Process
    streams: tuple[int, ...]
    rate_: sp.Expr
    length: sp.Expr

    @property
    def name(self) -> Text:
        return Text(family(self.process))

    @property
    def support(self) -> Support:
        high = self.length if self.process.is_slotted else sp.oo
        return Support(ZERO, high, is_count=True, span=ONE)

    def at(self, k: sp.Expr) -> sp.Expr:
        return self.process.arrivals.mass(self.rate_, self.length, k)

    def sources(self, x: Variate) -> list[Step | None]:
        return [source(self.process, stream) for stream in self.streams]

    @property
    def _described(self) -> Text:
        if self.process.is_slotted:
            return Text("binomial, with {} slots and probability {}", self.length, self.rate_)
        return Text("Poisson with mean {}", self.rate_ * self.length)

    def masses(self, x: Variate) -> Known:
        head, steps = x.mass_function(x.letter), self.sources(x)
        if solved(self.process).mass.name == head:
            return solved(self.process).mass
        x.section("Distribution")
        x.argument.say("{} is {}, so", x.subject, self._described)
        return Chain(x.argument, head).by_theorem(self.at(x.letter), by(*steps) or "").result()

    def moment(self, x: Variate, order: int) -> Known:
        """It is derived once, for N(t), and other counts take it at their own length."""
        process, lecture = self.process, Lecture.of(self.process)
        t, argument = lecture.t, x.argument
        is_alike = self.rate_ == lecture.rate or not process.is_slotted
        if x.symbol == lecture.count(t) or not is_alike or t in argument.scope.solved:
            return super().moment(x, order)
        law = Count(process, (lecture.stream,), lecture.rate, t)
        with argument.locally(relation(t, ">", ZERO), integers=(t,) * process.is_slotted):
            general = variate(process.setting, lecture.count(t), law, x.noun, [t]).moment(order)
        x.section("Moments")
        argument.say("{} is {}, so {} gives", x.subject, self._described, general.step or "")
        value = replace(general.formula, {t: self.length * self.rate_ / lecture.rate})
        chain = Chain(argument, x.E(order))
        return chain.by_theorem(tidy(value, argument.scope), "").result()

    def pgf(self, x: Variate) -> Known:
        known = solved(self.process).pgf
        return known if known.name == x.G(x.setting.z) else super().pgf(x)


@dataclass(frozen=True)
class Wait(Law):
    """The time that ``count`` arrivals of a stream take, from the start or ``after`` a time."""

    process: Process
    stream: int
    count: sp.Expr
    after: sp.Expr | None = None

    @property
    def name(self) -> Text:
        names = ("geometric", "negative binomial", "exponential", "Erlang")
        return Text(names[2 * (not self.process.is_slotted) + (self.count != 1)])

    @property
    def support(self) -> Support:
        if self.process.is_slotted:
            return Support(self.count, is_count=True, span=ONE)
        return Support(is_continuous=True)

    @property
    def stream_rate(self) -> sp.Expr:
        return self.process.arrivals.rates[self.stream]

    @property
    def rate(self) -> sp.Expr | None:
        return self.stream_rate if self.count == 1 and not self.process.is_slotted else None

    def introduce(self, x: Variate) -> None:
        """The derivation of the tail says what the variable is."""

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        return _too_few(x, self) if point == x.letter else x.at(x.tail(x.letter), point)

    def density(self, x: Variate, point: sp.Expr) -> Known:
        if self.process.is_slotted:
            return super().density(x, point)
        return _differentiated(x, self) if point == x.letter else x.at(x.density(x.letter), point)

    def shape(self, x: Variate) -> Shape:
        if self.process.is_slotted:
            return Shape(masses=(Piece(_by_last_arrival(x, self), self.count, sp.oo),))
        return Shape(densities=(Piece(x.density(x.letter).formula, ZERO, sp.oo),))


@per_variate
def _opening(x: Variate, wait: Wait) -> Step | None:
    step, argument = source(wait.process, wait.stream), x.argument
    x.section("Distribution")
    which = "the first arrival" if wait.count == 1 else Text("arrival number {}", wait.count)
    whose = f" of stream {wait.stream}" * bool(wait.stream)
    unit = "slot" if wait.process.is_slotted else "time"
    if wait.after is None:
        argument.say("Let {} be the {} of {}{}.", x.symbol, unit, which, whose)
    else:
        argument.say(
            "The counts after time {} are independent of the past and have the same laws as "
            "before, so the process starts afresh. Hence {} has the law of the {} of {}{}.",
            *(wait.after, x.symbol, unit, which, whose),
        )
    return step


def _too_few(x: Variate, wait: Wait) -> Known:
    step, process, t = _opening(x, wait), wait.process, x.letter
    argument, count, k = x.argument, process.count(wait.stream, t), wait.count
    x.section("Distribution")
    argument.say(
        "That arrival has come by {} {} exactly if {}. So",
        *("slot" if process.is_slotted else "time", t, relation(count, ">=", k)),
    )
    j = fresh({*process.taken, t}, "j", "i", "l")
    mass = process.arrivals.mass(wait.stream_rate, t, ZERO if k == 1 else j)
    value = mass if k == 1 else big(sp.Sum, mass, j, ZERO, k - 1)
    few = Measure("P", relation(count, "==", ZERO) if k == 1 else relation(count, "<", k))
    chain = Chain(argument, x.tail_function(t)).defined_as(process.standing_for(few, value))
    return chain.equals(value, by(step)).result()


def _differentiated(x: Variate, wait: Wait) -> Known:
    process, t, rate, k = wait.process, x.letter, wait.stream_rate, wait.count
    tail, argument = x.tail(t), x.argument
    x.section("Distribution")

    def inflow(index: sp.Expr) -> sp.Expr:
        return Factors(rate, process.arrivals.mass(rate, t, index))

    argument.say("Differentiate{}:", " term by term" * (k != 1))
    chain = Chain(argument, x.density_function(t))
    chain.defined_as(Factors(-ONE, slope(tail.name, t)))
    if k != 1:
        j = tail.formula.args[1][0]
        differences = big(sp.Sum, terms(inflow(j), Factors(-ONE, inflow(j - 1))), j, ONE, k - 1)
        chain.equals(terms(inflow(ZERO), differences), by(tail.step))
    density = power(rate, k) * t ** (k - 1) * sp.exp(-(rate * t)) / sp.factorial(k - 1)
    known = chain.equals(density, by(tail.step) if k == 1 else "the sum telescopes").result()
    _name_the_law(x, wait, Text("rate {}", rate))
    return known


@per_variate
def _by_last_arrival(x: Variate, wait: Wait) -> sp.Expr:
    step, process, n = _opening(x, wait), wait.process, x.letter
    argument, p, k = x.argument, wait.stream_rate, wait.count
    x.section("Distribution")
    before = "none" if k == 1 else k - 1
    argument.say("It is {} if that slot holds an arrival, and those before hold {}:", n, before)
    late = relation(n, ">=", k)
    with argument.locally(late, integers=(n,)):
        chain = Chain(argument, Measure("P", relation(x.symbol, "==", n)), [late])
        earlier = process.chance(wait.stream, n - 1, k - 1)
        chain.cited(Factors(p, earlier), "independence")
        mass = sp.binomial(n - 1, k - 1) * power(p, k) * (1 - p) ** (n - k)
        chain.equals(mass, by(step))
    _name_the_law(x, wait, Text("parameter {}", p))
    return mass


def _name_the_law(x: Variate, wait: Wait, parameter: Text) -> None:
    gaps = "Since the process starts afresh at each arrival, all gaps have it, independently"
    total = Text("It is that of a sum of {} independent gaps", wait.count)
    remark = gaps if wait.count == 1 else total
    x.argument.say("This is the {} law with {}. {}.", wait.name, parameter, remark)
