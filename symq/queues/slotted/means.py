"""Losses, throughput and mean times, in slots."""

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Named, Ratio, terms
from symq.chains.birth_death import measures
from symq.chains.birth_death.flows import BASTA
from symq.chains.birth_death.rates import top_state
from symq.chains.birth_death.steady_state import normalization, state_formulas
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.results import Known
from symq.queues.slotted.server import Server

ZERO, ONE = sp.S.Zero, sp.S.One


def loses_arrivals(server: Server) -> bool:
    return top_state(server.process) is not sp.oo and (server.early or server.completion != 1)


@lemma
def blocking(server: Server) -> Known:
    process, argument = server.process, server.argument
    normalization(process)
    argument.section("Blocking probability")
    chain = Chain(argument, process.letters.own("P_block", kind=Named))
    if not loses_arrivals(server):
        argument.say("No arrival finds the system full, so the blocking probability is")
        return chain.defined_as(ZERO).result()
    argument.say(
        "{}. An arrival is lost if the slot began with a full system{}:",
        BASTA,
        "" if server.early else " and no service has ended in it",
    )
    lost = process.pi(top_state(process)) * (1 if server.early else 1 - server.completion)
    return chain.by_theorem(lost, "BASTA").simplified(state_formulas(process)[-1:]).result()


@lemma
def throughput(server: Server) -> Known:
    process, argument = server.process, server.argument
    normalization(process)
    lost = blocking(server) if loses_arrivals(server) else None
    argument.section("Throughput")
    argument.say("In steady state as many jobs leave per slot as are admitted:")
    chain = Chain(argument, process.letters.own("lambda_eff", kind=Named))
    if lost is None:
        return chain.defined_as(server.arrival).result(slack=0)
    known = chain.defined_as(Factors(server.arrival, 1 - lost.name)).simplified().result()
    # The same flow, counted where it leaves.
    serves = 1 - process.pi(ZERO) * (1 - server.arrival if server.early else 1)
    argument.confirm(known.name, server.completion * serves)
    return known


@lemma
def utilization(server: Server) -> Known:
    served, argument = throughput(server), server.argument
    argument.section("Utilization")
    argument.say(
        "A slot in which the server works ends a service with probability {}, so the share of "
        "such slots is",
        server.completion,
    )
    chain = Chain(argument, server.process.letters.own("U", "u", kind=Named))
    chain.by_theorem(Ratio(served.name, server.completion), "flow in equals flow out")
    return chain.simplified().result()


@lemma
def response_time(server: Server) -> Known:
    argument, jobs, time = server.argument, server.jobs, server.response
    count = measures.expectation(server.process, jobs, jobs.symbol)
    admitted = throughput(server).name if loses_arrivals(server) else server.arrival
    argument.section("Mean {}", time.noun)
    argument.say(
        "The time {} counts the slots from the first in which a job could be served to the one in "
        "which it leaves. The job is counted in {} at {} slot ends, so",
        *(time.symbol, jobs.symbol, time.symbol - int(server.early)),
    )
    chain = Chain(argument, Measure("E", time.symbol))
    chain.by_theorem(terms(Ratio(count.name, admitted), int(server.early)), "Little's law")
    return chain.substituted().simplified().result()


@lemma
def service_time(server: Server) -> Known:
    argument = server.argument
    argument.section("Mean {}", server.service.noun)
    argument.say("A service takes a geometric number of slots, and at least one:")
    chain = Chain(argument, Measure("E", server.service.symbol))
    return chain.by_theorem(1 / server.completion, "the geometric law").result()


@lemma
def waiting_time(server: Server) -> Known:
    response, argument = response_time(server), server.argument
    argument.section("Mean {}", server.wait.noun)
    argument.say(
        "A job waits and is then served, which takes {} slots on average:", 1 / server.completion
    )
    chain = Chain(argument, Measure("E", server.wait.symbol))
    return (
        chain.defined_as(terms(response.name, -1 / server.completion))
        .substituted()
        .simplified()
        .result()
    )
