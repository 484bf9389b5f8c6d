"""M/G/inf: given how many jobs came, their times are uniform, so each is present independently."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.integrals import integral
from symq.algebra.nodes import Factors, Measure, Named, Ratio, terms
from symq.algebra.trees import big, contains, free, fresh, raw, relation, replace
from symq.algebra.written import WrittenVariable
from symq.derivation.argument import Known, lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.distributions.families.discrete import deterministic
from symq.distributions.from_shape import worked
from symq.distributions.law import Support
from symq.distributions.variate import Variate
from symq.processes.poisson.alone import variate
from symq.processes.poisson.laws import ByDerivedMasses
from symq.processes.poisson.process import binomial_mass, poisson_mass
from symq.queues.general.no_waiting.shared import offered_load, tail_formula
from symq.queues.general.queue import Station

ZERO, ONE = sp.S.Zero, sp.S.One


def _written(letter: str, time: sp.Expr) -> sp.Symbol:
    return WrittenVariable.of(sp.Function(letter)(time))


def _area(station: Station, time: sp.Expr) -> sp.Expr:
    u = station.setting.u
    return big(sp.Integral, station.service.tail_function(u), u, ZERO, time)


@lemma
def thinned(station: Station) -> Step:
    """The step that shows the count at a time to be Poisson."""
    argument, setting, rate = station.argument, station.setting, station.arrival_rate()
    t, n = setting.t, setting.n
    q = fresh(setting.parameters, "q", "r", "w")
    argument.section("The number present at a time")
    ranges = relation(t, ">", ZERO), relation(n, ">=", ZERO)
    with argument.locally(*ranges, integers=(n,)):
        _still_present(station, q)
        with argument.locally(relation(q, ">", ZERO), relation(q, "<", ONE)):
            step = _over_the_arrivals(station, q)
    argument.say(
        "So {} is Poisson with mean {}, which is {}.",
        *(_written("N", t), rate * t * q, Factors(rate, _area(station, t))),
    )
    return step


def _still_present(station: Station, q: sp.Symbol) -> None:
    argument, t, u = station.argument, station.setting.t, station.setting.u
    argument.say(
        "Let the system start empty, and let {} count the jobs present at time {}. Given that {} "
        "jobs have come by then, their arrival times are independent and uniform between 0 and {}, "
        "as for any Poisson process. A job that came at time {} is present if its service exceeds "
        "{}. So each is present, independently of the others, with probability",
        *(_written("N", t), t, _written("A", t), t, u, t - u),
    )
    backward = big(sp.Integral, station.service.tail_function(t - u), u, ZERO, t)
    chain = Chain(argument, q).by_definition(Factors(Ratio(ONE, t), backward), "")
    chain.equals(Factors(Ratio(ONE, t), _area(station, t)), "reverse the time")


def _over_the_arrivals(station: Station, q: sp.Symbol) -> Step:
    argument, t, n = station.argument, station.setting.t, station.setting.n
    mean = station.arrival_rate() * t
    k = fresh({*station.setting.parameters, t, n}, "k", "i", "l")
    j = fresh({*station.setting.parameters, t, n, k}, "j", "i", "l")
    argument.say(
        "The count is thus binomial given {}, which is Poisson with mean {}:",
        *(relation(_written("A", t), "==", k), mean),
    )
    total = big(sp.Sum, Factors(poisson_mass(mean, k), binomial_mass(k, q, n)), k, n, sp.oo)
    chain = Chain(argument, Measure("P", relation(_written("N", t), "==", n)))
    chain.cited(total, "total probability")
    series = big(sp.Sum, (mean * (1 - q)) ** j / sp.factorial(j), j, ZERO, sp.oo)
    outside = Factors(Ratio((mean * q) ** n, sp.factorial(n)), sp.exp(-mean))
    chain.equals(Factors(outside, series), Text("with {}", relation(j, "==", k - n)))
    return chain.equals(poisson_mass(mean * q, n), "exponential series").steps[-1]


@lemma
def mean_present(station: Station, time: sp.Expr) -> Known:
    thinned(station)
    argument, service, rate = station.argument, station.service, station.arrival_rate()
    name = station.setting.letters.own("nu", "kappa", role=("present", time), kind=Named)
    written = _integrable_tail(station, time)
    cut_off = None
    if service.law.is_known and written is None:
        cut_off = service.expectation(raw(sp.Min, service.symbol, time))
    argument.section("The mean number present")
    argument.say("At time {} the mean is", time)
    chain = Chain(argument, name).defined_as(Factors(rate, _area(station, time)))
    if cut_off is not None:
        chain.cited(Factors(rate, cut_off.name), "tail formula for a mean")
        chain.equals(rate * cut_off.formula, by(cut_off.step))
    elif written is not None:
        chain.equals(Factors(rate, written), by(service.tail(service.letter).step))
        worked(chain, station.setting)
    return chain.result(slack=-1000)


def _integrable_tail(station: Station, time: sp.Expr) -> sp.Expr | None:
    """The integral with the formula of the tail in it, if that is elementary and has a value."""
    service, u = station.service, station.setting.u
    if not service.law.is_known or service.law.support.is_count:
        return None
    tail = replace(service.tail(service.letter).formula, {service.letter: u})
    functions = {type(f) for f in tail.atoms(sp.Function)} - {sp.exp, sp.Piecewise}
    if functions or contains(tail, sp.Sum, sp.Integral):
        return None
    if contains(integral(tail, u, ZERO, time, station.argument.scope), sp.Integral):
        return None
    return big(sp.Integral, tail, u, ZERO, time)


@lemma
def mean_departed(station: Station, time: sp.Expr) -> Known:
    present, argument = mean_present(station, time), station.argument
    name = station.setting.letters.own("delta", "eta", role=("departed", time), kind=Named)
    argument.section("The departures")
    argument.say(
        "Let {} count the jobs that have left by time {}. Each job that has come is among them "
        "unless it is present, so the same sum shows a Poisson law, now with the mean",
        *(_written("D", time), time),
    )
    chain = Chain(argument, name).defined_as(terms(station.arrival_rate() * time, -present.name))
    return chain.result(slack=-1000)


@dataclass(frozen=True)
class Poisson(ByDerivedMasses):
    """That of N or of D, by its ``letter``. Only N has a limit, at the ``time`` infinity."""

    station: Station
    letter: str
    time: sp.Expr

    @property
    def name(self) -> Text:
        return Text("Poisson")

    @property
    def support(self) -> Support:
        return Support(is_count=True, span=ONE)

    def mean(self) -> Known:
        if self.time is sp.oo:
            return offered_load(self.station)
        return (mean_present if self.letter == "N" else mean_departed)(self.station, self.time)

    def at(self, k: sp.Expr) -> sp.Expr:
        return poisson_mass(self.mean().name, k)

    def masses(self, x: Variate) -> Known:
        step, argument, mass = thinned(self.station), x.argument, self.at(x.letter)
        x.section("Distribution")
        if self.time is sp.oo:
            argument.say("As time goes on, the integral in the mean tends to")
            tail_formula(self.station)
            argument.say(
                "So the count {} in steady state is Poisson with mean {}, whatever the service law "
                "is beyond its mean:",
                *(x.symbol, self.mean().name),
            )
        return Chain(argument, x.mass_function(x.letter)).by_theorem(mass, by(step) or "").result()


def at_a_time(station: Station, letter: str, time: sp.Expr) -> Variate:
    noun = "number present" if letter == "N" else "departures"
    law = deterministic(ZERO) if time == 0 else Poisson(station, letter, time)
    return variate(station.setting, _written(letter, time), law, noun, free(time))
