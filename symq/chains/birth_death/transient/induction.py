"""The law of a chain that moves one way: solve the first equations, see the pattern, prove it."""

from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import Factors, terms
from symq.algebra.tidy import merged
from symq.algebra.trees import big, relation, replace
from symq.chains.birth_death.equations import in_range
from symq.chains.birth_death.transient.characteristics import Generating
from symq.chains.birth_death.transient.evolution import Evolution, slope
from symq.chains.birth_death.transient.families import multiplied_out
from symq.chains.birth_death.transient.forward import forward
from symq.chains.birth_death.transient.law import Law, Mixture, law_from, masses
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step

WORKED_STATES = 2
ZERO, ONE = sp.S.Zero, sp.S.One


def _direction(evolution: Evolution) -> int:
    return 1 if evolution.linear.has_births else -1


def _rate(evolution: Evolution, state: sp.Expr) -> sp.Expr:
    """The rate at which a state is left."""
    return evolution.rates.birth_at(state) + evolution.rates.death_at(state)


def _product(*factors: sp.Expr) -> sp.Expr:
    kept = [factor for factor in factors if factor != 1]
    return Factors(*kept) if kept[1:] else sp.Mul(*kept)


def _mass(evolution: Evolution, law: Law, state: sp.Expr, factor: sp.Expr = ONE) -> sp.Expr:
    return merged(
        factor * multiplied_out(replace(law.mass, {evolution.n: state})), evolution.argument.scope
    )


@lemma
def by_induction(evolution: Evolution, m: sp.Expr) -> Law:
    if evolution.discrete:
        return _over_time(evolution, m)
    forward(evolution)
    argument, law, n = evolution.argument, law_from(evolution, m), evolution.n
    upward = _direction(evolution) > 0
    later = in_range(n, law.low + 1, law.high) if upward else in_range(n, law.low, law.high - 1)
    argument.section("Solving the equations in turn")
    with evolution.inside():
        _first_state(evolution, law, m)
        recursion = _integrating_factor(evolution, law, later)
        _next_states(evolution, law, m, recursion)
        argument.section("The general formula, by induction")
        argument.say("The pattern is")
        step = evolution.cite(evolution.p(n), law.mass, when=in_range(n, law.low, law.high))
        _induction_step(evolution, law, later, recursion, step)
    _name(evolution, law)
    return changed(law, step=step)


def _name(evolution: Evolution, law: Law) -> None:
    count = evolution.count(evolution.t)
    evolution.argument.say("Thus {} has {}.", terms(count, -law.low), law.name)


def _first_state(evolution: Evolution, law: Law, m: sp.Expr) -> None:
    argument, t, p = evolution.argument, evolution.t, masses(evolution, law)
    change = relation(slope(p(m), t), "==", -_rate(evolution, m) * p(m))
    argument.say(
        "The chain starts in state {} and only moves {}, so nothing flows into that state. "
        "From {} and {},",
        m,
        "up" if _direction(evolution) > 0 else "down",
        change,
        relation(p(m, ZERO), "==", ONE),
    )
    Chain(argument, p(m)).equals(sp.exp(-(_rate(evolution, m) * t)))
    argument.confirm(*change.args)
    argument.confirm(p(m, ZERO), ONE)


def _integrating_factor(evolution: Evolution, law: Law, later: list[sp.Basic]) -> Step:
    argument, n, t = evolution.argument, evolution.n, evolution.t
    before, factor = n - _direction(evolution), sp.exp(_rate(evolution, n) * t)
    argument.say("With the integrating factor {}, the equation of a later state becomes", factor)
    with argument.locally(*later):
        p = masses(evolution, law)
        chain = Chain(argument, slope(Factors(factor, p(n)), t), later)
        chain.equals(_product(_rate(evolution, before), factor, p(before)))
    return chain.steps[-1]


