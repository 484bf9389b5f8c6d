"""What the two queues share: the offered load, and the mean busy period."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Named, Ratio, terms
from symq.algebra.trees import big, relation
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.distributions.families.continuous import exponential
from symq.distributions.law import Law, Shape, Support
from symq.distributions.questions.lines import UndefinedError
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.processes.renewal.share import long_run_share
from symq.queues.general.queue import Station

ZERO, ONE = sp.S.Zero, sp.S.One


def is_endless(station: Station) -> bool:
    """Whether the mean service time is infinite."""
    return station.service.moment(1).formula is sp.oo


def require_steady_state(station: Station) -> None:
    if is_endless(station):
        is_open = station.queue.servers is sp.oo
        raise UndefinedError(
            "the mean service time is infinite, so there is no steady state",
            "ask about N(t), the count at a time" if is_open else "in the long run all are lost",
        )


@lemma
def offered_load(station: Station) -> Known:
    """It is finite."""
    require_steady_state(station)
    argument, rate, mean = station.argument, station.arrival_rate(), station.service.moment(1)
    argument.section("The offered load")
    argument.say("The work that is offered in a unit of time is")
    load = station.setting.letters.own("a", "r", "w", role="offered load", kind=Named)
    chain = Chain(argument, load).defined_as(rate * mean.name)
    return (chain if mean.step is None else chain.substituted()).result(slack=-1000)


def tail_formula(station: Station) -> Step:
    service, u = station.service, station.setting.u
    area = big(sp.Integral, service.tail_function(u), u, ZERO, sp.oo)
    return Chain(station.argument, area).cited(service.E(), "tail formula for a mean").steps[-1]


@dataclass(frozen=True)
class BusyPeriod(Law):
    """The time from an arrival at the empty system until it is empty again."""

    station: Station
    empty: Callable[[], Known]

    @property
    def name(self) -> Text:
        return Text("busy period")

    @property
    def support(self) -> Support:
        return Support()

    def introduce(self, x: Variate) -> None:
        """The derivation of its mean says what it is."""

    def shape(self, x: Variate) -> Shape:
        raise NoAnswerError(
            "symq derives only the mean of this queue's busy period", "ask for E[B]"
        )

    def moment(self, x: Variate, order: int) -> Known:
        station, argument = self.station, x.argument
        if is_endless(station):
            argument.section("Mean busy period")
            return Chain(argument, x.E(order)).by_theorem(sp.oo, "it outlasts a service").result()
        if order != 1:
            return super().moment(x, order)
        empty, rate = self.empty(), station.arrival_rate()
        idle = Variate.of(x.setting, exponential(rate), "I", "J", noun="idle period")
        argument.section("Mean busy period")
        argument.say(
            "A busy period {} lasts from an arrival at the empty system until it is empty again. "
            "The idle period {} that follows is the wait for the next arrival, with mean {}.",
            *(x.symbol, idle.symbol, 1 / rate),
        )
        share = long_run_share(idle, x, empty.name, "the system is empty").steps[-1]
        argument.define(idle.E(), 1 / rate)
        argument.say("Solve for the mean:")
        solution = Factors(Ratio(ONE, rate), terms(Ratio(ONE, empty.name), -ONE))
        chain = Chain(argument, x.E()).defined_as(solution, by(share))
        argument.confirm(share.left, share.right)
        return chain.finished()


def rate_of(station: Station, *letters: str) -> Named:
    return station.setting.letters.own(*letters, role="measure", kind=Named)


def chance(x: Variate, k: sp.Expr) -> Measure:
    return Measure("P", relation(x.symbol, "==", k))
