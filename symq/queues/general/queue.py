"""A queue with a law for each of its times, and what all methods for such queues share."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import sympy as sp

from symq.algebra.nodes import Named
from symq.algebra.trees import all_of, contains, free, negation, relation, size
from symq.derivation.argument import Argument, lemma
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known, Rewrite
from symq.derivation.substitution import value_of
from symq.distributions.law import Law
from symq.distributions.reading import Reading
from symq.distributions.setting import Setting
from symq.distributions.subject import VariateSubject
from symq.distributions.variate import Variate, per_variate
from symq.errors import NoAnswerError
from symq.queues.kendall import FCFS, Kendall
from symq.rendering.text import TEXT
from symq.syntax.vocabulary import Vocabulary

APPROXIMATIONS = ("kingman", "allen_cunneen")
ONE = sp.S.One


@dataclass(frozen=True)
class Queue:
    """The sizes have their values. ``classes`` holds the arrivals and the service of each class."""

    notation: Kendall
    servers: sp.Expr
    capacity: sp.Expr
    classes: tuple[tuple[Law, Law], ...]

    @property
    def arrivals(self) -> Law:
        return self.classes[0][0]

    @property
    def service(self) -> Law:
        return self.classes[0][1]

    @property
    def name(self) -> Text:
        notation = self.notation
        laws = [_letter(law) for law in (notation.arrivals, notation.service)]
        sizes = [str(size) if size.is_Integer else size for size in notation.sizes]
        order = f"-{notation.discipline}" * (notation.discipline != FCFS)
        return Text("{}/{}" + "/{}" * len(sizes) + order + "+M" * notation.abandons, *laws, *sizes)


def is_closed(queue: Queue) -> bool:
    """Whether the jobs come from a finite population."""
    return (*queue.notation.sizes, sp.oo, sp.oo)[2] is not sp.oo


def _letter(law: str) -> sp.Symbol | str:
    return sp.Symbol(f"{law[0]}_{law[1:]}") if law[0] in "EHC" else law


class QueueSubject(VariateSubject):
    def __init__(self, reading: Reading, queue: Queue) -> None:
        super().__init__(reading)
        self.queue = queue

    @property
    def name(self) -> Text:
        return Text("{} queue", self.queue.name)

    @property
    @abstractmethod
    def vocabulary(self) -> Vocabulary: ...


@dataclass(frozen=True, eq=False)
class Station:
    """A queue of one class in a derivation, with the time between arrivals and the service time."""

    setting: Setting
    queue: Queue
    gap: Variate
    service: Variate

    @classmethod
    def of(cls, setting: Setting, queue: Queue) -> Station:
        gap = Variate.of(setting, queue.arrivals, "A", "U", noun="interarrival time")
        return cls(
            setting, queue, gap, Variate.of(setting, queue.service, "S", "Y", noun="service time")
        )

    @property
    def argument(self) -> Argument:
        return self.setting.argument

    @property
    def rho(self) -> Named:
        return self.setting.letters.own("rho", "u", kind=Named)

    @lemma
    def arrival_rate(self) -> sp.Expr:
        """Lambda, or 1/E[A]."""
        return self.queue.arrivals.rate or 1 / _finite_mean(self.gap).name

    @lemma
    def load(self) -> Known:
        """Rho, the work that arrives for each server in a unit of time. It may be infinite."""
        rate, argument = self.arrival_rate(), self.argument
        servers = ONE if self.queue.servers is sp.oo else self.queue.servers
        mean = mean_where_finite(self.service)
        argument.section("The load")
        argument.say(
            "The work that arrives in a unit of time{} is", ", for each server," * (servers != 1)
        )
        work = rate * mean.name
        chain = Chain(argument, self.rho).defined_as(work / servers)
        if mean.formula is sp.oo:
            return chain.substituted().result()
        if mean.step is not None:
            chain.substituted()
        known = chain.result(slack=-1000)
        argument.offer(Rewrite({mean.name: self.rho * servers / rate}))
        if rate.is_Symbol and mean.step is not None and rate not in free(mean.formula):
            argument.offer(Rewrite({rate: self.rho * servers / mean.formula}))
        return known

    def _work(self) -> sp.Expr:
        return sp.oo if self.load().formula is sp.oo else self.rho

    def stability(self) -> sp.Basic:
        """The condition for a steady state, in the parameters."""
        return below_one(self.argument, self._work())

    @lemma
    def require_stable(self) -> None:
        require_below_one(self.argument, self._work())


def below_one(argument: Argument, load: sp.Expr) -> sp.Basic:
    """The condition in the parameters, or its truth."""
    stable = relation(load, "<", ONE)
    truth = False if load is sp.oo else argument.concrete.decide(stable)
    if truth is not None:
        return sp.S(truth)
    plain = relation(value_of(argument, load), "<", ONE)
    return (
        plain
        if contains(plain, sp.Sum, sp.Integral)
        else min(argument.stated(stable), plain, key=size)
    )


def require_below_one(argument: Argument, load: sp.Expr) -> None:
    def refusal() -> NoAnswerError:
        value = load if load is sp.oo else value_of(argument, load)
        return NoAnswerError(
            f"the queue is unstable: its load is {TEXT(value)}, and must be less than 1",
            "lower the arrival rate, or shorten the service",
        )

    if load is sp.oo:
        raise refusal()
    stable = relation(load, "<", ONE)
    argument.require(stable, refusal, below_one(argument, load))
    argument.say("A steady state needs {}, which holds from here on.", stable)


@per_variate
def mean_where_finite(x: Variate) -> Known:
    """If the mean is infinite for some values of the parameters, results hold for the others."""
    argument = x.argument
    cases = argument.outcomes(lambda: x.moment(1).formula) if x.setting.parameters else []
    if all(case.result is sp.oo for case in cases):
        return x.moment(1)
    for case in cases:
        if case.result is sp.oo:
            is_finite = negation(all_of(case.conditions))
            argument.require(
                is_finite, partial(NoAnswerError, f"the {x.noun} has an infinite mean")
            )
            argument.say("Suppose that {}, so that {} has a finite mean.", is_finite, x.symbol)
    return x.moment(1)


def _finite_mean(x: Variate) -> Known:
    known = mean_where_finite(x)
    if known.formula is sp.oo:
        raise NoAnswerError(f"the {x.noun} has an infinite mean, so jobs arrive at the rate 0")
    return known
