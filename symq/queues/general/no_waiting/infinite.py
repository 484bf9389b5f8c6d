"""M/G/inf: given how many jobs came, their times are uniform, so each is present independently."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.integrals import stretches
from symq.algebra.nodes import Factors, Filled, Measure, Named, Ratio, terms
from symq.algebra.scope import UndecidedError
from symq.algebra.trees import big, contains, free, fresh, raw, relation, replace
from symq.algebra.written import WrittenVariable
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.distributions.families.discrete import deterministic
from symq.distributions.from_shape import worked
from symq.distributions.law import Support
from symq.distributions.questions.points import at_point
from symq.distributions.questions.probabilities import listed_values
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.processes.poisson.alone import variate, without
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
        "Let the system start empty. Let {} count the jobs that have come by time {}, and {} those "
        "still present. Given how many have come, their arrival times are independent and uniform "
        "between 0 and {}, as for any Poisson process. A job that came at time {} is present if "
        "its service exceeds {}. So each is present, independently of the others, with probability",
        *(_written("A", t), t, _written("N", t), t, u, t - u),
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


def _mean_name(station: Station, letter: str, time: sp.Expr) -> Named:
    options = ("nu", "kappa") if letter == "N" else ("delta", "eta")
    return station.setting.letters.own(*options, role=(letter, time), kind=Named)


@lemma
def elementary_tail(station: Station) -> Known | None:
    """The tail of the service time, if that is the short way to its integral."""
    service = station.service
    if not service.law.is_known or service.law.support.is_count:
        return None
    tail = service.tail(service.letter)
    functions = {type(f) for f in tail.formula.atoms(sp.Function)} - {sp.exp, sp.Piecewise}
    return None if functions or contains(tail.formula, sp.Sum, sp.Integral) else tail


@lemma
def mean_present(station: Station, time: sp.Expr) -> Known:
    thinned(station)
    argument, service, rate = station.argument, station.service, station.arrival_rate()
    tail, u = elementary_tail(station), station.setting.u
    cut_off = _cut_off(service, time) if service.law.is_known and tail is None else None
    argument.section("The mean number present")
    argument.say("At time {} the mean is", time)
    chain = Chain(argument, _mean_name(station, "N", time))
    chain.defined_as(Factors(rate, _area(station, time)))
    if cut_off is not None:
        chain.cited(Factors(rate, cut_off.name), "tail formula for a mean")
        chain.equals(rate * cut_off.formula, by(cut_off.step))
    elif tail is not None:
        parts = stretches(replace(tail.formula, {service.letter: u}), u, ZERO, time, argument.scope)
        areas = (big(sp.Integral, p.formula, u, p.low, p.high) for p in parts if p.formula != 0)
        chain.equals(terms(*(Factors(rate, area) for area in areas)), by(tail.step))
        worked(chain, station.setting)
    return chain.result(slack=-1000)


def _cut_off(service: Variate, time: sp.Expr) -> Known:
    """The mean of min(S, t), which is the integral of the tail."""
    cut_off = raw(sp.Min, service.symbol, time)
    if not (free(time) and service.shape().masses):
        return service.expectation(cut_off)
    if (values := listed_values(service)) is None:
        raise NoAnswerError(
            "with services of whole length, the mean has another formula in each unit of time",
            "give the time as a number, as in N(5/2)",
        )
    masses = {value: at_point(service, "mass", value) for value in values if value != 0}
    line = terms(*(Factors(raw(sp.Min, value, time), p.name) for value, p in masses.items()))
    return Chain(service.argument, Measure("E", cut_off)).defined_as(line).finished()


@lemma
def mean_departed(station: Station, time: sp.Expr) -> Known:
    present, argument = mean_present(station, time), station.argument
    name = _mean_name(station, "D", time)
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

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        """The mean number present is never 0. That of the departures may be."""
        mean = self.mean().name
        try:
            with x.argument.locally(*[relation(mean, ">", ZERO)] * (self.letter == "N")):
                return super().expectation(x, function)
        except UndecidedError as open_case:
            if self.station.service.law.is_known or mean not in free(open_case.condition):
                raise
        raise NoAnswerError(
            "this mean has cases that depend on the law of the service time",
            "name that law with --service",
        )

    def moment(self, x: Variate, order: int) -> Known:
        if order != 1 or self.time is sp.oo:
            return super().moment(x, order)
        mean = self.mean()
        chain = Chain(x.argument, x.E()).defined_as(mean.name)
        return chain.equals(mean.formula, by(mean.step)).result()


def for_any_mean(station: Station) -> None:
    """Have the series of a Poisson law judged for every mean, since the true one may be unknown."""
    laws = (x.law for x in station.setting.variates.values() if isinstance(x.law, Poisson))
    names = [_mean_name(station, law.letter, law.time) for law in laws if law.time is not sp.oo]
    means = {name: sp.Symbol(f"_{name}") for name in names}
    for step in station.argument.record.steps:
        sides = sp.Tuple(step.left, step.right)
        is_series = contains(step.left, sp.Sum, sp.Derivative) and step.sign == "=="
        left, right = (free(side) & means.keys() for side in sides)
        if is_series and left and left == right and not contains(sides, Measure, Filled):
            step.claim = (replace(step.left, means), replace(step.right, means))
            step.scope = step.scope.assume(*(relation(m, ">", ZERO) for m in means.values()))


def at_a_time(station: Station, letter: str, time: sp.Expr) -> Variate:
    noun = "number present" if letter == "N" else "departures"
    symbol, taken = _written(letter, time), {*free(time), station.setting.u}
    earliest = ZERO if letter == "N" else station.service.law.support.low
    if station.argument.scope.proves(time, "<=", earliest):  # this may hold in one case only
        return Variate(without(station.setting, taken), symbol, deterministic(ZERO), noun)
    return variate(station.setting, symbol, Poisson(station, letter, time), noun, taken)


def note_if_too_early(station: Station, time: sp.Expr) -> None:
    """Raises ``UndecidedError`` if it is open whether a job can have left by the time."""
    argument, shortest = station.argument, station.service.law.support.low
    if shortest != 0 and argument.scope.holds(time, "<=", shortest):
        argument.section("The departures")
        argument.say(
            "Let {} count the jobs that have left by time {}. No service is shorter than {}, so it "
            "is 0.",
            *(_written("D", time), time, shortest),
        )
