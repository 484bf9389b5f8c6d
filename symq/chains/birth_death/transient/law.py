"""The law of a linear birth-death process at time t, as the method finds and then proves it.

Each of the m members at time 0 is still there, or has descendants, with the same chance and
independently of the others. Given the number k of such survivors, the number of all the others
is Poisson, binomial or negative binomial, as the birth rate stays, falls or rises with the state.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.regimes import settled
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, nodes, piecewise, raw, relation, replace
from symq.chains.birth_death.transient.clock import Clock, clock
from symq.chains.birth_death.transient.evolution import Evolution
from symq.chains.birth_death.transient.families import (
    Binomial,
    Family,
    NegativeBinomial,
    Poisson,
)
from symq.derivation.record import Step, Text

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Mixture:
    """The law of the survivors, and that of the others if ``Evolution.k`` survive."""

    survivors: Binomial
    others: Family


@dataclass(frozen=True)
class Law:
    """``mass`` is the probability of the state n, for ``low <= n <= high``.

    The state 0 may have a formula of its own, ``extinct``. ``ratio`` is that of a geometric mass,
    and ``step`` is where a derivation has stated the law.
    """

    low: sp.Expr
    high: sp.Expr
    mass: sp.Expr
    pgf: sp.Expr
    parts: Family | Mixture
    extinct: sp.Expr | None = None
    ratio: sp.Expr | None = None
    step: Step | None = None

    @property
    def first(self) -> sp.Expr:
        return self.low if self.extinct is None else ZERO

    @property
    def name(self) -> Text:
        assert not isinstance(self.parts, Mixture)
        return self.parts.name


def certain(evolution: Evolution, state: sp.Expr) -> Law:
    return Law(state, state, ONE, evolution.z**state, Poisson(ZERO))


def law_from(evolution: Evolution, m: sp.Expr) -> Law:
    """The law at time t of the chain that starts in the state m."""
    if evolution.discrete:
        return _shifted(evolution, Binomial(evolution.t, evolution.linear.a), m)
    timing = clock(evolution)
    if m == 0 or timing.linear.d == 0:
        return _shifted(evolution, newcomers(timing, m, m), m)
    survivors = Binomial(m, _survival(timing))
    others = newcomers(timing, m, evolution.k)
    if others.last == 0:
        return _shifted(evolution, survivors, ZERO)
    return _mixed(timing, Mixture(survivors, others))


def _survival(timing: Clock) -> sp.Expr:
    if timing.linear.b == 0:
        return timing.growth(timing.evolution.t)
    return timing.alpha if timing.linear.dwindle else 1 - timing.alpha


def newcomers(timing: Clock, m: sp.Expr, survivors: sp.Expr) -> Family:
    """The law of the number of the others. A one-way chain needs no names for it."""
    linear, evolution = timing.linear, timing.evolution
    parameter = timing.nu if linear.b == 0 else timing.beta
    if linear.is_one_way:
        fading = timing.growth(evolution.t if linear.dwindle else -evolution.t)
        parameter = linear.a * evolution.t if linear.b == 0 else 1 - fading
    if linear.b == 0:
        return Poisson(parameter)
    if linear.dwindle:
        return Binomial(evolution.rates.top - m, parameter)
    scope = evolution.argument.scope.with_integers(evolution.k)
    size = survivors + tidy(linear.a / linear.b, scope)
    return NegativeBinomial(size, parameter, scope.is_integer(size))


def _beyond(m: sp.Expr, family: Family) -> sp.Expr:
    return sp.oo if family.last is sp.oo else m + family.last


def _shifted(evolution: Evolution, family: Family, m: sp.Expr) -> Law:
    n, z = evolution.n, evolution.z
    pgf = z**m * family.pgf(z)
    ratio = None
    if isinstance(family, NegativeBinomial):
        ratio = family.failure if family.size == 1 else None
        if family.size == m:
            pgf = (z * NegativeBinomial(ONE, family.failure, True).pgf(z)) ** m
    return Law(m, _beyond(m, family), family.mass(n - m), pgf, family, ratio=ratio)


def _mixed(timing: Clock, mixture: Mixture) -> Law:
    evolution, survivors, others = timing.evolution, mixture.survivors, mixture.others
    n, k, z, m = evolution.n, evolution.k, evolution.z, survivors.last
    term = survivors.mass(k) * others.mass(n - k)
    pgf = line(timing) ** m * newcomers(timing, m, ZERO).pgf(z)
    most = raw(sp.Min, m, n)
    if timing.linear.a != 0:
        fewest = ZERO if others.last is sp.oo else raw(sp.Max, ZERO, n - others.last)
        return Law(ZERO, _beyond(m, others), big(sp.Sum, term, k, fewest, most), pgf, mixture)
    extinct = survivors.mass(ZERO)
    if m == 1:
        return Law(ONE, sp.oo, replace(term, {k: ONE}), pgf, mixture, extinct, timing.beta)
    return Law(ONE, sp.oo, big(sp.Sum, term, k, ONE, most), pgf, mixture, extinct)


def line(timing: Clock) -> sp.Expr:
    """What each member at time 0 contributes to the generating function."""
    z = timing.evolution.z
    if timing.linear.breeds:
        z *= NegativeBinomial(ONE, timing.beta, True).pgf(z)
    return Binomial(ONE, _survival(timing)).pgf(z)


def at(law: Law, values: Mapping[sp.Basic, sp.Expr], n: sp.Symbol, state: sp.Expr) -> sp.Expr:
    """The probability of any state, with the values put in for the time and the start."""
    low, high = (replace(end, values) for end in (law.low, law.high))
    branches = [] if law.extinct is None else [(replace(law.extinct, values), state, "==", ZERO)]
    branches += [(ZERO, state, "<", low)] + [(ZERO, state, ">", high)] * (high is not sp.oo)
    known = (relation(*test).doit() for _, *test in branches)
    tests = [(b[0], test) for b, test in zip(branches, known, strict=True) if test is not sp.false]
    for i, (_, test) in enumerate(tests):
        if test is sp.true:
            return piecewise(tests[: i + 1])
    return piecewise([*tests, (replace(law.mass, {**values, n: state}), sp.true)])


def masses(evolution: Evolution, law: Law) -> Callable[..., sp.Expr]:
    """``Evolution.p``, where from now on each term that it makes stands for the law's formula."""

    def p(state: sp.Expr, time: sp.Expr | None = None) -> sp.Expr:
        name = evolution.p(state, time)
        formula = at(law, {} if time is None else {evolution.t: time}, evolution.n, state)
        evolution.argument.define(name, settled(formula, evolution.argument.scope))
        return name

    return p


def names_in(*exprs: sp.Expr) -> list[sp.Expr]:
    """The functions of time in the formulas of a law."""
    found = {node for expr in exprs for node in nodes(expr) if isinstance(node, AppliedUndef)}
    return sorted(found, key=str)
