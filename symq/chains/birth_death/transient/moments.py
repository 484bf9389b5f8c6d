"""The generating function at one time, and the moments as its derivatives at z = 1."""

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.algebra.nodes import Factors, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import replace, size
from symq.chains.birth_death.transient.characteristics import Generating
from symq.chains.birth_death.transient.clock import clock
from symq.chains.birth_death.transient.evolution import Evolution
from symq.chains.birth_death.transient.law import names_in
from symq.chains.birth_death.transient.questions import COUNT
from symq.chains.birth_death.transient.view import View, ended, lead_in, pgf_of
from symq.derivation.argument import Known, lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step

MAX_ORDER = 8
MAX_ANSWER_SIZE = 100
MAX_ASIDE_SIZE = 40
ZERO, ONE = sp.S.Zero, sp.S.One


@lemma
def generating_function(evolution: Evolution, view: View) -> Known:
    (pgf, source), argument = pgf_of(evolution, view), evolution.argument
    argument.section("Generating function at time {}", view.time)
    lead_in(evolution, view, source, pgf)
    head = view.measure(evolution, "pgf", COUNT, evolution.z)
    chain = Chain(argument, head).defined_as(replace(pgf, view.values(evolution)))
    return ended(evolution, view, chain)


def _cumulants(evolution: Evolution, view: View, order: int) -> list[list[sp.Expr]]:
    """For each order up to this one, the derivative at 1 of the logarithm of each factor of G."""
    z, scope, (pgf, _) = evolution.z, evolution.argument.scope, pgf_of(evolution, view)
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(pgf)]
    weights = [ONE if base is sp.E else k for base, k in powers]
    rates = [k.diff(z) if base is sp.E else base.diff(z) / base for base, k in powers]
    found = []
    for i in range(order):
        rates = [tidy(rate.diff(z, min(i, 1)), scope) for rate in rates]
        found.append([k * replace(rate, {z: ONE}) for k, rate in zip(weights, rates, strict=True)])
    return found


def _derivatives(evolution: Evolution, view: View, order: int) -> list[sp.Expr]:
    """The factorial moments up to this order, by the rule for the derivatives of a product."""
    cumulants = [sp.Add(*parts) for parts in _cumulants(evolution, view, order)]
    found = [ONE]
    for i in range(order):
        found.append(
            sp.Add(*(sp.binomial(i, j) * cumulants[j] * found[i - j] for j in range(i + 1)))
        )
    return found


def _finish(
    evolution: Evolution,
    view: View,
    chain: Chain,
    parts: list[sp.Expr],
    room: int = MAX_ANSWER_SIZE,
) -> Known:
    """End a chain with the sum of the parts: in the functions of time, and then without them.

    The parts stay apart unless their sum is much shorter.
    """
    argument, values = evolution.argument, view.values(evolution)

    def short(expr: sp.Expr) -> sp.Expr:
        if evolution.discrete or view.m is None:
            return tidy(expr, argument.scope)
        return clock(evolution).shortened(expr, evolution.t)

    def total(summands: list[sp.Expr]) -> sp.Expr:
        whole, apart = short(sp.Add(*summands)), sp.Add(*map(short, summands))
        return apart if 2 * size(apart) < 3 * size(whole) else whole

    chain.equals(replace(named := total(parts), values))
    if names := names_in(named):
        written = total([clock(evolution).written_out(part) for part in parts])
        if size(written) <= room:
            chain.equals(replace(written, values), by(*(argument.known[x].step for x in names)))
    return chain.result()


@lemma
def factorial_moment(evolution: Evolution, view: View, order: int) -> Known:
    (pgf, source), argument = pgf_of(evolution, view), evolution.argument
    values = view.values(evolution)
    argument.section("Moments at time {}", view.time)
    argument.once(("moments", view), lambda: _introduce(evolution, view, pgf, source), mark=False)
    g = Generating(evolution, replace(pgf, {**values, evolution.t: evolution.t}))
    chain = Chain(argument, _mean_of(evolution, view, order))
    chain.defined_as(g.partial(evolution.z, order, ONE, view.elapsed))
    if order == 1:
        return _finish(evolution, view, chain, _cumulants(evolution, view, 1)[0])
    return _finish(
        evolution, view, chain, _derivatives(evolution, view, order)[-1:], MAX_ASIDE_SIZE
    )


def _mean_of(evolution: Evolution, view: View, order: int) -> sp.Expr:
    count = evolution.count(view.time)
    falling = Factors(count, *(terms(count, -i) for i in range(1, order))) if order > 1 else count
    return view.measure(evolution, "E", falling)


def _introduce(evolution: Evolution, view: View, pgf: sp.Expr, source: Step | None) -> None:
    evolution.argument.say(
        "The derivatives of the generating function with respect to {}, taken at 1, are the "
        "factorial moments.",
        evolution.z,
    )
    lead_in(evolution, view, source, pgf)


def _weights(function: sp.Expr) -> dict[int, sp.Expr]:
    """A polynomial in the state as a combination of falling factorials, by their order."""
    found = sp.Poly(function, COUNT).terms()
    orders = range(max(power for (power,), _ in found), -1, -1)
    weights = {i: sp.Add(*(c * stirling(power, i) for (power,), c in found)) for i in orders}
    return {order: weight for order, weight in weights.items() if weight != 0}


def _general_mean(evolution: Evolution, view: View, function: sp.Expr) -> sp.Expr:
    weights = _weights(function)
    moments = _derivatives(evolution, view, max(weights, default=0))
    return sp.Add(*(weight * moments[order] for order, weight in weights.items()))


def _in_factorial_moments(evolution: Evolution, view: View, function: sp.Expr) -> sp.Expr:
    weights = _weights(function)
    names = {i: factorial_moment(evolution, view, i).name for i in sorted(weights) if i}
    return terms(*(weight * names.get(order, ONE) for order, weight in weights.items()))


@lemma
def expectation(evolution: Evolution, view: View, function: sp.Expr) -> Known:
    if function == COUNT:
        return factorial_moment(evolution, view, 1)
    combination = _in_factorial_moments(evolution, view, function)
    argument = evolution.argument
    argument.section("Moments at time {}", view.time)
    argument.say("In terms of the factorial moments,")
    chain = Chain(argument, view.measure(evolution, "E", function)).defined_as(combination)
    return _finish(evolution, view, chain, [_general_mean(evolution, view, function)])


@lemma
def variance(evolution: Evolution, view: View, function: sp.Expr) -> Known:
    mean = expectation(evolution, view, function).name
    square = _in_factorial_moments(evolution, view, function**2)
    argument = evolution.argument
    argument.say("The variance is the mean square less the square of the mean:")
    chain = Chain(argument, view.measure(evolution, "Var", function))
    chain.defined_as(terms(square, -(mean**2)))
    if function == COUNT:
        parts = map(sp.Add, *_cumulants(evolution, view, 2))
        return _finish(evolution, view, chain, list(parts))
    first, second = (_general_mean(evolution, view, function**i) for i in (1, 2))
    return _finish(evolution, view, chain, [second - first**2])
