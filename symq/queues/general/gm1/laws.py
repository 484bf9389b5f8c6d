"""The laws of the numbers of jobs and of the times, in terms of sigma."""

from abc import abstractmethod
from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.series import Series
from symq.algebra.trees import big, evaluated, piecewise, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.variate import Variate, per_variate
from symq.errors import NoAnswerError
from symq.queues.erlang import Erlang
from symq.queues.general.flows import indices
from symq.queues.general.gm1.arrivals import in_mean_services, service_rate, sigma_of
from symq.queues.general.queue import Station

ZERO, ONE = sp.S.Zero, sp.S.One
LAW = "Distribution"


@dataclass(frozen=True, eq=False)
class _OfQueue(Law):
    station: Station
    name = Text("steady-state")
    support = Support(is_count=True, span=ONE)

    def introduce(self, x: Variate) -> None:
        """The derivation of the law says what the variable is."""

    @property
    def sigma(self) -> sp.Expr:
        return sigma_of(self.station)

    @property
    def decay(self) -> sp.Expr:
        """mu (1 - sigma)"""
        rate, rest = service_rate(self.station), terms(ONE, -self.sigma)
        return rest if rate == 1 else Factors(rate, rest)

    def found(self, n: sp.Expr) -> sp.Expr:
        """The probability that an arrival finds n jobs."""
        return Factors(terms(ONE, -self.sigma), self.sigma**n)


def _chance(x: Variate, value: sp.Expr) -> Measure:
    return Measure("P", relation(x.symbol, "==", value))


class Found(_OfQueue):
    """Na"""

    def shape(self, x: Variate) -> Shape:
        return Shape(masses=(Piece(x.mass(x.letter).formula, ZERO, sp.oo),))

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if point != x.letter:
            return x.at(x.mass(x.letter), point)
        x.section(LAW)
        x.argument.say("The number {} that an arrival finds is the state of the chain:", x.symbol)
        chain = Chain(x.argument, x.mass_function(point), when=[relation(point, ">=", ZERO)])
        return chain.by_theorem(self.found(point), "").result()


class _OverTime(_OfQueue):
    """A count that is geometric, except at 0."""

    @abstractmethod
    def steps(self, x: Variate) -> tuple[Step, Step]:
        """Those that give its masses at 0, and at any larger n."""

    def shape(self, x: Variate) -> Shape:
        none, some = (evaluated(step.right) for step in _steps(x))
        return Shape(masses=(Piece(some, ONE, sp.oo),), atoms=((ZERO, none),))

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        none, some = _steps(x)
        if point == 0:
            chain = Chain(x.argument, _chance(x, ZERO))
            chain.steps.append(none)
            return chain.result()
        if point != x.letter:
            return x.at(x.mass(x.letter), point)
        x.section(LAW)
        x.argument.say("Together,")
        both = [
            (evaluated(none.right), relation(point, "==", ZERO)),
            (evaluated(some.right), sp.true),
        ]
        chain = Chain(x.argument, x.mass_function(point), when=[relation(point, ">=", ZERO)])
        return chain.defined_as(piecewise(both)).result()


@per_variate
def _steps(x: Variate) -> tuple[Step, Step]:
    assert isinstance(x.law, _OverTime)
    return x.law.steps(x)


class Present(_OverTime):
    """N"""

    def steps(self, x: Variate) -> tuple[Step, Step]:
        argument, n, station = x.argument, x.setting.n, self.station
        rate, positive = station.arrival_rate(), relation(n, ">=", ONE)
        x.section(LAW)
        argument.say(
            "Only Poisson arrivals are sure to see time averages. Let {} be the long-run share of "
            "time with {} jobs. The number rises from {} to {} whenever an arrival finds {} jobs, "
            "and falls back at rate {} while there are {}. Both happen equally often, so",
            *(_chance(x, n), n, n - 1, n, n - 1, service_rate(station), n),
        )
        with argument.locally(positive, integers=(n,)):
            chain = Chain(argument, _chance(x, n), when=[positive])
            chain.cited(Factors(rate / service_rate(station), self.found(n - 1)), "level crossing")
            some = chain.equals(Factors(station.rho, self.found(n - 1))).steps[-1]
        argument.say("The rest of the time the system is empty:")
        chain = Chain(argument, _chance(x, ZERO))
        chain.cited(terms(ONE, -big(sp.Sum, some.right, n, ONE, sp.oo)), by(some))
        return chain.equals(terms(ONE, -station.rho), "geometric series").steps[-1], some


