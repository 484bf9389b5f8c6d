"""The weights gamma_n, products of death over birth rates, and whether their series converge."""

from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.convergence import outcomes
from symq.algebra.nodes import sequence
from symq.algebra.products import Factored, closed_product, factored
from symq.algebra.regimes import Regime, regimes
from symq.algebra.tidy import merged, tidy
from symq.algebra.trees import big, free, relation, replace
from symq.chains.birth_death.equations import in_range
from symq.chains.birth_death.process import Process
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.record import Step
from symq.derivation.results import Known

ONE = sp.S.One


@dataclass(frozen=True)
class Span:
    """The states strictly between ``low`` and ``high``, in which the chain moves both ways."""

    low: sp.Expr
    high: sp.Expr
    assumed: tuple[Boolean, ...]


@dataclass(frozen=True)
class Weight:
    """The rates for ``low <= n <= high``, and gamma_n there and one state earlier."""

    low: sp.Expr
    high: sp.Expr
    up: sp.Expr
    down: sp.Expr
    gamma: sp.Expr
    step: Step | None = None


def inner_rates(process: Process, span: Span) -> list[Regime]:
    rates = sp.Tuple(process.birth, process.death)
    return regimes(rates, process.n, span.low + 1, span.high - 1, process.argument.scope)


def general_rates(process: Process, span: Span) -> tuple[sp.Expr, sp.Expr]:
    """One formula for each rate in the whole span."""
    found = inner_rates(process, span)
    return found[0].formula.args if len(found) == 1 else (process.birth, process.death)


def named(process: Process, role: object, *letters: str) -> sp.FunctionClass:
    """A sequence that has its letter to itself."""
    return sequence(process.letters.own(*letters, role=role).name.replace("_", ""))


def gamma(process: Process, span: Span) -> sp.FunctionClass:
    """The name of the weights, which is defined from here on."""
    name = named(process, span, "gamma", "eta", "zeta", "xi", "chi", "omega")
    n, i = process.n, process.i
    up, down = general_rates(process, span)
    product = big(sp.Product, replace(down / up, {n: i}), i, span.low + 1, n)
    process.argument.define(name(n), product)
    return name


@lemma
def ratios(process: Process, span: Span) -> list[Factored]:
    """Death over birth rate in each range, with a short name for its constant."""
    i, scope = process.i, process.argument.scope
    found = []
    for regime in inner_rates(process, span):
        up, down = replace(regime.formula, {process.n: i})
        parts = factored(down / up, i, regime.low, regime.high, scope)
        found.append(changed(parts, constant=_abbreviated(process, parts.constant)))
    return found


def abbreviations(process: Process) -> dict[sp.Expr, sp.Expr]:
    known = process.argument.known
    return {name: known[name].formula for name in known if type(name) is sp.Symbol}


def _abbreviated(process: Process, body: sp.Expr) -> sp.Expr:
    argument = process.argument
    if body.is_Symbol or free(body) <= argument.scope.integers:
        return body
    for name, other in abbreviations(process).items():
        if free(multiple := tidy(body / other, argument.scope)) <= argument.scope.integers:
            return multiple * name
    name = process.letters.own("r", "s", "u", role=body)
    argument.define(name, body)
    argument.remember(Known(name, body))
    argument.say("We abbreviate {}.", relation(name, "==", body))
    return name


@lemma
def weights(process: Process, span: Span) -> list[Weight]:
    argument, n, i = process.argument, process.n, process.i
    factors, name = ratios(process, span), gamma(process, span)
    scope, found, scale = argument.scope, list[Weight](), ONE
    factors = [
        changed(parts, constant=ONE)
        if not parts.linear and parts.rest == 1 and not scope.holds(parts.constant, "!=", ONE)
        else parts
        for parts in factors
    ]
    if factors:
        argument.say("The weights are")
    for regime, parts in zip(inner_rates(process, span), factors, strict=True):
        low, high, (up, down) = regime.low, regime.high, regime.formula
        formula = merged(scale * closed_product(parts, i, low, n, scope), scope)
        product = big(sp.Product, replace(down / up, {n: i}), i, low, n)
        chain = Chain(argument, name(n), in_range(n, low - 1, high))
        chain.equals(product * (name(low - 1) if found else 1)).equals(formula)
        found.append(Weight(low, high, up, down, formula, chain.steps[-1]))
        scale = ONE if high is sp.oo else merged(replace(formula, {n: high}), scope)
    return found


def converges(process: Process, series: sp.Expr, ratio: sp.Expr) -> bool:
    """Whether a series with this ratio of terms does. If no test tells, that is itself a case."""
    scope = process.argument.scope
    cases = outcomes(ratio, process.n, scope)
    for case in (case for case in cases if case.converges is not False):
        if all(scope.holds(c.lhs, c.rel_op, c.rhs) for c in case.conditions):
            return case.converges or scope.holds(series, "<", sp.oo)
    return False
