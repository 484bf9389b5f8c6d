"""The differences in closed form, and the constant that the upper wall gives them."""

from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import terms
from symq.algebra.regimes import Regime
from symq.algebra.scope import Scope
from symq.algebra.series import Series
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, free, relation, replace
from symq.chains.birth_death.equations import in_range
from symq.chains.birth_death.passage.first_step import Problem, delay, equations, inner_index
from symq.chains.birth_death.passage.line import line
from symq.chains.birth_death.passage.sums import clipped, joined, parts_of, shortened, worked_out
from symq.chains.birth_death.passage.walls import Kind
from symq.chains.birth_death.passage.weights import (
    Weight,
    converges,
    inner_rates,
    ratios,
    weights,
)
from symq.chains.birth_death.process import Process
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Differences:
    """The difference is the ``constant`` times a weight, plus the ``rest``.

    Each comes in pieces, and the last state of a piece is the first of the next.
    """

    weights: list[Regime]
    rest: list[Regime]
    steps: list[Step | None]
    constant: Known | None = None

    def summed(self, process: Process, low: sp.Expr, high: sp.Expr, c: sp.Expr) -> list[Series]:
        scope = process.argument.scope
        weighted, rest = (_apart(pieces, low, high, scope) for pieces in (self.weights, self.rest))
        return clipped(process, weighted, low, high, c) + clipped(process, rest, low, high)


def _apart(pieces: list[Regime], low: sp.Expr, high: sp.Expr, scope: Scope) -> list[Regime]:
    """One piece that holds the whole range, or else all without the states that they share."""
    for piece in pieces:
        is_below = piece.high is sp.oo or (
            high is not sp.oo and scope.proves(high, "<=", piece.high)
        )
        if is_below and scope.proves(piece.low, "<=", low):
            return [piece]
    return [*(changed(piece, high=piece.high - 1) for piece in pieces[:-1]), *pieces[-1:]]


def escapes(process: Process, problem: Problem) -> bool:
    """Whether a chain without a top may drift away for good: whether the weights have a sum."""
    n, gamma = process.n, equations(process, problem).gamma
    ratio = replace(ratios(process, problem.span)[-1].expr, {process.i: n})
    return converges(process, _in_rates(process, gamma(n), problem.lower.state), ratio)


def lingers(process: Process, problem: Problem) -> bool:
    """Whether the series for the first difference of a chain without a top diverges."""
    n, gamma = process.n, equations(process, problem).gamma
    up, down = inner_rates(process, problem.span)[-1].formula
    ratio = tidy(replace(up, {n: n - 1}) / down, process.argument.scope)
    term = 1 / (process.birth * gamma(n))
    return not converges(process, _in_rates(process, term, problem.lower.state + 1), ratio)


def _in_rates(process: Process, term: sp.Expr, first: sp.Expr) -> sp.Expr:
    definitions = process.argument.scope.definitions
    names = {x: definitions[x.func].body for x in term.atoms(sp.Function) if x.func in definitions}
    return big(sp.Sum, replace(term, names), process.n, first, sp.oo)


@lemma
def differences(process: Process, problem: Problem) -> Differences:
    """Where the chain has no top, the caller has shown that the series converge."""
    equations(process, problem)
    low = problem.lower.state
    found = weights(process, problem.span)
    pieces = [Regime(w.low - 1, w.high, w.gamma) for w in found]
    pieces = pieces or [Regime(low, low, ONE)]
    steps = [weight.step for weight in found]
    if problem.goal is not None:
        return _with_constant(process, problem, Differences(pieces, [], steps))
    if problem.upper.kind is Kind.OPEN:
        _least_solution(process, problem)
    rest, steps = _delays(process, problem, found, pieces)
    if problem.climbs or problem.upper.kind is not Kind.TARGET:
        return Differences([], rest, steps)
    return _with_constant(process, problem, Differences(pieces, rest, steps))


def _least_solution(process: Process, problem: Problem) -> None:
    argument, constant = process.argument, equations(process, problem).constant
    series = delay(process, problem, problem.lower.state + 1, sp.oo)
    argument.say(
        "Mean hitting times are the least non-negative solution of their equations, so the "
        "constant is the least that keeps each difference positive. Its series converges:"
    )
    Chain(argument, constant).by_theorem(series, "minimality")


