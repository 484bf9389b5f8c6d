"""The chain embedded at departures, and from it the Pollaczek–Khinchine formula for G_N(z)."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sympy as sp

from symq.algebra.nodes import Factors, Ratio, continuous, function_of, sequence, terms
from symq.algebra.trees import big, piecewise, raw, relation
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import MatrixDisplay, Step, Text
from symq.derivation.results import Known
from symq.distributions.taylor import by_moments
from symq.queues.general.mg1.arrivals import during_a_service, missed
from symq.queues.general.mg1.server import Server

ZERO, ONE = sp.S.Zero, sp.S.One
SHOWN_STATES = 4


def _sequences(server: Server) -> tuple[Any, Any]:
    """p_j and a_j"""
    return sequence(server.p0.name.removesuffix("_0")), sequence(server.stem("a", "v", "alpha"))


@lemma
def transitions(server: Server) -> sp.Expr:
    """The probability of a step from i to j."""
    during_a_service(server)
    argument, count = server.argument, server["V"].symbol
    (_, a), (i, j) = _sequences(server), server.indices
    argument.section("The chain embedded at departures")
    argument.say(
        "The number of jobs is no Markov process, since the future depends on how far a service "
        "has come. Just after a departure no service is under way, so the numbers that departures "
        "leave behind form a Markov chain. If one leaves {} jobs, the next leaves {}. If it leaves "
        "none, a job first arrives and is served, and that leaves {}. With {} the transition "
        "matrix is",
        relation(i, ">=", ONE),
        terms(i, -ONE, count),
        count,
        relation(a(j), "==", server["V"].mass_function(j)),
    )
    states = range(SHOWN_STATES)
    rows = (
        tuple(a(k - max(row - 1, 0)) if k >= row - 1 else ZERO for k in states) for row in states
    )
    name = server.setting.letters.own("P", "Q", role="matrix")
    argument.add(MatrixDisplay(name, tuple(rows), zeros=True, is_endless=True))
    steps = [(a(j), relation(i, "==", ZERO)), (a(j - i + 1), relation(j, ">=", i - 1))]
    return piecewise([*steps, (ZERO, sp.true)])


@lemma
def balance(server: Server) -> Step:
    transitions(server)
    (p, a), (i, j) = _sequences(server), server.indices
    server.argument.section("The chain embedded at departures")
    server.argument.say("Its stationary probabilities {} satisfy", p(j))
    inflow = big(sp.Sum, Factors(p(i), a(j - i + 1)), i, ONE, j + 1)
    chain = Chain(server.argument, p(j), when=[relation(j, ">=", ZERO)])
    return chain.cited(terms(Factors(server.p0, a(j)), inflow)).steps[-1]


@contextmanager
def _example(server: Server, is_stationary: bool) -> Iterator[None]:
    """Sequences on which the judge can try the series: those of M/M/1, or unrelated ones."""
    (p, a), (_, j), z = _sequences(server), server.indices, server.setting.z
    load = sp.Rational(1, 7)
    left = (1 - load) * load**j if is_stationary else sp.Rational(1, 5) ** j * 3
    arrived = (load / (1 + load)) ** j / (1 + load)
    bodies = {
        **{p(j): left, a(j): arrived, server.p0: p(ZERO)},
        server["N"].G(z): big(sp.Sum, p(j) * z**j, j, ZERO, sp.oo),
        server["V"].G(z): big(sp.Sum, a(j) * z**j, j, ZERO, sp.oo),
    }
    with server.argument.supposing(bodies, examples=True):
        yield


def _exchange_of_sums(server: Server) -> Chain:
    """The balance equations as one equation between generating functions."""
    equations, argument = balance(server), server.argument
    (p, a), (i, j) = _sequences(server), server.indices
    k, z, p0 = server.setting.k, server.setting.z, server.p0
    jobs, arrivals = server["N"].G(z), server["V"].G(z)
    argument.section("Generating function of the number of jobs")
    argument.say(
        "Departures leave behind what arrivals find, since the number moves by single steps, and "
        "Poisson arrivals see time averages (PASTA). So {} is also the long-run probability of {}. "
        "Multiply {} by {} and add up:",
        *(p(j), relation(server["N"].symbol, "==", j), equations, z**j),
    )

    def series(body: sp.Expr, index: sp.Symbol, low: sp.Expr) -> sp.Expr:
        return big(sp.Sum, body, index, low, sp.oo)

    term, after_idle = Factors(p(i), a(j - i + 1), z**j), Factors(p0, arrivals)
    chain = Chain(argument, jobs).by_definition(series(Factors(p(j), z**j), j, ZERO), "")
    with _example(server, is_stationary=True):
        first = Factors(p0, series(Factors(a(j), z**j), j, ZERO))
        chain.equals(terms(first, series(big(sp.Sum, term, i, ONE, j + 1), j, ZERO)), by(equations))
    with _example(server, is_stationary=False):
        chain.equals(terms(after_idle, series(series(term, j, i - 1), i, ONE)), "exchange the sums")
        apart = Factors(p(i), z ** (i - 1), series(Factors(a(k), z**k), k, ZERO))
        shift = Text("with {}", relation(k, "==", terms(j, -i, ONE)))
        chain.equals(terms(after_idle, series(apart, i, ONE)), shift)
        return chain.equals(terms(after_idle, Factors(Ratio(terms(jobs, -p0), z), arrivals)))


def _quotient(server: Server, arrivals: sp.Expr, *factors: sp.Expr) -> sp.Expr:
    z = server.setting.z
    return Ratio(Factors(*factors, terms(ONE, -z), arrivals), terms(arrivals, -z))


def _slope_of_arrivals(server: Server) -> Step:
    """G_V'(1) = rho"""
    argument, setting, service, count = server.argument, server.setting, server.service, server["V"]
    slope, decay = function_of("pgf'", count.symbol), function_of("lst'", service.symbol)
    general = during_a_service(server)
    derivatives = {
        general.name: general.formula,
        slope(setting.z): raw(sp.Derivative, general.name, sp.Tuple(setting.z, ONE)),
        decay(setting.s): raw(sp.Derivative, service.L(setting.s), sp.Tuple(setting.s, ONE)),
    }
    with (
        server.for_any_moments(),
        by_moments(setting, general.formula),
        argument.supposing(derivatives),
    ):
        chain = Chain(argument, slope(ONE)).equals(
            Factors(-server.rate, decay(ZERO)), by(general.step)
        )
        return chain.equals(Factors(server.rate, service.E())).equals(server.rho).steps[-1]


