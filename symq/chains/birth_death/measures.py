"""Probabilities, moments and generating functions of a count in steady state."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, Measure, terms
from symq.algebra.regimes import CHOICES, regimes
from symq.algebra.series import stages
from symq.algebra.trees import big, contains, free, piecewise, relation, replace
from symq.algebra.values import signs
from symq.chains.birth_death.process import Process, Variable
from symq.chains.birth_death.product_form import product_form, ratios
from symq.chains.birth_death.rates import top_state
from symq.chains.birth_death.steady_state import (
    add_up,
    normalization,
    series_over_states,
    state_formulas,
)
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
Ranges = list[tuple[sp.Expr, sp.Expr]]

_ORDINALS = {2: "Second", 3: "Third", 4: "Fourth"}


def moment_heading(variable: Variable, function: sp.Expr) -> tuple[str, str]:
    if function == variable.symbol:
        return "Mean {}", variable.noun
    base, order = function.as_base_exp()
    if base == variable.symbol and order in _ORDINALS:
        return _ORDINALS[order] + " moment of the {}", variable.noun
    return "An expectation over the {}", variable.noun


def _say_how_it_counts(process: Process, variable: Variable, count: sp.Expr, n: sp.Symbol) -> None:
    if count == n:
        process.argument.say("By definition,")
    else:
        process.argument.say("In state {} the {} is {}, so", n, variable.noun, count)


def summed_over_states(process: Process, head: sp.Expr, factor: sp.Expr, n: sp.Symbol) -> Chain:
    """The chain for ``head``, which is defined as the sum of ``factor * pi_n``."""
    argument, top = process.argument, top_state(process)
    low, high, formula = ZERO, top, factor
    if contains(factor, *CHOICES):
        nonzero = [r for r in regimes(factor, n, ZERO, top, argument.scope) if r.formula != 0]
        if len(nonzero) == 1:
            low, high, formula = nonzero[0].low, nonzero[0].high, nonzero[0].formula
    chain = Chain(argument, head).defined_as(big(sp.Sum, formula * process.pi(n), n, low, high))
    return add_up(process, chain, formula, n, [(low, high)])


@lemma
def expectation(process: Process, variable: Variable, function: sp.Expr) -> Known:
    normalization(process)
    n = process.index(function)
    count = replace(variable.of_state, {process.n: n})
    process.argument.section(*moment_heading(variable, function))
    _say_how_it_counts(process, variable, count, n)
    factor = replace(function, {variable.symbol: count})
    _refuse_if_undefined(process, function, factor, n)
    return summed_over_states(process, Measure("E", function), factor, n).simplified().result()


def _refuse_if_undefined(
    process: Process, function: sp.Expr, factor: sp.Expr, n: sp.Symbol
) -> None:
    """Look at the first states, with any other symbol at an arbitrary value."""
    values = {s: v for s, v in process.argument.values.items() if s != n}
    valued, top = (replace(x, values) for x in (factor, top_state(process)))
    others = {
        s: 3 if s in process.argument.scope.integers else sp.Rational(5, 7)
        for s in free(valued) - {n}
    }
    count = top + 1 if top.is_Integer else 200
    for state, sign in signs(replace(valued, others), n, range(1 if others else min(count, 200))):
        if sign is None:
            raise NoAnswerError(
                f"{TEXT(function)} has no mean, since it is undefined in state {state}"
            )


def variance(
    process: Process, variable: Variable, function: sp.Expr, mean: Known, square: Known
) -> Known:
    argument = process.argument
    argument.section("Variance of the {}", variable.noun)
    argument.say("From the first two moments,")
    chain = Chain(argument, Measure("Var", function))
    return chain.defined_as(terms(square.name, -(mean.name**2))).substituted().simplified().result()


@lemma
def generating_function(
    process: Process, variable: Variable, function: sp.Expr, z: sp.Symbol
) -> Known:
    normalization(process)
    process.argument.section("Generating function of the {}", variable.noun)
    n = process.index(function)
    own = replace(variable.of_state, {process.n: n})
    _say_how_it_counts(process, variable, own, n)
    count = replace(function, {variable.symbol: own})
    head = Measure("pgf", function, z)
    with process.argument.locally(*_within_radius(process, z)):
        return summed_over_states(process, head, z**count, n).simplified().result()


def _within_radius(process: Process, z: sp.Symbol) -> list[Boolean]:
    """What follows for a geometric tail from stability and |z| <= 1, where that is hard to see."""
    tail = ratios(process)[-1]
    if top_state(process) is not sp.oo or tail.linear or tail.rest != 1:
        return []
    bounds = (relation(tail.constant * z, ">", -ONE), relation(tail.constant * z, "<", ONE))
    return [bound for bound in bounds if not process.argument.scope.decide(bound)]


@lemma
def probability(process: Process, variable: Variable, event: Boolean) -> Known:
    normalization(process)
    argument, n, top = process.argument, process.index(event), top_state(process)
    happens = replace(event, {variable.symbol: replace(variable.of_state, {process.n: n})})
    found = regimes(piecewise([(ONE, happens), (ZERO, sp.true)]), n, ZERO, top, argument.scope)
    scope = argument.scope
    found = [
        r for r in found if r.formula == 0 or r.high is sp.oo or scope.holds(r.low, "<=", r.high)
    ]
    inside, outside = ([(r.low, r.high) for r in found if r.formula == x] for x in (1, 0))
    argument.section("Distribution of the {}", variable.noun)
    argument.say("From the steady-state probabilities,")
    chain = Chain(argument, Measure("P", event))
    if not inside or not outside:
        return chain.defined_as(ONE if inside else ZERO).result()
    if len(inside) == 1 and scope.proves(inside[0][0], "==", inside[0][1]):
        _single_state(process, chain, inside[0][0])
    else:
        sum_of_states(process, chain, n, inside, outside)
    return chain.simplified(state_formulas(process)).result()


def _single_state(process: Process, chain: Chain, state: sp.Expr) -> None:
    scope, segments = process.argument.scope, product_form(process)
    segment = next(s for s in segments if s is segments[-1] or scope.holds(state, "<=", s.end))
    chain.defined_as(process.pi(state))
    formula = process.pi(ZERO) * segment.scale * replace(segment.term, {process.n: state})
    chain.equals(formula, by(segment.step))


def sum_of_states(
    process: Process, chain: Chain, n: sp.Symbol, inside: Ranges, outside: Ranges
) -> None:
    """An infinite tail without a closed form is taken as the complement of a finite sum."""

    def total(ranges: Ranges) -> sp.Expr:
        pi = process.pi
        return terms(*(pi(a) if a == b else big(sp.Sum, pi(n), n, a, b) for a, b in ranges))

    chain.defined_as(total(inside))
    low, high = inside[-1]
    if high is sp.oo:
        _, tail = series_over_states(process, ONE, n, low, high)[-1]
        if not stages(tail, process.k, process.argument.scope):
            chain.equals(terms(ONE, Factors(-ONE, total(outside))), "the probabilities sum to 1")
            add_up(process, chain, -ONE, n, outside, plus=ONE)
            return
    add_up(process, chain, ONE, n, inside)
