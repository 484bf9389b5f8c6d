"""The laws of the numbers of jobs and of the times, in terms of sigma."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.series import Series
from symq.algebra.trees import big, evaluated, relation, replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.variate import Variate, per_variate
from symq.errors import NoAnswerError
from symq.queues.erlang import Erlang
from symq.queues.general.gm1.arrivals import service_rate, sigma_of
from symq.queues.general.queue import Station

ZERO, ONE = sp.S.Zero, sp.S.One
COUNT = Support(is_count=True, span=ONE)
LAW = "The law"


@dataclass(frozen=True, eq=False)
class _OfQueue(Law):
    station: Station
    name = Text("steady-state")
    support = COUNT

    def introduce(self, x: Variate) -> None:
        """The derivation of the law says what the variable is."""

    @property
    def sigma(self) -> sp.Expr:
        return sigma_of(self.station)

    def found(self, n: sp.Expr) -> sp.Expr:
        """The probability that an arrival finds n jobs."""
        return Factors(terms(ONE, -self.sigma), self.sigma**n)


def _probability(x: Variate, sign: str, value: sp.Expr) -> Measure:
    return Measure("P", relation(x.symbol, sign, value))


class Found(_OfQueue):
    """Na"""

    def shape(self, x: Variate) -> Shape:
        n = x.setting.n
        x.section(LAW)
        x.argument.say(
            "The number {} that an arrival finds has the stationary law of the chain:", x.symbol
        )
        chain = Chain(x.argument, _probability(x, "==", n), when=[relation(n, ">=", ZERO)])
        chain.cited(self.found(n))
        return Shape(masses=(Piece(evaluated(chain.current), ZERO, sp.oo),))


class Present(_OfQueue):
    """N"""

    def shape(self, x: Variate) -> Shape:
        above, empty = _level_crossing(x, self)
        masses = (Piece(evaluated(above.right), ONE, sp.oo),)
        return Shape(masses=masses, atoms=((ZERO, evaluated(empty.right)),))


@per_variate
def _level_crossing(x: Variate, law: _OfQueue) -> tuple[Step, Step]:
    """P(N = n) for n > 0, and for n = 0."""
    argument, n, station = x.argument, x.setting.n, law.station
    rate, positive = station.arrival_rate(), relation(n, ">=", ONE)
    x.section(LAW)
    argument.say(
        "Arrivals that are not Poisson need not see time averages. Let {} be the long-run share of "
        "time with {} jobs. The number rises from {} to {} whenever an arrival finds {} jobs, and "
        "falls back at rate {} while there are {}. Both happen equally often, so",
        *(_probability(x, "==", n), n, n - 1, n, n - 1, service_rate(station), n),
    )
    with argument.locally(positive, integers=(n,)):
        chain = Chain(argument, _probability(x, "==", n), when=[positive])
        chain.cited(Factors(rate / service_rate(station), law.found(n - 1)), "level crossing")
        above = chain.equals(Factors(station.rho, law.found(n - 1))).steps[-1]
    argument.say("The rest of the time the system is empty:")
    chain = Chain(argument, _probability(x, "==", ZERO))
    chain.cited(terms(ONE, -big(sp.Sum, above.right, n, ONE, sp.oo)), by(above))
    return above, chain.equals(terms(ONE, -station.rho), "geometric series").steps[-1]


@dataclass(frozen=True, eq=False)
class Waiting(_OfQueue):
    """Nq"""

    present: Variate

    def shape(self, x: Variate) -> Shape:
        above, empty = _level_crossing(self.present, self.present.law)
        argument, n, jobs = x.argument, x.setting.n, self.present
        x.section(LAW)
        argument.say(
            "All jobs but one wait, so the number {} of those that wait has the law", x.symbol
        )
        some = Chain(argument, _probability(x, "==", n), when=[relation(n, ">=", ONE)])
        some.cited(_probability(jobs, "==", n + 1))
        some.cited(Factors(self.station.rho, self.found(n)), by(above))
        none = Chain(argument, _probability(x, "==", ZERO))
        none.cited(terms(*(_probability(jobs, "==", count) for count in (ZERO, ONE))))
        none.cited(terms(empty.right, replace(above.right, {n: ONE})), by(empty, above))
        none.equals(terms(ONE, -self.station.rho * self.sigma))
        masses = (Piece(evaluated(some.current), ONE, sp.oo),)
        return Shape(masses=masses, atoms=((ZERO, evaluated(none.current)),))


@dataclass(frozen=True, eq=False)
class Delay(_OfQueue):
    """W, or T if it ``includes_service``."""

    includes_service: bool

    @property
    def support(self) -> Support:  # type: ignore[override]
        return Support(is_continuous=self.includes_service)

    def shape(self, x: Variate) -> Shape:
        density = (Piece(self._conditioned(x), ZERO, sp.oo),)
        if self.includes_service:
            x.argument.say("So {} is exponential with rate {}.", x.symbol, self._decay)
            return Shape(density)
        x.argument.say(
            "So a wait that is not 0 is exponential with rate {}. A job that finds the system "
            "empty does not wait, which is an atom:",
            self._decay,
        )
        Chain(x.argument, _probability(x, "==", ZERO)).cited(terms(ONE, -self.sigma))
        return Shape(density, atoms=((ZERO, 1 - self.sigma),))

    @property
    def _decay(self) -> sp.Expr:
        return sp.Mul(service_rate(self.station), 1 - self.sigma, evaluate=False)

    def _conditioned(self, x: Variate) -> sp.Expr:
        """The density, by conditioning on what the job finds."""
        argument, t, k = x.argument, x.setting.t, x.setting.k
        n = x.setting.letters.own("j", "m", role="to")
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
        factor = rate * self.sigma**first * (1 - self.sigma) * sp.exp(-rate * t)
        term = (rate * self.sigma * t) ** k / sp.factorial(k)
        with argument.locally(relation(t, ">", ZERO)):
            head = Measure("pdf" if self.includes_service else "pdf+", x.symbol, t)
            chain = Chain(argument, head)
            chain.cited(big(sp.Sum, mixture, n, first, sp.oo), "total probability")
            series = Series(factor, ONE, term, k, ZERO, sp.oo)
            chain.equals(series.expr, Text("with {}", relation(k, "==", n - 1)) if first else None)
            return evaluated(chain.summed([series], k).simplified().current)


class Busy(_OfQueue):
    """B, of which only the mean is derived."""

    support = Support(is_continuous=True)

    def moment(self, x: Variate, order: int) -> Known:
        if order != 1:
            raise _only_the_mean()
        station, rest = self.station, terms(ONE, -self.sigma)
        x.section("The mean")
        x.argument.say(
            "A busy period {} starts whenever an arrival finds the system empty, which the share "
            "{} of them do. Together the busy periods fill the share {} of the time, so",
            *(x.symbol, rest, station.rho),
        )
        chain = Chain(x.argument, x.E())
        chain.by_theorem(
            Ratio(station.rho, station.arrival_rate() * (1 - self.sigma)), "Little's law"
        )
        return chain.equals(Ratio(ONE, service_rate(station) * (1 - self.sigma))).result()

    def shape(self, x: Variate) -> Shape:
        raise _only_the_mean()


def _only_the_mean() -> NoAnswerError:
    return NoAnswerError("of the busy period of G/M/1, symq derives only the mean", "ask for E[B]")
