"""What arrivals meet: the rate of admitted jobs, blocking, and Little's law."""

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Named, Ratio, terms
from symq.algebra.regimes import settled
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, free, relation, replace
from symq.chains.birth_death.process import Process, Variable
from symq.chains.birth_death.product_form import product_form, ratios
from symq.chains.birth_death.rates import stretches, top_state
from symq.chains.birth_death.steady_state import add_up, normalization, state_formulas
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known, Rewrite

ZERO, ONE = sp.S.Zero, sp.S.One
PASTA = "Poisson arrivals see time averages (PASTA)"
BASTA = "Bernoulli arrivals see time averages (BASTA)"


def is_poisson(process: Process) -> bool:
    return process.n not in free(process.birth)


def loses_arrivals(process: Process) -> bool:
    top = top_state(process)
    return top is not sp.oo and _offered_at_top(process) != 0


def _offered_at_top(process: Process) -> sp.Expr:
    scope = process.argument.scope
    top = top_state(process)
    return settled(process.birth_at(top), scope) if top == process.capacity else ZERO


@lemma
def blocking(process: Process) -> Known:
    """The share of the arrivals that find the system full."""
    normalization(process)
    admitted = (
        admitted_rate(process) if loses_arrivals(process) and not is_poisson(process) else None
    )
    argument, pi, top = process.argument, process.pi, top_state(process)
    is_loss = len(stretches(process)) == 1 and bool(ratios(process)[0].linear)
    name = process.letters.own(*(("B",) if is_loss else ()), "P_block", kind=Named)
    argument.section("Blocking probability")
    chain = Chain(argument, name)
    if not loses_arrivals(process):
        argument.say("No arrival finds the system full, so the blocking probability is")
        return chain.defined_as(ZERO).result()
    if admitted is not None:
        lost = _offered_at_top(process) * pi(top)
        argument.say(
            "The arrival rate depends on the state, so arrivals do not see time averages. "
            "The share that is lost is the lost flow over the offered flow:"
        )
        chain.defined_as(Ratio(lost, terms(admitted.name, lost)))
        return chain.result()
    sentence, theorem = (BASTA, "BASTA") if process.discrete else (PASTA, "PASTA")
    argument.say("{}, so an arrival is lost with probability", sentence)
    known = chain.by_theorem(pi(top), theorem).simplified(state_formulas(process)[-1:]).result()
    argument.offer(Rewrite({pi(top): name}, by(known.step), slack=0))
    return known


@lemma
def blocking_recursion(process: Process) -> None:
    """How the probability of the last state changes when one more state is added.

    It applies to a single stretch whose rates do not depend on the capacity.
    """
    argument, n, k = process.argument, process.n, process.k
    term = product_form(process)[0].term
    full = sp.Function(blocking(process).name.name)
    argument.define(full(k), replace(term, {n: k}) / big(sp.Sum, term, n, ZERO, k))
    argument.say(
        "Write {} for this probability with {} places. Then {}, and splitting the last term off "
        "the sum gives a recursion without factorials:",
        full(k),
        k,
        relation(full(ZERO), "==", ONE),
    )
    argument.confirm(full(ZERO), ONE)
    ratio = replace(ratios(process)[0].expr, {process.i: k})
    up, down = sp.fraction(ratio)
    with argument.locally(integers=(k,)):
        chain = Chain(argument, 1 / full(k), [relation(k, ">=", ONE)])
        chain.equals(terms(ONE, 1 / (ratio * full(k - 1))))
        chain = Chain(argument, full(k), [relation(k, ">=", ONE)])
        chain.equals(Ratio(up * full(k - 1), terms(down, up * full(k - 1))))


@lemma
def admitted_rate(process: Process) -> Known:
    """The long-run rate of births. For Poisson arrivals without losses it has no chain."""
    normalization(process)
    argument, n, top = process.argument, process.n, top_state(process)
    if is_poisson(process) and top is sp.oo:
        return Known(process.birth, process.birth)
    lost = blocking(process) if is_poisson(process) else None
    argument.section("Rate of admitted jobs")
    name = process.letters.own("lambda_eff", kind=Named)
    last = top - 1
    argument.say("Jobs enter the system at the mean rate")
    chain = Chain(argument, name).defined_as(
        big(sp.Sum, process.birth * process.pi(n), n, ZERO, last)
    )
    if lost is not None:
        return chain.equals(Factors(process.birth, 1 - lost.name), by(lost.step)).result()
    return add_up(process, chain, process.birth, n, [(ZERO, last)]).simplified().result()


@lemma
def throughput(process: Process) -> Known:
    admitted, argument = admitted_rate(process), process.argument
    if admitted.step is not None:
        return admitted
    argument.section("Throughput")
    argument.say("No job is lost, so in steady state jobs leave at the rate at which they arrive:")
    n, name = process.n, process.letters.own("lambda_eff", kind=Named)
    chain = Chain(argument, name).defined_as(
        big(sp.Sum, process.birth * process.pi(n), n, ZERO, sp.oo)
    )
    return chain.equals(tidy(process.birth, argument.scope), "the probabilities sum to 1").result()


def by_littles_law(process: Process, time: Variable, count: Known, admitted: Known) -> Known:
    """The law holds in any steady state, for the rate of the jobs that enter."""
    argument = process.argument
    argument.section("Mean {}", time.noun)
    argument.say(
        "In steady state {} is the rate of admitted jobs times the mean of {}:",
        count.name,
        time.symbol,
    )
    chain = Chain(argument, Measure("E", time.symbol))
    chain.by_theorem(Ratio(count.name, admitted.name), "Little's law")
    return chain.substituted().simplified().result()
