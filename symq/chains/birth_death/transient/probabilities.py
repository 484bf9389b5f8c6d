"""The probability of an event in the state at one time."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, terms
from symq.algebra.regimes import regimes, settled
from symq.algebra.tidy import merged, tidy
from symq.algebra.trees import big, free, piecewise, relation, replace
from symq.algebra.values import specialized
from symq.chains.birth_death.transient.coefficients import for_any_value
from symq.chains.birth_death.transient.evolution import Evolution
from symq.chains.birth_death.transient.families import multiplied_out
from symq.chains.birth_death.transient.law import Law, names_in
from symq.chains.birth_death.transient.questions import COUNT
from symq.chains.birth_death.transient.view import View, ended, law_of, lead_in
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.results import Known

MAX_SPELLED_TERMS = 3
ZERO, ONE = sp.S.Zero, sp.S.One
Ranges = list[tuple[sp.Expr, sp.Expr]]


@lemma
def probability(evolution: Evolution, view: View, event: Boolean) -> Known:
    """An infinite tail without a closed form is taken as the complement of a finite sum."""
    law, argument = law_of(evolution, view), evolution.argument
    inside, outside = _ranges(evolution, view, law, event)
    is_complement = bool(inside) and inside[-1][1] is sp.oo and law.ratio is None
    ranges = _apart_from_zero(evolution, law, outside if is_complement else inside)
    is_extinction = law.extinct is not None and event == relation(COUNT, "==", ZERO)
    argument.section(
        "Extinction by time {}" if is_extinction else "Distribution at time {}", view.time
    )
    lead_in(evolution, view, law.step, law.mass, law.extinct or ZERO)
    chain = Chain(argument, view.measure(evolution, "P", event), _bounds(evolution, view, event))
    if not inside or not outside:
        return chain.defined_as(ONE if inside else ZERO).result()
    parts = [_total(evolution, view, law, low, high) for low, high in ranges]
    if is_complement:
        chain.defined_as(terms(ONE, *(Factors(-ONE, x) for x in parts)), "the complement")
    else:
        chain.defined_as(terms(*parts))
    if law.ratio is not None and any(isinstance(part, sp.Sum) for part in parts):
        _sum_geometric(evolution, chain, parts, replace(law.ratio, view.values(evolution)))
    return ended(evolution, view, chain)


def _bounds(evolution: Evolution, view: View, event: Boolean) -> list[Boolean]:
    """What is assumed of the letters that the event compares the state with."""
    argument = evolution.argument
    letters = free(event) - free(sp.Tuple(view.start, view.time, evolution.rates.top))
    letters &= argument.scope.integers - argument.values.keys()
    if argument.when:
        return []
    return [bound for bound in argument.scope.conditions if free(bound) & letters]


def _ranges(evolution: Evolution, view: View, law: Law, event: Boolean) -> tuple[Ranges, Ranges]:
    """The states that the chain can be in, inside the event and outside it."""
    argument, j, scope = evolution.argument, evolution.j, evolution.argument.scope
    low, high = (replace(end, view.values(evolution)) for end in (law.first, law.high))
    rates = {s: value for s, value in argument.values.items() if s not in scope.integers}
    event = replace(event, rates)
    if isinstance(event, sp.Eq) and event.lhs == COUNT and scope.is_integer(state := event.rhs):
        if not scope.holds(state, ">=", low) or (
            high is not sp.oo and scope.holds(state, ">", high)
        ):
            return [], [(low, high)]
        return [(state, state)], [] if low == high else [(low, state - 1), (state + 1, high)]
    happens = piecewise([(ONE, replace(event, {COUNT: j})), (ZERO, sp.true)])
    found = [
        regime
        for regime in regimes(happens, j, low, high, scope)
        if regime.formula == 0 or regime.high is sp.oo or scope.holds(regime.low, "<=", regime.high)
    ]
    inside, outside = ([(r.low, r.high) for r in found if r.formula == x] for x in (1, 0))
    return inside, outside


def _apart_from_zero(evolution: Evolution, law: Law, ranges: Ranges) -> Ranges:
    """The ranges, with the state 0 by itself if it has a formula of its own."""
    scope = evolution.argument.scope
    if law.extinct is None or not ranges or not scope.holds(ranges[0][0], "==", ZERO):
        return ranges
    (low, high), *rest = ranges
    if high is not sp.oo and scope.holds(high, "<", ZERO):
        return rest
    is_single = high is not sp.oo and scope.proves(low, "==", high)
    return [(ZERO, ZERO), *([] if is_single else [(ONE, high)]), *rest]


def _total(evolution: Evolution, view: View, law: Law, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The probability of the states from ``low`` to ``high``."""
    scope, values = evolution.argument.scope, view.values(evolution)
    if law.extinct is not None and low == 0:
        return replace(law.extinct, values)
    is_single = high is not sp.oo and scope.proves(low, "==", high)
    state = low if is_single else evolution.j
    mass = settled(replace(law.mass, {**values, evolution.n: state}), scope)
    if not is_single:
        return big(sp.Sum, mass, state, low, high)
    if isinstance(mass, sp.Sum) and mass.args[1][2] - mass.args[1][1] in range(MAX_SPELLED_TERMS):
        mass = specialized(mass, {})
    return sp.Add(*(merged(multiplied_out(term), scope) for term in sp.Add.make_args(mass)))


def _sum_geometric(
    evolution: Evolution, chain: Chain, parts: list[sp.Expr], ratio: sp.Expr
) -> None:
    argument = evolution.argument

    def closed(part: sp.Expr) -> sp.Expr:
        if not isinstance(part, sp.Sum):
            return part
        mass, (j, low, high) = part.args
        first = mass / (1 - ratio)
        return replace(first, {j: low}) - (ZERO if high is sp.oo else replace(first, {j: high + 1}))

    with for_any_value(evolution, names_in(*parts)):
        chain.equals(tidy(sp.Add(*map(closed, parts)), argument.scope), "geometric series")