def _delays(
    process: Process, problem: Problem, found: list[Weight], pieces: list[Regime]
) -> tuple[list[Regime], list[Step | None]]:
    """For each piece, the part of the difference that the passing of time brings."""
    argument, n = process.argument, process.n
    unknowns = equations(process, problem)
    is_free = problem.upper.kind is Kind.TARGET and not problem.climbs
    is_upward = is_free or problem.climbs
    addends = _addends(process, problem, found)
    argument.say("So the differences are")
    rest, steps = [], list[Step | None]()
    for place, piece in enumerate(pieces):
        place += len(addends) - len(found) if problem.climbs else 0
        used = addends[: place + 1] if is_upward else addends[place:]
        if found:
            own = addends[place]
            partial = changed(own, high=n) if is_upward else changed(own, low=n + 1)
            used = [partial if addend is own else addend for addend in used]
        factor = -piece.formula if is_free else piece.formula
        plus = unknowns.constant * piece.formula if is_free else ZERO
        when = in_range(n, piece.low, piece.high)
        with argument.locally(*when):
            parts = [part for addend in used for part in _inner_sum(process, factor, addend)]
            chain = Chain(argument, unknowns.delta(n), when)
            formula = worked_out(process, chain, parts, by(*(w.step for w in found)), plus)
        formula = replace(formula, {unknowns.constant: ZERO})
        rest.append(Regime(piece.low, piece.high, formula))
        steps.append(chain.steps[-1])
    return rest, steps


def _inner_sum(process: Process, factor: sp.Expr, addend: Regime) -> list[Series]:
    """A sum that ends at n is counted from there, if its terms then do not depend on n."""
    n, j = process.n, inner_index(process)
    backward = joined(process, factor * replace(addend.formula, {n: n - j}))
    if addend.high == n and n not in free(backward):
        return parts_of(process, ONE, backward, j, ZERO, n - addend.low)
    forward = joined(process, factor * replace(addend.formula, {n: n + 1 + j}))
    if addend.low == n + 1 and n not in free(forward):
        last = sp.oo if addend.high is sp.oo else addend.high - n - 1
        return parts_of(process, ONE, forward, j, ZERO, last)
    return parts_of(process, factor, replace(addend.formula, {n: j}), j, addend.low, addend.high)


def _addends(process: Process, problem: Problem, found: list[Weight]) -> list[Regime]:
    """The terms of the inner sum in pieces, with that of a mirror joined on if it fits."""
    n, scope, states = process.n, process.argument.scope, line(process)
    low, high = problem.lower.state, problem.upper.state

    def term(rate: sp.Expr, weight: sp.Expr) -> sp.Expr:
        return shortened(process, 1 / (rate * weight))

    if problem.upper.kind is not Kind.MIRROR:
        addends = [Regime(w.low, w.high, term(w.up, w.gamma)) for w in found]
        if not problem.climbs:
            return addends
        if found and scope.proves(replace(found[0].up, {n: low}), "==", states.first_birth):
            return [changed(addends[0], low=low), *addends[1:]]
        return [Regime(low, low, 1 / states.first_birth), *addends]
    addends = [Regime(w.low, w.high, term(w.down, replace(w.gamma, {n: n - 1}))) for w in found]
    if found and scope.proves(replace(found[-1].down, {n: high}), "==", states.last_death):
        return [*addends[:-1], changed(addends[-1], high=high)]
    last = replace(found[-1].gamma, {n: high - 1}) if found else ONE
    return [*addends, Regime(high, high, term(states.last_death, last))]


def _with_constant(process: Process, problem: Problem, found: Differences) -> Differences:
    """The differences add up to the change from wall to wall."""
    argument, n, unknowns = process.argument, process.n, equations(process, problem)
    low, high, constant = problem.lower.state, problem.upper.state, unknowns.constant
    change = problem.value_at(problem.upper) - problem.value_at(problem.lower)
    total = big(sp.Sum, unknowns.delta(n), n, low, high - 1)
    if high is sp.oo:
        argument.say(
            "Their sum is finite. Hitting probabilities are the least non-negative solution of "
            "their equations, so {} tends to 0, and the differences add up to {}:",
            *(unknowns.x(n), change),
        )
    else:
        ends = relation(terms(unknowns.x(high), -unknowns.x(low)), "==", change)
        argument.say("The differences add up to {}:", ends)
    chain = Chain(argument, total)
    parts = found.summed(process, low, high - 1, constant)
    closed = worked_out(process, chain, parts, by(*found.steps), is_last=False)
    rest = replace(closed, {constant: ZERO})
    slope = shortened(process, replace(closed, {constant: ONE}) - rest)
    value = shortened(process, (change - rest) / slope)
    argument.define(constant, value)
    argument.confirm(total, change)
    known = argument.remember(Known(constant, value))
    chain = Chain(argument, constant).equals(value, Text("since the sum is {}", change))
    return changed(found, constant=argument.remember(changed(known, step=chain.steps[-1])))
