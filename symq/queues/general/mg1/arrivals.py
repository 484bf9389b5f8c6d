"""The number V of Poisson arrivals during one service."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Measure, terms
from symq.algebra.series import Series
from symq.algebra.trees import big, raw, relation
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.law import Support
from symq.distributions.transforms.law import ByTransform
from symq.distributions.variate import Variate
from symq.queues.general.mg1.server import Server

ZERO, ONE = sp.S.Zero, sp.S.One
COUNT = Support(is_count=True, span=ONE)


@dataclass(frozen=True)
class ArrivalsInService(ByTransform):
    server: Server
    name = Text("mixed Poisson")
    support = COUNT

    def transform(self, x: Variate) -> Known:
        return during_a_service(self.server)


def missed(server: Server, z: sp.Expr) -> sp.Expr:
    """lambda (1 - z)"""
    return terms(ONE, -z) if server.rate == 1 else Factors(server.rate, terms(ONE, -z))


def decay(rate: sp.Expr, time: sp.Expr) -> sp.Expr:
    return raw(sp.exp, Factors(-ONE, rate, time))


def poisson_mean(
    server: Server, head: sp.Expr, factor: sp.Expr, z: sp.Expr, closed: sp.Expr
) -> None:
    """``head`` is the mean of factor z^V given S = x. Sum it over the Poisson law of V."""
    setting, rate = server.setting, server.rate
    j, x = setting.k, setting.u
    weight = sp.exp(-rate * x) * raw(sp.Pow, rate * x, j) / sp.factorial(j)
    with server.argument.locally(relation(x, ">", ZERO)):
        chain = Chain(server.argument, head)
        chain.by_theorem(factor * big(sp.Sum, z**j * weight, j, ZERO, sp.oo), "Poisson arrivals")
        series = Series(
            factor * sp.exp(-rate * x), ONE, (rate * x * z) ** j / sp.factorial(j), j, ZERO, sp.oo
        )
        chain.summed([series], j).comes_to(closed)


@lemma
def during_a_service(server: Server) -> Known:
    """G_V(z) = L_S(lambda (1 - z))"""
    argument, z, x = server.argument, server.setting.z, server.setting.u
    count, service = server["V"], server.service
    argument.section("Arrivals during a service")
    argument.say(
        "Let {} be the number of jobs that arrive during one service. If the service takes the "
        "time {}, then {} is Poisson with mean {}:",
        *(count.symbol, x, count.symbol, server.rate * x),
    )
    given = Measure("E", z**count.symbol, relation(service.symbol, "==", x))
    poisson_mean(server, given, ONE, z, decay(missed(server, z), x))
    argument.say(
        "The mean over the service time is its Laplace–Stieltjes transform {}, "
        "at another argument:",
        relation(
            service.L(server.setting.s),
            "==",
            Measure("E", decay(server.setting.s, service.symbol)),
        ),
    )
    mean = decay(missed(server, z), service.symbol)
    chain = Chain(argument, count.G(z)).by_theorem(Measure("E", mean), "total expectation")
    return chain.by_definition(service.L(missed(server, z)), "").result()
