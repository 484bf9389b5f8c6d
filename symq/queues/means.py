"""The mean values of a queue, and the probability of waiting."""

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Named, Ratio, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, evaluated, nodes, raw, relation, replace
from symq.chains.birth_death import flows, measures
from symq.chains.birth_death.product_form import product_form
from symq.chains.birth_death.rates import top_state
from symq.chains.birth_death.solver import random_variable
from symq.chains.birth_death.steady_state import add_up, normalization, state_formulas
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known, Rewrite
from symq.queues.station import MU, THETA, Station

ZERO, ONE = sp.S.Zero, sp.S.One


def arrival_weight(station: Station) -> sp.Expr:
    """An admitted job finds state n with probability pi_n times this."""
    process = station.process
    if not flows.is_poisson(process):
        return process.birth / flows.admitted_rate(process).name
    return 1 / (1 - flows.blocking(process).name) if flows.loses_arrivals(process) else ONE


@lemma
def what_arrivals_find(station: Station) -> None:
    process, weight = station.process, arrival_weight(station)
    n = process.n
    if flows.is_poisson(process):
        admitted = "a job" if weight == 1 else "an admitted job"
        reason = Text("{}, so {}", flows.PASTA, admitted)
    else:
        reason = Text(
            "Jobs enter in state {} at rate {}, so an admitted job",
            n,
            process.birth * process.pi(n),
        )
    station.argument.say(
        "{} finds {} others with probability {}.", reason, n, weight * process.pi(n)
    )


@lemma
def waiting_probability(station: Station) -> Known:
    process, argument, c = station.process, station.argument, station.servers
    normalization(process)
    measure = Measure("P", relation(station.wait.symbol, ">", ZERO))
    weight = arrival_weight(station) if station.can_wait else ONE
    argument.section("Probability of waiting")
    if not station.can_wait:
        argument.say("Every admitted job finds a free server.")
        return Chain(argument, measure).defined_as(ZERO).result()
    n, last = process.n, top_state(process) - 1
    name = measure if c == 1 else process.letters.own("C", "P_wait", kind=Named)
    what_arrivals_find(station)
    busy = "the server" if c == 1 else "every server"
    argument.say(
        "A job waits if {} is busy, which has probability{}",
        busy,
        "" if c == 1 else Text(" {}:", relation(name, "==", measure)),
    )
    chain = Chain(argument, name)
    chain.by_theorem(over_found(station, ONE, c, last), found_by(station))
    in_states = evaluated(add_up(process, chain, weight, n, [(c, last)]).current)
    is_erlang = last is sp.oo and weight == 1
    if is_erlang and c != 1:
        chain.equals(in_states := tidy(in_states, argument.scope))
    source = chain.steps[-1]
    known = chain.simplified(
        state_formulas(process)[:1] if is_erlang and not station.abandons else ()
    ).result()
    if is_erlang and c != 1:
        part = next((node for node in nodes(in_states) if isinstance(node, sp.Sum)), process.pi(c))
        if part not in nodes(in_states / part):
            argument.offer(
                Rewrite({part: tidy(name * part / in_states, argument.scope)}, by(source), slack=4)
            )
    return known


def found_by(station: Station) -> str:
    return "PASTA" if flows.is_poisson(station.process) else "flow rates"


