"""How long a birth-death chain stays in a state, and how long it takes to come back."""

from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import ByState, Ratio, terms
from symq.algebra.regimes import regimes
from symq.algebra.trees import evaluated, replace
from symq.chains.birth_death.equations import total_rate
from symq.chains.birth_death.passage.hitting import Passage, mean_time
from symq.chains.birth_death.passage.line import line
from symq.chains.birth_death.passage.sums import shortened
from symq.chains.birth_death.process import Process
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known

ZERO, ONE = sp.S.Zero, sp.S.One


def _rates_in(process: Process, state: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    states, scope = line(process), process.argument.scope
    rises = states.top is sp.oo or scope.holds(state, "<", states.top)
    falls = scope.holds(state, ">", states.bottom)
    rates = sp.Tuple(process.birth if rises else ZERO, process.death if falls else ZERO)
    (found,) = regimes(replace(rates, {process.n: state}), process.n, state, state, scope)
    return tuple(ZERO if scope.proves(x, "==", ZERO) else x for x in found.formula)


@lemma
def mean_holding(process: Process, passage: Passage) -> Known:
    argument, state = process.argument, passage.start
    leaving = total_rate(*_rates_in(process, state))
    argument.section("Mean holding time")
    chain = Chain(argument, ByState("H", sp.Tuple(state)))
    if leaving == 0:
        argument.say("State {} is never left, so the mean time in it is", state)
        return chain.cited(sp.oo).result()
    law = "geometric" if process.discrete else "exponential"
    argument.say(
        "State {} is left with the {} {}, so a stay is {}, with the mean",
        *(state, process.rate_noun, leaving, law),
    )
    return chain.defined_as(Ratio(ONE, leaving)).simplified().result()


@lemma
def mean_return(process: Process, passage: Passage) -> Known:
    """In continuous time the return comes after the first jump; in discrete time a loop is one."""
    argument, state = process.argument, passage.start
    up, down = _rates_in(process, state)
    ways = []
    for rate, neighbour in ((up, state + 1), (down, state - 1)):
        if rate != 0:
            time = ByState("E", sp.Tuple(neighbour), ByState("T", sp.Tuple(state)))
            ways.append((rate, mean_time(process, changed(passage, start=neighbour), time)))
    argument.section("Mean return time")
    chain = Chain(argument, ByState("R", sp.Tuple(state)))
    if any(back.formula is sp.oo for _, back in ways) or not (ways or process.discrete):
        reason = "a neighbour's mean time back is infinite" if ways else "it is never left"
        argument.say("The mean time to return to {} is infinite, since {}:", state, reason)
        return chain.cited(sp.oo).result()
    argument.say("After its first move from {}, the chain needs a hitting time to return:", state)
    total = terms(ONE, *(rate * back.name for rate, back in ways))
    chain.by_theorem(
        total if process.discrete else Ratio(total, total_rate(up, down)), "first step"
    )
    written = replace(evaluated(chain.current), {back.name: back.formula for _, back in ways})
    return chain.equals(shortened(process, written), by(*(b.step for _, b in ways))).result()