def _empty(server: Server, solved: Step) -> Known:
    """p_0 = 1 - rho, by L'Hôpital's rule."""
    argument, z, rho = server.argument, server.setting.z, server.rho
    arrivals, slope = server["V"].G(z), function_of("pgf'", server["V"].symbol)(z)
    argument.say(
        "The probabilities add up to 1, which fixes {}. At {} the quotient in {} is 0/0, and",
        *(server.p0, relation(z, "==", ONE), solved),
    )
    at_one = _slope_of_arrivals(server)
    argument.say("So")

    def limit(body: sp.Expr) -> sp.Expr:
        return raw(sp.Limit, body, z, ONE, sp.Symbol("-"))

    near_one = {
        arrivals: 1 + rho * (z - 1) + (z - 1) ** 2 * continuous("G")(z),
        slope: rho + (z - 1) * continuous("dG")(z),
    }
    chain = Chain(argument, ONE).cited(Factors(server.p0, limit(_quotient(server, arrivals))))
    with server.for_any_moments(), argument.supposing(near_one):
        derived = Ratio(terms(Factors(terms(ONE, -z), slope), -arrivals), terms(slope, -ONE))
        chain.equals(Factors(server.p0, limit(derived)), "L'Hôpital's rule")
        chain.equals(Ratio(server.p0, server.idle_share), by(at_one))
    argument.say("Hence")
    return (
        Chain(argument, server.p0).solves(server.idle_share, server.p0 + chain.current - 1).result()
    )


@lemma
def number_of_jobs(server: Server) -> Known:
    argument, z, arrivals = server.argument, server.setting.z, during_a_service(server)
    jobs = server["N"].G(z)
    with argument.locally(relation(z, ">", ZERO), relation(z, "<", ONE)):
        equation = _exchange_of_sums(server).current
        argument.say("Solving for {} gives", jobs)
        with server.for_any_law(arrivals):
            solved = Chain(argument, jobs).solves(
                _quotient(server, arrivals.name, server.p0), equation
            )
        empty = _empty(server, solved.steps[-1])
        argument.say("This is the Pollaczek–Khinchine formula for the number of jobs:")
        with server.for_any_law(arrivals, Known(jobs, solved.current)):
            formula = _quotient(server, server.service.L(missed(server, z)), server.idle_share)
            chain = Chain(argument, jobs).equals(
                formula, by(solved.steps[-1], arrivals.step, empty.step)
            )
    return chain.result()