def over_found(station: Station, value: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The mean of a function of n over the states from ``low`` to ``high`` that a job finds."""
    process = station.process
    constant, weight = arrival_weight(station).as_independent(process.n, as_Add=False)
    return constant * big(sp.Sum, weight * value * process.pi(process.n), process.n, low, high)


@lemma
def queue_length(station: Station) -> Known:
    process, queue = station.process, station.queue
    if not station.can_wait:
        normalization(process)
        station.argument.section("Mean {}", queue.noun)
        station.argument.say("There is a server for every job.")
        return Chain(station.argument, Measure("E", queue.symbol)).defined_as(ZERO).result()
    if station.servers != 1 and top_state(process) is sp.oo:
        waiting_probability(station)
    return measures.expectation(process, queue, queue.symbol)


@lemma
def abandonment(station: Station) -> Known:
    """The share of the admitted jobs that leave before their service starts."""
    argument = station.argument
    name = station.process.letters.own("P_ab", kind=Named)
    if not station.abandons:
        argument.section("Share of jobs that abandon")
        argument.say("Jobs wait for as long as it takes.")
        return Chain(argument, name).defined_as(ZERO).result()
    waiting, admitted = queue_length(station), flows.admitted_rate(station.process)
    argument.section("Share of jobs that abandon")
    argument.say(
        "Each waiting job gives up at rate {}, so the share of the admitted jobs that do is", THETA
    )
    chain = Chain(argument, name).defined_as(Ratio(THETA * waiting.name, admitted.name))
    return chain.substituted().simplified().result()


@lemma
def throughput(station: Station) -> Known:
    """The rate of completed services."""
    process, argument = station.process, station.argument
    if not station.abandons:
        return flows.throughput(process)
    served = _served_rate(station)
    argument.section("Throughput")
    argument.say("Services end at the rate at which jobs enter and do not abandon:")
    chain = Chain(argument, process.letters.own("X", "lambda_served", kind=Named))
    chain.defined_as(MU * _mean_busy(station)).equals(served, "flow in equals flow out")
    return chain.substituted().simplified().result()


def _served_rate(station: Station) -> sp.Expr:
    admitted = flows.admitted_rate(station.process).name
    return terms(admitted, -THETA * queue_length(station).name) if station.abandons else admitted


def _mean_busy(station: Station) -> sp.Expr:
    process, c = station.process, station.servers
    if c == 1:
        return big(sp.Sum, process.pi(process.n), process.n, ONE, top_state(process))
    busy = process.n if c is sp.oo else raw(sp.Min, process.n, c)
    return big(sp.Sum, busy * process.pi(process.n), process.n, ZERO, top_state(process))


@lemma
def utilization(station: Station) -> Known:
    """The mean share of the servers that are busy."""
    argument, c = station.argument, station.servers
    served = _served_rate(station)
    argument.section("Utilization")
    chain = Chain(argument, station.process.letters.own("U", "u", kind=Named))
    if c is sp.oo:
        argument.say("Finitely many of infinitely many servers are busy, so the busy share is")
        return chain.defined_as(ZERO).result()
    argument.say(
        "Each busy server ends services at rate {}, so the share of time that a server is busy is",
        MU,
    )
    chain.defined_as(_mean_busy(station) / c).equals(
        Ratio(served, c * MU), "flow in equals flow out"
    )
    return chain.substituted().simplified().result()


@lemma
def number_of_jobs(station: Station) -> Known:
    process, argument, jobs = station.process, station.argument, station.jobs
    if len(product_form(process)) == 1:
        if flows.is_poisson(process) and flows.loses_arrivals(process) and not station.can_wait:
            flows.blocking(process)
        return measures.expectation(process, jobs, jobs.symbol)
    waiting, served = queue_length(station), _served_rate(station)
    argument.section("Mean {}", jobs.noun)
    argument.say("A job is waiting or in service, and each one in service leaves at rate {}:", MU)
    n, top = process.n, top_state(process)
    chain = Chain(argument, Measure("E", jobs.symbol))
    chain.defined_as(big(sp.Sum, n * process.pi(n), n, ZERO, top))
    chain.equals(terms(waiting.name, Ratio(served, MU)), "flow in equals flow out")
    return chain.substituted().simplified().result()


@lemma
def waiting_time(station: Station) -> Known:
    process = station.process
    waiting = queue_length(station)
    return flows.by_littles_law(process, station.wait, waiting, flows.admitted_rate(process))


@lemma
def response_time(station: Station) -> Known:
    process, argument, response = station.process, station.argument, station.response
    if station.abandons or len(product_form(process)) == 1:
        jobs = number_of_jobs(station)
        return flows.by_littles_law(process, response, jobs, flows.admitted_rate(process))
    wait = waiting_time(station)
    argument.section("Mean {}", response.noun)
    argument.say("A job waits and is then served, which takes {} on average:", 1 / MU)
    chain = Chain(argument, Measure("E", response.symbol)).defined_as(terms(wait.name, 1 / MU))
    return chain.substituted().simplified().result()


@lemma
def busy_period(station: Station) -> Known:
    process, argument = station.process, station.argument
    normalization(process)
    busy, empty = random_variable(process, "B", "C"), process.pi(ZERO)
    rate = tidy(replace(process.birth, {process.n: ZERO}), argument.scope)
    argument.section("Mean busy period")
    argument.say(
        "A busy period {} lasts from an arrival to the empty system until it is next empty. Busy "
        "periods alternate with idle ones of mean {}, and the idle ones take the share {} of the "
        "time. So",
        *(busy, 1 / rate, empty),
    )
    chain = Chain(argument, Measure("E", busy))
    chain.by_theorem(Ratio(terms(ONE, -empty), Factors(rate, empty)), "renewal-reward theorem")
    return chain.substituted().simplified().result()
