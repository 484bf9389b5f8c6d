"""The first-step equations between two walls, and the recurrence for their differences.

The unknown is defined as the general solution, a sum of differences. So the judge checks each
printed equation by substitution, and each closed form against that solution.
"""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Named, terms
from symq.algebra.regimes import CHOICES
from symq.algebra.trees import big, contains, relation, replace
from symq.chains.birth_death.equations import in_range, total_rate
from symq.chains.birth_death.passage.line import line
from symq.chains.birth_death.passage.walls import Kind, Wall
from symq.chains.birth_death.passage.weights import (
    Span,
    gamma,
    general_rates,
    inner_rates,
    named,
    ratios,
)
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.steps import loop
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.record import Text

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Problem:
    """The probability of leaving at the wall ``goal``; without a goal, the mean time to leave."""

    lower: Wall
    upper: Wall
    span: Span
    goal: Wall | None = None

    @property
    def cost(self) -> sp.Expr:
        """What a unit of time adds to the unknown."""
        return ONE if self.goal is None else ZERO

    @property
    def climbs(self) -> bool:
        """If so, the unknown is known at the top only, and differences are taken downward."""
        return self.lower.kind is Kind.MIRROR

    def value_at(self, wall: Wall) -> sp.Expr:
        return ONE if wall == self.goal else ZERO


@dataclass(frozen=True)
class Unknowns:
    """The sequence, its differences, the weights, and the first difference."""

    x: sp.FunctionClass
    delta: sp.FunctionClass
    gamma: sp.FunctionClass
    constant: sp.Symbol


def inner_index(process: Process) -> sp.Symbol:
    return process.letters.own("j", "l", "v", role="inner sum")


def delay(process: Process, problem: Problem, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The sum of 1/(birth rate times weight)."""
    j = inner_index(process)
    up = replace(_short_rates(process, problem)[0], {process.n: j})
    return big(sp.Sum, 1 / (up * gamma(process, problem.span)(j)), j, low, high)


def _short_rates(process: Process, problem: Problem) -> list[sp.Expr]:
    """The rates in the span, by their names if they have several formulas."""
    rates = []
    for name, rate in zip(process.rate_names(), general_rates(process, problem.span), strict=True):
        if contains(rate, *CHOICES):
            process.argument.define(name, rate)
        rates.append(name if contains(rate, *CHOICES) else rate)
    return rates


def general_difference(process: Process, problem: Problem, constant: sp.Expr) -> sp.Expr:
    """The difference in state n, over its weight."""
    n, low, high = process.n, problem.lower.state, problem.upper.state
    states = line(process)
    if problem.climbs:
        return terms(1 / states.first_birth, delay(process, problem, low + 1, n))
    if problem.upper.kind is Kind.MIRROR:
        last = 1 / (states.last_death * gamma(process, problem.span)(high - 1))
        return terms(delay(process, problem, n + 1, high - 1), last)
    return terms(constant, -problem.cost * delay(process, problem, low + 1, n))


def _unknowns(process: Process, problem: Problem) -> Unknowns:
    argument, n, k = process.argument, process.n, inner_index(process)
    low, high = problem.lower.state, problem.upper.state
    letters = ("m", "t", "e", "w", "y") if problem.goal is None else ("h", "g", "f", "a", "x")
    found = Unknowns(
        named(process, problem, *letters),
        named(process, problem, "Delta", "delta", "D", "u", "v"),
        gamma(process, problem.span),
        process.letters.own("C", "B", "A", role=problem, kind=Named),
    )
    bracket = general_difference(process, problem, found.constant)
    argument.define(found.delta(n), found.gamma(n) * bracket)
    first, last = (n, high - 1) if problem.climbs else (low, n - 1)
    total = big(sp.Sum, found.delta(k), k, first, last)
    argument.define(found.x(n), problem.value_at(problem.lower) + total)
    return found


@lemma
def equations(process: Process, problem: Problem) -> Unknowns:
    argument, n, states = process.argument, process.n, line(process)
    lower, upper = problem.lower, problem.upper
    inner = inner_rates(process, problem.span)
    unknowns = _unknowns(process, problem)
    x = unknowns.x
    ends = [wall for wall in (lower, upper) if wall.kind in (Kind.TARGET, Kind.TRAP)]
    argument.say(
        "Let {} be {} from state {}. Then {}{}",
        *(x(n), _meaning(problem, ends), n),
        Text.listing([relation(x(wall.state), "==", problem.value_at(wall)) for wall in ends]),
        _lead_in(process) if inner or len(ends) < 2 else ".",
    )
    if problem.climbs:
        _equation(process, problem, x, lower.state, lower.state, states.first_birth, ZERO)
    for regime in inner:
        _equation(process, problem, x, regime.low, regime.high, *regime.formula)
    if upper.kind is Kind.MIRROR:
        _equation(process, problem, x, upper.state, upper.state, ZERO, states.last_death)
    _differences(process, problem, unknowns)
    ratios(process, problem.span)
    return unknowns


def _meaning(problem: Problem, ends: list[Wall]) -> Text:
    if problem.goal is None:
        return Text("the mean time to reach {}", Text.listing([w.state for w in ends], " or "))
    before = next((Text(" before {}", wall.state) for wall in ends if wall != problem.goal), "")
    return Text("the probability of reaching {}{}", problem.goal.state, before)


def _lead_in(process: Process) -> str:
    if process.discrete:
        return ", and conditioning on the first step gives"
    return ". We condition on the first jump, and multiply by the rate of leaving the state:"


def _equation(
    process: Process,
    problem: Problem,
    x: sp.FunctionClass,
    low: sp.Expr,
    high: sp.Expr,
    up: sp.Expr,
    down: sp.Expr,
) -> None:
    argument, state = process.argument, low if low == high else process.n
    up, down = (replace(rate, {process.n: state}) for rate in (up, down))
    stay = loop(up, down, argument.scope) if process.discrete else ZERO
    left = x(state) if process.discrete else total_rate(up, down) * x(state)
    right = terms(problem.cost, up * x(state + 1), stay * x(state), down * x(state - 1))
    Chain(argument, left, () if low == high else in_range(state, low, high)).equals(right)


def _differences(process: Process, problem: Problem, unknowns: Unknowns) -> None:
    argument, n = process.argument, process.n
    x, delta, low, high = unknowns.x, unknowns.delta, problem.lower.state, problem.upper.state
    difference = terms(x(n), -x(n + 1)) if problem.climbs else terms(x(n + 1), -x(n))
    definition = relation(delta(n), "==", difference)
    if not inner_rates(process, problem.span):
        argument.say("Write {}.", definition)
        return
    up, down = _short_rates(process, problem)
    argument.say("For the differences {}, this is a recurrence of the first order:", definition)
    cost = problem.cost if problem.climbs else -problem.cost
    chain = Chain(argument, up * delta(n), in_range(n, low + 1, high - 1))
    chain.equals(terms(down * delta(n - 1), cost))
    product = big(sp.Product, replace(down / up, {n: process.i}), process.i, low + 1, n)
    weight = relation(unknowns.gamma(n), "==", product)
    if problem.climbs or problem.upper.kind is Kind.MIRROR:
        origin = Text("the equation for state {}", low if problem.climbs else high)
    else:
        origin = Text("{}", relation(unknowns.constant, "==", delta(low)))
    argument.say("We unroll it from {}, with the weights {}:", origin, weight)
    bracket = general_difference(process, problem, unknowns.constant)
    Chain(argument, delta(n), in_range(n, low, high - 1)).equals(
        Factors(unknowns.gamma(n), bracket) if problem.cost else bracket * unknowns.gamma(n)
    )
