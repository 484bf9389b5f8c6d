"""The generating function at one time, and the moments as its derivatives at z = 1."""

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.algebra.nodes import Factors, terms
from symq.algebra.tidy import merged, tidy
from symq.algebra.trees import replace, size
from symq.chains.birth_death.transient.characteristics import Generating
from symq.chains.birth_death.transient.clock import clock
from symq.chains.birth_death.transient.evolution import Evolution
from symq.chains.birth_death.transient.families import power
from symq.chains.birth_death.transient.law import names_in
from symq.chains.birth_death.transient.questions import COUNT
from symq.chains.birth_death.transient.view import View, ended, lead_in, pgf_of
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step
from symq.derivation.results import Known

MAX_ORDER = 8
MAX_TIDIED_SIZE = 120
ZERO, ONE = sp.S.Zero, sp.S.One


@lemma
def generating_function(evolution: Evolution, view: View) -> Known:
    (pgf, source), argument = pgf_of(evolution, view), evolution.argument
    argument.section("Generating function at time {}", view.time)
    lead_in(evolution, view, source, pgf)
    head = view.measure(evolution, "pgf", COUNT, evolution.z)
    chain = Chain(argument, head).defined_as(replace(pgf, view.values(evolution)))
    return ended(evolution, view, chain)


@lemma
def factorial_moment(evolution: Evolution, view: View, order: int) -> Known:
    (pgf, source), argument = pgf_of(evolution, view), evolution.argument
    argument.section("Moments at time {}", view.time)
    argument.once(("moments", view), lambda: _introduce(evolution, view, pgf, source), mark=False)
    count = evolution.count(view.time)
    falling = Factors(count, *(terms(count, -i) for i in range(1, order))) if order > 1 else count
    g = Generating(evolution, replace(pgf, {**view.values(evolution), evolution.t: evolution.t}))
    chain = Chain(argument, view.measure(evolution, "E", falling))
    chain.defined_as(g.partial(evolution.z, order, ONE, view.elapsed))
    parts = _cumulant(evolution, pgf, 1) if order == 1 else _derivative(evolution, view, order)
    return _finish(evolution, view, chain, parts)


@lemma
def expectation(evolution: Evolution, view: View, function: sp.Expr) -> Known:
    if function == COUNT:
        return factorial_moment(evolution, view, 1)
    combination, argument = _in_factorial_moments(evolution, view, function), evolution.argument
    argument.section("Moments at time {}", view.time)
    argument.say("In terms of the factorial moments,")
    chain = Chain(argument, view.measure(evolution, "E", function)).defined_as(combination)
    return _finish(evolution, view, chain, _mean(evolution, view, function))


@lemma
def variance(evolution: Evolution, view: View, function: sp.Expr) -> Known:
    mean = expectation(evolution, view, function).name
    square, argument = _in_factorial_moments(evolution, view, function**2), evolution.argument
    argument.say("The variance is the mean square less the square of the mean:")
    chain = Chain(argument, view.measure(evolution, "Var", function))
    chain.defined_as(terms(square, -(mean**2)))
    if COUNT in (factor := function.diff(COUNT)).free_symbols:
        parts = [
            *_mean(evolution, view, function**2),
            -(sp.Add(*_mean(evolution, view, function)) ** 2),
        ]
    else:
        pgf, _ = pgf_of(evolution, view)
        pairs = zip(_cumulant(evolution, pgf, 1), _cumulant(evolution, pgf, 2), strict=True)
        parts = [factor**2 * (first + second) for first, second in pairs]
    return _finish(evolution, view, chain, parts)


def _introduce(evolution: Evolution, view: View, pgf: sp.Expr, source: Step | None) -> None:
    evolution.argument.say(
        "The derivatives of the generating function with respect to {}, taken at 1, are the "
        "factorial moments.",
        evolution.z,
    )
    lead_in(evolution, view, source, pgf)