@dataclass(frozen=True, eq=False)
class Waiting(_OverTime):
    """Nq"""

    present: Variate

    def steps(self, x: Variate) -> tuple[Step, Step]:
        argument, n, jobs, rho = x.argument, x.setting.n, self.present, self.station.rho
        empty, busy = _steps(jobs)
        x.section(LAW)
        argument.say(
            "All jobs but one wait, so the number {} of those that do has the law", x.symbol
        )
        some = Chain(argument, _chance(x, n), when=[relation(n, ">=", ONE)])
        some.cited(_chance(jobs, n + 1)).cited(Factors(rho, self.found(n)), by(busy))
        none = Chain(argument, _chance(x, ZERO)).cited(
            terms(_chance(jobs, ZERO), _chance(jobs, ONE))
        )
        none.cited(terms(empty.right, replace(busy.right, {n: ONE})), by(empty, busy))
        return none.equals(terms(ONE, -rho * self.sigma)).steps[-1], some.steps[-1]


@dataclass(frozen=True, eq=False)
class Delay(_OfQueue):
    """W, or T if it ``includes_service``."""

    includes_service: bool

    @property
    def support(self) -> Support:  # type: ignore[override]
        return Support(is_continuous=self.includes_service)

    def shape(self, x: Variate) -> Shape:
        if self.includes_service:
            return Shape((Piece(x.density(x.letter).formula, ZERO, sp.oo),))
        density = evaluated(self._conditioned(x, Measure("pdf+", x.symbol, x.letter)).current)
        x.argument.say(
            "So a wait that is not 0 is exponential with rate {}. A job that finds the system "
            "empty does not wait, which gives the atom {}.",
            *(self.decay, relation(_chance(x, ZERO), "==", terms(ONE, -self.sigma))),
        )
        return Shape((Piece(density, ZERO, sp.oo),), atoms=((ZERO, 1 - self.sigma),))

    def density(self, x: Variate, point: sp.Expr) -> Known:
        if point != x.letter or not self.includes_service:
            return super().density(x, point)
        known = self._conditioned(x, x.density_function(point)).result()
        x.argument.say("So {} is exponential with rate {}.", x.symbol, self.decay)
        return known

    def _conditioned(self, x: Variate, head: sp.Expr) -> Chain:
        """The density, by conditioning on what the job finds."""
        argument, t, k, (_, n) = x.argument, x.setting.t, x.setting.k, indices(x.setting)
        rate, first = service_rate(self.station), ZERO if self.includes_service else ONE
        x.section(LAW)
        argument.say(
            "A job that finds {} others {} {} services. Service has no memory, so that time is "
            "Erlang with rate {}. For {}, the {} {} thus has the density",
            n if self.includes_service else relation(n, ">=", ONE),
            "leaves after" if self.includes_service else "waits for",
            *(n + 1 - first, rate, relation(t, ">", ZERO), x.noun, x.symbol),
        )
        mixture = Factors(self.found(n), Erlang(n + 1 - first, rate).density(t))
        weight = sp.Mul(rate, self.sigma**first, 1 - self.sigma)
        term = (rate * self.sigma * t) ** k / sp.factorial(k)
        series = Series(weight * sp.exp(-rate * t), ONE, term, k, ZERO, sp.oo)
        with argument.locally(relation(t, ">", ZERO)):
            chain = Chain(argument, head)
            chain.by_theorem(big(sp.Sum, mixture, n, first, sp.oo), "total probability")
            chain.equals(series.expr, Text("with {}", relation(k, "==", n - 1)) if first else None)
            decayed = sp.exp(sp.Mul(-rate, 1 - self.sigma, t))
            chain.equals(Factors(weight, decayed), "exponential series")
        in_mean_services(self.station, chain, t)
        return chain


class Busy(_OfQueue):
    """B, of which only the mean is derived."""

    support = Support(is_continuous=True)

    def moment(self, x: Variate, order: int) -> Known:
        if order != 1:
            raise _only_the_mean()
        station, rest = self.station, terms(ONE, -self.sigma)
        station.gap.moment(1)
        x.section("The mean")
        x.argument.say(
            "A busy period {} starts whenever an arrival finds the system empty, as the share {} "
            "of them do. Together the busy periods fill the share {} of the time, so",
            *(x.symbol, rest, station.rho),
        )
        per_start = Ratio(Factors(station.rho, station.gap.E()), rest)
        chain = Chain(x.argument, x.E()).by_theorem(per_start, "Little's law")
        return chain.equals(Ratio(ONE, self.decay)).result()

    def shape(self, x: Variate) -> Shape:
        raise _only_the_mean()


def _only_the_mean() -> NoAnswerError:
    return NoAnswerError("of the busy period of G/M/1, symq derives only the mean", "ask for E[B]")
