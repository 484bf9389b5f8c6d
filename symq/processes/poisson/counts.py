"""The law of a count, from the definition of each process.

Conditioning on the last short interval, or the last slot, gives equations for the probabilities.
The generating function solves them, and its coefficients are the law. The judge reads each unknown
probability as the final formula, so that every equation on the way is held against the result.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import ByState, Factors, Measure, Ratio, function_of, terms
from symq.algebra.trees import big, evaluated, raw, relation
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.processes.poisson.alone import without
from symq.processes.poisson.process import Process

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Solved:
    mass: Known
    pgf: Known


@dataclass(frozen=True)
class Lecture:
    """The letters of the shared paragraphs. Of merged streams, the first stands for all."""

    process: Process
    stream: int
    t: sp.Symbol
    n: sp.Symbol
    z: sp.Symbol

    @classmethod
    def of(cls, process: Process) -> "Lecture":
        own = without(process.setting, [process.time])
        return cls(process, int(process.arrivals.is_merged), process.time, own.n, own.z)

    @property
    def rate(self) -> sp.Expr:
        return self.process.arrivals.rates[self.stream]

    @property
    def h(self) -> sp.Symbol:
        return self.process.letter("h", "delta", "epsilon")

    def count(self, time: sp.Expr) -> sp.Expr:
        return self.process.count(self.stream, time)

    def p(self, k: sp.Expr, time: sp.Expr) -> sp.Expr:
        process = self.process
        is_taken = any(s.name.rstrip("_0123456789") == "p" for s in process.setting.parameters)
        name = ByState("P" if is_taken else "p", sp.Tuple(k), time)
        return process.standing_for(name, process.arrivals.mass(self.rate, evaluated(time), k))

    def G(self, time: sp.Expr) -> sp.Expr:  # noqa: N802
        return function_of("pgf", self.count(time))(self.z)

    def series(self, term: sp.Expr, low: sp.Expr = ZERO, high: sp.Expr = sp.oo) -> sp.Expr:
        return big(sp.Sum, Factors(term, self.z**self.n), self.n, low, high)

    @contextmanager
    def inside(self) -> Iterator[None]:
        t, n = self.t, self.n
        whole = (n, t) if self.process.is_slotted else (n,)
        ranges = relation(t, ">", ZERO), relation(n, ">=", ZERO)
        with self.process.argument.locally(*ranges, integers=whole):
            yield


def slope(function: sp.Expr, t: sp.Symbol) -> sp.Expr:
    return raw(sp.Derivative, function, sp.Tuple(t, ONE))


@lemma
def definition(process: Process) -> None:
    lecture, arrivals, argument = Lecture.of(process), process.arrivals, process.argument
    counted = lecture.count(lecture.t)
    if arrivals.is_merged:
        argument.say(
            "Independent {}es, with the {} {}, are merged into one. Consider the first by itself.",
            arrivals.name,
            "probabilities" if process.is_slotted else "rates",
            Text.listing(arrivals.rates[1:]),
        )
    if process.is_slotted:
        argument.say(
            "Time runs in slots. Each slot holds one arrival with probability {}, and none "
            "otherwise, independently of all other slots. Let {} count the arrivals in the first "
            "{} slots.",
            *(lecture.rate, counted, lecture.t),
        )
        return
    argument.say(
        "Let {} count the arrivals up to time {}, starting from 0. They form a Poisson process "
        "with rate {}. This means that the counts in disjoint intervals are independent, that the "
        "law of a count depends only on the length of its interval, and that for a short length {}",
        *(counted, lecture.t, lecture.rate, lecture.h),
    )
    h, small = lecture.h, sp.Function("o")(lecture.h)
    for sign, k, value in (("==", 1, terms(Factors(lecture.rate, h), small)), (">=", 2, small)):
        name = Measure("P", relation(lecture.count(h), sign, sp.Integer(k)))
        Chain(argument, name).by_definition(value, "")


@lemma
def solved(process: Process) -> Solved:
    definition(process)
    lecture = Lecture.of(process)
    with lecture.inside():
        closed = _by_last_slot(lecture) if process.is_slotted else _by_last_instant(lecture)
        return _coefficients(lecture, closed)


def _by_last_instant(lecture: Lecture) -> Chain:
    lecture.process.argument.section("The equations for the count")
    equations = _differential_equations(lecture, _short_interval(lecture))
    argument, p, t, n = lecture.process.argument, lecture.p, lecture.t, lecture.n
    rate, generating = lecture.rate, lecture.G(t)
    _generating_function(lecture, sp.oo)
    argument.say("Multiply the equation for {} by {}, and add them all:", p(n, t), lecture.z**n)
    inflow, outflow = lecture.series(p(n - 1, t), ONE), lecture.series(p(n, t))
    growth = Factors(rate, terms(lecture.z, -ONE))
    chain = Chain(argument, slope(generating, t))
    chain.equals(terms(Factors(rate, inflow), Factors(-rate, outflow)), by(*equations))
    chain.equals(Factors(growth, generating))
    argument.say("At time 0 the count is 0, so the function starts at 1. Hence")
    return Chain(argument, generating).equals(sp.exp(rate * t * (lecture.z - 1)))


def _short_interval(lecture: Lecture) -> list[Step]:
    argument, p, t, n, h = lecture.process.argument, lecture.p, lecture.t, lecture.n, lecture.h
    one = Factors(lecture.rate, h)
    argument.say(
        "Write {} for the probability that {}. To have {} arrivals by time {}, there are {} by "
        "time {} and none after it, or {} and one after it; every other way needs two arrivals in "
        "the short interval. The two intervals are independent, so",
        *(p(n, t), relation(lecture.count(t), "==", n), n, terms(t, h), n, t, n - 1),
    )
    steps = []
    for k, when in _first_and_later(n):
        ways = terms(
            Factors(terms(ONE, Factors(-ONE, one)), p(k, t)),
            Factors(one, p(k - 1, t)) if when else ZERO,
        )
        with argument.locally(*when):
            steps += Chain(argument, p(k, terms(t, h)), when).expands_to(ways, h, 1).steps
    return steps


def _first_and_later(n: sp.Symbol) -> list[tuple[sp.Expr, list[sp.Basic]]]:
    return [(ZERO, []), (n, [relation(n, ">=", ONE)])]


def _differential_equations(lecture: Lecture, short: list[Step]) -> list[Step]:
    argument, p, t, h = lecture.process.argument, lecture.p, lecture.t, lecture.h
    argument.say("Subtract the probability at time {}, divide by {}, and let it fall to 0:", t, h)
    steps = []
    for (k, when), source in zip(_first_and_later(lecture.n), short, strict=True):
        with argument.locally(*when):
            quotient = Ratio(terms(p(k, terms(t, h)), -p(k, t)), h)
            inflow = Factors(lecture.rate, p(k - 1, t)) if when else ZERO
            chain = Chain(argument, slope(p(k, t), t), when)
            chain.by_definition(raw(sp.Limit, quotient, h, ZERO, sp.Symbol("+")), "")
            chain.equals(terms(inflow, Factors(-lecture.rate, p(k, t))), by(source))
            chain.steps[-1].claim = (chain.head, chain.current)
        steps.append(chain.steps[-1])
    return steps


def _by_last_slot(lecture: Lecture) -> Chain:
    argument, p, t, n = lecture.process.argument, lecture.p, lecture.t, lecture.n
    rate, miss = lecture.rate, 1 - lecture.rate
    argument.section("The recursion for the count")
    argument.say(
        "Write {} for the probability that {}. The last of {} slots is empty or holds an arrival, "
        "independently of the slots before it, so",
        *(p(n, t), relation(lecture.count(t), "==", n), t + 1),
    )
    equations = []
    for k, when in _first_and_later(n):
        ways = terms(Factors(miss, p(k, t)), Factors(rate, p(k - 1, t)) if when else ZERO)
        equations += Chain(argument, p(k, t + 1), when).equals(ways).steps
    _generating_function(lecture, t)
    argument.say("Multiply the equation for {} by {}, and add them all:", p(n, t + 1), lecture.z**n)
    argument.define(lecture.G(t + 1), lecture.series(p(n, t + 1), ZERO, t + 1))
    empty, full = lecture.series(p(n, t), ZERO, t), lecture.series(p(n - 1, t), ONE, t + 1)
    factor = terms(miss, rate * lecture.z)
    chain = Chain(argument, lecture.G(t + 1))
    chain.equals(terms(Factors(miss, empty), Factors(rate, full)), by(*equations))
    chain.equals(Factors(factor, lecture.G(t)))
    argument.say("With no slots the count is 0, so the function starts at 1. Hence")
    return Chain(argument, lecture.G(t)).equals(raw(sp.Pow, factor, t))


def _generating_function(lecture: Lecture, high: sp.Expr) -> None:
    argument = lecture.process.argument
    argument.section("The law of the count")
    argument.say("The equations are solved together, by the generating function")
    series = lecture.series(lecture.p(lecture.n, lecture.t), ZERO, high)
    Chain(argument, lecture.G(lecture.t)).defined_as(series)


def _coefficients(lecture: Lecture, closed: Chain) -> Solved:
    process, t, n = lecture.process, lecture.t, lecture.n
    argument, pgf = process.argument, closed.result()
    mass = process.arrivals.mass(lecture.rate, t, n)
    high, series = (t, "binomial theorem") if process.is_slotted else (sp.oo, "exponential series")
    argument.say("Expand it in powers of {}:", lecture.z)
    Chain(argument, pgf.name).equals(lecture.series(mass, ZERO, high), series)
    argument.say("The coefficients are the probabilities, so the count is {}:", family(process))
    head = process.standing_for(function_of("mass", lecture.count(t))(n), lecture.p(n, t))
    known = Chain(argument, head).equals(mass).result()
    return Solved(known, pgf)


def family(process: Process) -> str:
    return "binomial" if process.is_slotted else "Poisson"