def _cumulant(evolution: Evolution, pgf: sp.Expr, order: int) -> list[sp.Expr]:
    """The derivative of this order, at 1, of the logarithm of each factor of G."""
    z, scope, found = evolution.z, evolution.argument.scope, []
    for base, k in (factor.as_base_exp() for factor in sp.Mul.make_args(pgf)):
        weight, rate = (ONE, k.diff(z)) if base is sp.E else (k, base.diff(z) / base)
        found.append(weight * replace(tidy(rate, scope).diff(z, order - 1), {z: ONE}))
    return found


def _derivative(evolution: Evolution, view: View, order: int) -> list[sp.Expr]:
    """The terms of the derivative of G at 1, by the number k of those that fall on the start.

    In y = z - 1, G is the sum of (m choose k) (w y)^k (1 - b h y)^(-k - a/b), for the growth w
    and the exposure h.
    """
    if view.m is None:
        return [_falling(view.start, order)]
    t, linear = evolution.t, evolution.linear
    if evolution.discrete:
        w, rest = ONE, [_falling(t, i) * linear.a**i for i in range(order, -1, -1)]
    else:
        timing = clock(evolution)
        w, h = timing.growth(t), timing.shortened(timing.exposure(t), t)
        births = [
            tidy(timing.linear.a + timing.linear.b * i, evolution.argument.scope)
            for i in range(order)
        ]
        rest = [sp.Mul(*births[k:]) * h ** (order - k) for k in range(order + 1)]
    return [
        sp.binomial(order, k) * _falling(view.m, k) * power(w, k) * x for k, x in enumerate(rest)
    ]


def _falling(top: sp.Expr, count: int) -> sp.Expr:
    return sp.Mul(*(top - i for i in range(count)))


def _weights(function: sp.Expr) -> dict[int, sp.Expr]:
    """A polynomial in the state as a combination of falling factorials, by their order."""
    found = sp.Poly(function, COUNT).terms()
    orders = range(max(degree for (degree,), _ in found), -1, -1)
    weights = {i: sp.Add(*(c * stirling(degree, i) for (degree,), c in found)) for i in orders}
    return {order: weight for order, weight in weights.items() if weight != 0}


def _mean(evolution: Evolution, view: View, function: sp.Expr) -> list[sp.Expr]:
    weights = _weights(function).items()
    return [c * part for order, c in weights for part in _derivative(evolution, view, order)]


def _in_factorial_moments(evolution: Evolution, view: View, function: sp.Expr) -> sp.Expr:
    weights = _weights(function)
    names = {i: factorial_moment(evolution, view, i).name for i in sorted(weights) if i}
    return terms(*(weight * names.get(order, ONE) for order, weight in weights.items()))


def _finish(evolution: Evolution, view: View, chain: Chain, parts: list[sp.Expr]) -> Known:
    """End a chain with the sum of the parts: in the functions of time, and then without them."""
    argument, values = evolution.argument, view.values(evolution)
    named = _total(evolution, view, parts)
    chain.equals(replace(named, values))
    if names := names_in(named):
        written = _total(evolution, view, [clock(evolution).written_out(part) for part in parts])
        chain.equals(replace(written, values), by(*(argument.known[x].step for x in names)))
    return chain.result()


def _total(evolution: Evolution, view: View, parts: list[sp.Expr]) -> sp.Expr:
    """The parts stay apart unless their sum is much shorter."""
    scope = evolution.argument.scope
    if len(parts) > 2 and size(sp.Add(*parts)) > MAX_TIDIED_SIZE:
        return sp.Add(*(merged(part, scope) for part in parts))

    def short(expr: sp.Expr) -> sp.Expr:
        if evolution.discrete or view.m is None:
            return tidy(expr, scope)
        return clock(evolution).shortened(expr, evolution.t)

    whole, apart = short(sp.Add(*parts)), sp.Add(*map(short, parts))
    return apart if 2 * size(apart) < 3 * size(whole) else whole