def _next_states(evolution: Evolution, law: Law, m: sp.Expr, recursion: Step) -> None:
    argument, s, t, step = evolution.argument, evolution.s, evolution.t, _direction(evolution)
    argument.say(
        "Such a state has probability 0 at time 0. Integrate {} for one state after the other:",
        recursion,
    )
    for state in (m + step * (i + 1) for i in range(WORKED_STATES)):
        end = relation(state, "<=", law.high) if step > 0 else relation(state, ">=", law.low)
        exists = True if law.high is sp.oo else argument.scope.decide(end)
        if exists is False:
            return
        when = [] if exists else [argument.stated(end, with_values=False)]
        rate, inflow = _rate(evolution, state), _rate(evolution, state - step)
        with argument.locally(*when):
            earlier = replace(_mass(evolution, law, state - step), {t: s})
            integral = big(sp.Integral, _product(sp.exp(rate * s), earlier), s, ZERO, t)
            chain = Chain(argument, masses(evolution, law)(state), when)
            chain.equals(_product(inflow, sp.exp(-(rate * t)), integral))
            chain.equals(_mass(evolution, law, state))


def _induction_step(
    evolution: Evolution, law: Law, later: list[sp.Basic], recursion: Step, claim: Step
) -> None:
    argument, n, t = evolution.argument, evolution.n, evolution.t
    before, factor = n - _direction(evolution), sp.exp(_rate(evolution, n) * t)
    argument.say("It holds for the first state. If it holds for {}, then", before)
    with argument.locally(*later):
        p, integral = masses(evolution, law), _mass(evolution, law, n, factor)
        chain = Chain(argument, slope(Factors(factor, p(n)), t))
        inflow = _mass(evolution, law, before, _rate(evolution, before) * factor)
        chain.equals(inflow, by(recursion, claim)).equals(slope(integral, t))
        argument.confirm(replace(integral, {t: ZERO}), ZERO)
    argument.say(
        "The two functions under the derivatives vanish at time 0, so they are equal, and {} "
        "holds for {}.",
        claim,
        n,
    )


def _over_time(evolution: Evolution, m: sp.Expr) -> Law:
    """In discrete time the induction is on the number of steps."""
    argument, law = evolution.argument, law_from(evolution, m)
    n, t, up = evolution.n, evolution.t, evolution.linear.a
    argument.section("The state probabilities, by induction")
    argument.say(
        "Let {} be the probability that {}. The chain starts in state {}, and we claim that",
        *(evolution.p(n), relation(evolution.count(t), "==", n), m),
    )
    claim = evolution.cite(evolution.p(n), law.mass, when=in_range(n, law.low, law.high))
    argument.say(
        "This holds at time 0. If it holds at time {}, then conditioning on the last step gives", t
    )
    inner = in_range(n, m + 1, m + t)
    for state, when in ((m, []), (n, inner), (m + t + 1, [])):
        with argument.locally(relation(t, ">=", ZERO), *when, integers=(t,)):
            p = masses(evolution, law)
            ways = [(up, state - 1)] * (state != m) + [(1 - up, state)] * (state != m + t + 1)
            chain = Chain(argument, p(state, t + 1), when)
            chain.equals(terms(*(Factors(chance, p(x)) for chance, x in ways)))
            chain.equals(terms(*(_mass(evolution, law, x, c) for c, x in ways)), by(claim))
            after = merged(multiplied_out(replace(law.mass, {n: state, t: t + 1})), argument.scope)
            chain.equals(after, "Pascal's rule" if when else None)
    argument.say("So it holds at time {}.", t + 1)
    _name(evolution, law)
    return changed(law, step=claim)


@lemma
def summed(evolution: Evolution, m: sp.Expr) -> Step:
    """G(z, t), from the probabilities."""
    law = by_induction(evolution, m)
    assert not isinstance(law.parts, Mixture)
    argument, n, t, z = evolution.argument, evolution.n, evolution.t, evolution.z
    argument.section("Generating function")
    argument.say("Multiply {} by {} and add over all states:", law.step, z**n)
    with evolution.inside():
        series = big(sp.Sum, Factors(law.mass, z**n), n, law.low, law.high)
        chain = Chain(argument, Generating(evolution, series)(z, t)).defined_as(series)
        chain.equals(law.pgf, law.parts.series)
    return chain.steps[-1]
