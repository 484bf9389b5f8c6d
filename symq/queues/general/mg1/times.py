"""The waiting and response times of M/G/1: their transforms under FCFS, and their moments."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Ratio, as_measure, terms
from symq.algebra.powers import multiple
from symq.algebra.tidy import tidy
from symq.algebra.trees import evaluated, relation, replace
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by, error_of
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.distributions.law import Support
from symq.distributions.questions.summaries import variance
from symq.distributions.taylor import by_moments, in_moments
from symq.distributions.transforms.law import ByTransform, general_transform
from symq.distributions.variate import Variate
from symq.queues.general.mg1 import means
from symq.queues.general.mg1.departures import number_of_jobs
from symq.queues.general.mg1.server import Server, infinite, is_infinite
from symq.queues.kendall import FCFS

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Wait(ByTransform):
    server: Server
    name = Text("waiting-time")
    support = Support()

    def transform(self, x: Variate) -> Known:
        return wait_transform(self.server)

    def moment(self, x: Variate, order: int) -> Known:
        server = self.server
        if is_infinite(server.service, order + 1):
            return infinite(x, order, server.service.E(order + 1))
        if order > 1:
            return _from_the_transform(server, order).finished()
        is_shown_twice = server.setting.to_print and (
            "W" in server.asked or x.L(x.setting.s) in x.argument.known
        )
        earlier = _from_the_transform(server, 1).current if is_shown_twice else None
        return means.by_residual_service(server, earlier)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        return has_to_wait(self.server) if point == 0 else super().tail(x, point)


@dataclass(frozen=True)
class Response(ByTransform):
    """The wait, and then a service that is independent of it."""

    server: Server
    name = Text("response-time")

    @property
    def support(self) -> Support:
        service = self.server.service.law.support
        return Support(service.low, is_continuous=service.is_continuous)

    def transform(self, x: Variate) -> Known:
        if self.server.queue.notation.discipline == FCFS:
            return response_transform(self.server)
        wait, s = general_transform(self.server["W"]), x.setting.s
        x.section("Laplace–Stieltjes transform")
        product = Factors(wait.name, self.server.service.L(s))
        return (
            Chain(x.argument, x.L(s))
            .by_theorem(product, "wait and service are independent")
            .result()
        )

    def moment(self, x: Variate, order: int) -> Known:
        wait, service = self.server["W"], self.server.service
        if order == 1:
            return means.with_service(x, wait, service)
        if is_infinite(service, order + 1):
            return infinite(x, order, service.E(order + 1))
        powers = [[ONE, *(y.moment(j).name for j in range(1, order + 1))] for y in (wait, service)]
        x.section("Moments")
        x.argument.say(
            "A job's service is independent of its wait. The binomial theorem for {} gives",
            relation(x.symbol, "==", terms(wait.symbol, service.symbol)),
        )
        parts = (
            sp.binomial(order, j) * powers[0][order - j] * powers[1][j] for j in range(order + 1)
        )
        return Chain(x.argument, x.E(order)).by_theorem(terms(*parts), "independence").finished()

    def variance(self, x: Variate) -> Known | None:
        if is_infinite(self.server.service, 3):
            return None
        parts = [variance(part).name for part in (self.server["W"], self.server.service)]
        x.section("Variance")
        x.argument.say("A job's service is independent of its wait, so their variances add:")
        return Chain(x.argument, Measure("Var", x.symbol)).by_theorem(terms(*parts), "").finished()


@lemma
def has_to_wait(server: Server) -> Known:
    wait = server["W"]
    wait.section("Distribution")
    server.argument.say(
        "A job waits if it finds the server busy, which it is for the share {} of the time:",
        server.rho,
    )
    chain = Chain(server.argument, as_measure(wait.tail_function(ZERO)))
    return chain.by_theorem(server.rho, "PASTA").result()


def _denominator(server: Server) -> sp.Expr:
    s, rate = server.setting.s, server.rate
    return terms(s, -rate, Factors(rate, server.service.L(s)))


@lemma
def response_transform(server: Server) -> Known:
    argument, s, z, rate = server.argument, server.setting.s, server.setting.z, server.rate
    jobs, time = number_of_jobs(server), server["T"]
    time.section("Laplace–Stieltjes transform")
    argument.say(
        "In order of arrival, the jobs that one leaves behind are those that arrived during its "
        "response time {}. As for a service time, that gives {}. Put {}:",
        time.symbol,
        relation(jobs.name, "==", time.L(Factors(rate, terms(ONE, -z)))),
        relation(s, "==", Factors(rate, terms(ONE, -z))),
    )
    with argument.locally(relation(s, ">", ZERO)), server.for_any_law(jobs):
        chain = Chain(argument, time.L(s)).cited(jobs.name.func(terms(ONE, -s / rate)))
        formula = Ratio(Factors(server.idle_share, s, server.service.L(s)), _denominator(server))
        chain.equals(formula, by(jobs.step))
    return chain.result()


@lemma
def wait_transform(server: Server) -> Known:
    argument, s, service = server.argument, server.setting.s, server.service
    response, wait = response_transform(server), server["W"]
    wait.section("Laplace–Stieltjes transform")
    argument.say(
        "In {} the two terms are independent, so their transforms multiply. This gives the "
        "Pollaczek–Khinchine transform:",
        relation(server["T"].symbol, "==", terms(wait.symbol, service.symbol)),
    )
    with argument.locally(relation(s, ">", ZERO)), server.for_any_law(response):
        chain = Chain(argument, wait.L(s)).cited(Ratio(response.name, service.L(s)), "independence")
        chain.equals(Ratio(Factors(server.idle_share, s), _denominator(server)), by(response.step))
    return chain.result()


def _from_the_transform(server: Server, order: int) -> Chain:
    """Compare the coefficients on the two sides of the transform, cleared of its fraction."""
    argument, setting, s, wait = server.argument, server.setting, server.setting.s, server["W"]
    general = wait_transform(server)
    lower = [ONE, *(wait.moment(k).name for k in range(1, order))]
    below = [
        tidy(c, argument.scope)
        for c in in_moments(setting, _denominator(server), s, ZERO, order + 1)
    ]
    below[1] = evaluated(server.idle_share)
    argument.section(
        "Mean waiting time, from the transform" if order == 1 else "Moments of the waiting time"
    )
    own = [(-1) ** k * name / sp.factorial(k) for k, name in enumerate([*lower, wait.E(order)])]
    with (
        server.for_any_moments(order),
        by_moments(setting, _denominator(server)),
        argument.supposing({general.name: general.formula}),
    ):
        expanded = _expanded_denominator(server, general, below)
        argument.say(
            "The series of {} has the coefficients {}. Its product with {} must be {}, so the "
            "coefficient of {} in that product is zero:",
            *(
                general.name,
                Text.listing(own, ", "),
                expanded,
                Factors(server.idle_share, s),
                s ** (order + 1),
            ),
        )
        rest = sp.Add(*(own[order - j] * below[j + 1] for j in range(1, order + 1)))
        value = tidy(-rest / below[1] * wait.E(order) / own[order], argument.scope)
        series = replace(sp.Add(*(c * s**k for k, c in enumerate(own))), {wait.E(order): value})
        error = error_of(general.name, series, s, order)
        return Chain(argument, wait.E(order)).standing_for(value, (error, ZERO))


def _expanded_denominator(server: Server, general: Known, coefficients: list[sp.Expr]) -> Step:
    s = server.setting.s
    server.argument.say(
        "At {} the quotient in {} is 0/0. The series of {} has the moments of {} in its "
        "coefficients, so",
        *(relation(s, "==", ZERO), general.step, server.service.L(s), server.service.symbol),
    )
    series = terms(*(multiple(c, s**k) for k, c in enumerate(coefficients)))
    chain = Chain(server.argument, _denominator(server))
    return chain.expands_to(series, s, len(coefficients) - 1).steps[-1]
