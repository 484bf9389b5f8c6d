"""The busy period and the number served in it, from their functional equations.

Each job that arrives during the first service starts a busy period of its own. The order of service
does not matter, since the server works whenever there is work.
"""

import sympy as sp

from symq.algebra.expansion import expansion
from symq.algebra.nodes import Factors, FixedPoint, Measure, Ratio, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, evaluated, relation, replace
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, error_of
from symq.derivation.record import Step
from symq.derivation.results import Known
from symq.distributions.taylor import by_moments, coefficient, named_coefficient
from symq.processes.renewal.share import long_run_share
from symq.queues.general.mg1.arrivals import decay, missed, poisson_mean
from symq.queues.general.mg1.server import Server, infinite, is_infinite
from symq.queues.general.roots import least_root

ZERO, ONE = sp.S.Zero, sp.S.One


@lemma
def _explain(server: Server) -> None:
    server.argument.say(
        "A busy period {} starts when a job arrives to the idle server, and ends when the server "
        "is next idle. The order of service does not change it. So let each of the {} jobs that "
        "arrive during the first service be served in turn, together with all that arrive "
        "meanwhile. Each starts a busy period of its own, and these are independent copies of the "
        "whole.",
        server["B"].symbol,
        server["V"].symbol,
    )


@lemma
def equation(server: Server, name: str) -> Step:
    """The functional equation of B or of NB."""
    argument, setting, x, service = server.argument, server.setting, server[name], server.service
    is_count, time = name == "NB", setting.u
    letter = setting.z if is_count else setting.s
    head = x.G(letter) if is_count else x.L(letter)
    argument.section("The {}", x.noun)
    _explain(server)
    if is_count:
        argument.say("The number served, {}, is 1 and the numbers served in the copies.", x.symbol)
    argument.say(
        "If the first service takes the time {}, the number of copies is Poisson with mean {}:",
        *(time, server.rate * time),
    )
    given = relation(service.symbol, "==", time)
    if is_count:
        rate = missed(server, head)
        closed, body = Factors(letter, decay(rate, time)), Factors(letter, service.L(rate))
        poisson_mean(server, Measure("E", letter**x.symbol, given), letter, head, closed)
    else:
        rate, own = terms(letter, server.rate, Factors(-server.rate, head)), decay(letter, x.symbol)
        closed, body = decay(rate, time), service.L(rate)
        poisson_mean(server, Measure("E", own, given), sp.exp(-letter * time), head, closed)
    argument.say("The mean over the service time gives a functional equation:")
    return Chain(argument, head).cited(body, "total expectation").steps[-1]


@lemma
def transform(server: Server, name: str) -> Known:
    argument, x, step = server.argument, server[name], equation(server, name)
    head, (letter,) = step.left, step.left.args
    own, y = server.service.lst(), server.setting.letters.own("y", "w", "v", role="root")
    body = replace(evaluated(step.right), {head: y})
    x.section("Generating function" if name == "NB" else "Laplace–Stieltjes transform")
    argument.say(
        "By {}, {} is a root of {}. The right side is convex in {}, positive at 0 and less than 1 "
        "at 1, so exactly one root lies between 0 and 1. That is the transform, and it is the "
        "least root.",
        *(step, head, relation(y, "==", body), y),
    )
    bounds = [relation(letter, ">", ZERO), *[relation(letter, "<", ONE)] * (name == "NB")]
    with argument.locally(*bounds):
        if own.step is None or contains(own.formula, sp.Integral):
            chain = Chain(argument, head).by_definition(FixedPoint(body, y), "")
        else:
            (call,) = body.atoms(server.service.L)
            chain = least_root(
                argument, head, replace(body, {call: argument.known[call].formula}), y
            )
    return chain.result()


def moment(server: Server, name: str, order: int) -> Known:
    """Compare the coefficients on the two sides of the functional equation."""
    argument, x, service, step = (
        server.argument,
        server[name],
        server.service,
        equation(server, name),
    )
    if is_infinite(service, order):
        return infinite(x, order, service.E(order))
    for lower in range(1, order):
        x.moment(lower)
    (letter,), h = step.left.args, server.setting.letters.own("h", "u", "w", role="step")
    h, point = (h, 1 + h) if name == "NB" else (letter, letter)
    own = [named_coefficient(x, step.left.describes[0], k) for k in range(order + 1)]
    series = sp.Add(*(c * h**k for k, c in enumerate(own)))
    body = replace(evaluated(step.right), {step.left: series, letter: point})
    found = expansion(
        body, h, ZERO, order, argument.scope, lambda _, __, k: coefficient(service, "lst", k)
    )
    gap = found[order] - own[order]
    value = tidy(x.E(order) + gap / own[order].coeff(x.E(order)), argument.scope)
    x.section("Moments")
    argument.say(
        "Expand both sides of {} in powers of {}, and compare the coefficients of {}:",
        *(
            step,
            terms(letter, -ONE) if name == "NB" else h,
            terms(letter, -ONE) ** order if name == "NB" else h**order,
        ),
    )
    other = replace(series, {x.E(order): value})
    error = error_of(body, other, h, order)
    others = sp.expand(replace(value, {x.E(order): ZERO}))
    moments = [service.E(k) for k in range(order, 0, -1)]
    parts = [tidy(others.coeff(m), argument.scope) * m for m in moments]
    rest = terms(*parts, tidy(replace(others, dict.fromkeys(moments, ZERO)), argument.scope))
    line = terms(rest, Factors(server.rho, x.E(order)))
    with server.for_any_moments(order), by_moments(server.setting, body):
        Chain(argument, x.E(order)).standing_for(line, (error, ZERO))
    argument.confirm(value, line)
    argument.say(
        "A random walk that drifts down reaches 0 after a time with as many finite moments as its "
        "steps have. So {} is finite, and"
        if argument.is_first("the moments of a busy period are finite")
        else "Solving for {} gives",
        x.E(order),
    )
    known = Chain(argument, x.E(order)).solves(Ratio(rest, server.idle_share), line).finished()
    if (name, order) == ("B", 1) and server.setting.to_print and "B" in server.asked:
        _by_renewal(server)
    return known


def _by_renewal(server: Server) -> None:
    argument, busy, idle = server.argument, server["B"], server["I"]
    argument.say(
        "A renewal argument gives the same mean. An idle period {} ends at the next arrival, so it "
        "is exponential with rate {}.",
        *(idle.symbol, server.rate),
    )
    share = long_run_share(busy, idle, server.rho, "the server is busy")
    argument.say("With {}, this gives", relation(idle.E(), "==", 1 / server.rate))
    value = Ratio(server.rho, Factors(server.rate, server.idle_share))
    residual = replace(
        evaluated(share.current), {idle.E(): 1 / server.rate, busy.E(): evaluated(value)}
    )
    chain = Chain(argument, busy.E()).standing_for(value, (residual, server.rho))
    argument.confirm(busy.E(), chain.equals(Ratio(server.service.E(), server.idle_share)).current)
