"""The laws of the times in Geom/Geom/1. Each is geometric from its first slot on."""

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, Measure, sequence, terms
from symq.algebra.regimes import regimes
from symq.algebra.series import Series, split_weight
from symq.algebra.tidy import tidy
from symq.algebra.trees import piecewise, relation, replace
from symq.chains.birth_death.measures import moment_heading
from symq.chains.birth_death.process import Variable
from symq.chains.birth_death.product_form import ratios
from symq.chains.birth_death.steady_state import normalization
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.results import Known, Rewrite
from symq.queues.slotted.server import Server

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Law:
    """The time is 0 with probability 1 - ``positive``. Otherwise it goes on after each slot with
    probability ``ratio``."""

    positive: sp.Expr
    ratio: sp.Expr

    def mass(self, n: sp.Expr) -> sp.Expr:
        return self.positive * (1 - self.ratio) * self.ratio ** (n - 1)


@lemma
def jobs_ahead(server: Server) -> sp.Expr:
    """The ratio of the geometric law of the number of jobs that an arrival has ahead of it."""
    process, argument, mu = server.process, server.argument, server.completion
    normalization(process)
    n, pi, ratio = process.n, process.pi, ratios(process)[-1].constant
    found = sequence(process.letters.own("a", "b", "f").name)
    argument.section("What an arrival finds")
    argument.say(
        "Arrivals see the state at the start of a slot (BASTA){}. So a job has {} others ahead of "
        "it with probability",
        "" if server.early else ", less a job that has just left",
        n,
    )
    later = pi(n) if server.early else (1 - mu) * pi(n) + mu * pi(n + 1)
    first = pi(ZERO) if server.early else pi(ZERO) + mu * pi(ONE)
    argument.define(found(n), piecewise([(first, relation(n, "==", ZERO)), (later, sp.true)]))
    if not server.early:
        Chain(argument, found(ZERO)).equals(first).equals(1 - ratio)
    chain = Chain(argument, found(n), [relation(n, ">=", ZERO if server.early else ONE)])
    chain.equals(later).equals((1 - ratio) * ratio**n)
    return ratio


@lemma
def response_law(server: Server) -> Law:
    ahead, argument, mu = jobs_ahead(server), server.argument, server.completion
    name = server.process.letters.own("alpha", "beta")
    argument.section("Distribution of the {}", server.response.noun)
    argument.say(
        "Neither this number nor a service has a memory. In each slot a service ends with "
        "probability {}, and it is the job's own with probability {}. So {} is geometric on 1, 2, "
        "and so on, and the job stays for one more slot with probability",
        *(mu, 1 - ahead, server.response.symbol),
    )
    chain = Chain(argument, name).defined_as(terms(ONE, Factors(-ONE, mu, 1 - ahead)))
    formula = tidy(argument.scope.unfold(name), argument.scope)
    argument.remember(Known(name, formula, chain.equals(formula).steps[-1]))
    argument.offer(Rewrite({name: formula}))
    return Law(ONE, name)


@lemma
def law(server: Server, time: Variable) -> Law:
    argument = server.argument
    if time is server.service:
        argument.section("Distribution of the {}", time.noun)
        argument.say("A service ends in each slot with probability {}.", server.completion)
        return Law(ONE, 1 - server.completion)
    response = response_law(server)
    if time is server.response:
        return response
    argument.section("Distribution of the {}", time.noun)
    argument.say(
        "A job waits with probability {}. The number ahead of it is then geometric on 1, 2, and "
        "so on, so such a wait has the law of {}.",
        *(jobs_ahead(server), server.response.symbol),
    )
    return Law(jobs_ahead(server), response.ratio)


def _over_slots(
    server: Server, time: Variable, head: sp.Expr, function: sp.Expr, n: sp.Symbol
) -> Known:
    """The mean of a function of the time, given in n."""
    found, argument = law(server, time), server.argument
    parts, mass = [], found.mass(n)
    for regime in regimes(function, n, ONE, sp.oo, argument.scope):
        for addend in sp.Add.make_args(regime.formula) if regime.formula != 0 else ():
            parts.append(Series(*split_weight(addend * mass, n), n, regime.low, regime.high))
    (at_zero,) = regimes(replace(function, {n: ZERO}), n, ZERO, ZERO, argument.scope)
    atom = (1 - found.positive) * at_zero.formula
    argument.say("Summing over the values of {} gives", time.symbol)
    chain = Chain(argument, head).defined_as(terms(atom, *(part.expr for part in parts)))
    return chain.summed(parts, server.process.k, atom).simplified().result()


@lemma
def expectation(server: Server, time: Variable, function: sp.Expr) -> Known:
    law(server, time)
    n = server.process.index(function)
    server.argument.section(*moment_heading(time, function))
    return _over_slots(server, time, Measure("E", function), replace(function, {time.symbol: n}), n)


@lemma
def generating_function(server: Server, time: Variable, z: sp.Symbol) -> Known:
    law(server, time)
    n = server.process.n
    server.argument.section("Generating function of the {}", time.noun)
    step = law(server, time).ratio * z
    with server.argument.locally(
        relation(step, ">", -ONE), relation(step, "<", ONE)
    ):  # as |z| <= 1
        return _over_slots(server, time, Measure("pgf", time.symbol, z), z**n, n)


@lemma
def probability(server: Server, time: Variable, event: Boolean) -> Known:
    found, n, scope = law(server, time), server.process.index(event), server.argument.scope
    server.argument.section("Distribution of the {}", time.noun)
    is_point = isinstance(event, sp.Eq) and event.lhs == time.symbol and scope.is_integer(event.rhs)
    if is_point and scope.holds(event.rhs, ">=", ONE):
        server.argument.say("By that law,")
        chain = Chain(server.argument, Measure("P", event))
        return chain.defined_as(found.mass(event.rhs)).simplified().result()
    indicator = piecewise([(ONE, replace(event, {time.symbol: n})), (ZERO, sp.true)])
    return _over_slots(server, time, Measure("P", event), indicator, n)
