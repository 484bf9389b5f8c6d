"""Whether and when a birth-death chain reaches a state."""

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import terms
from symq.algebra.regimes import regimes
from symq.algebra.trees import big, evaluated, replace, size
from symq.chains.birth_death.passage.differences import differences, escapes, lingers
from symq.chains.birth_death.passage.first_step import Problem, delay, equations
from symq.chains.birth_death.passage.line import line
from symq.chains.birth_death.passage.sums import clipped, shortened, with_sums_closed, worked_out
from symq.chains.birth_death.passage.walls import Kind, Wall, Walls, around
from symq.chains.birth_death.passage.weights import Span
from symq.chains.birth_death.process import Process
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Passage:
    """From ``start`` to one of the ``targets``, and for a probability before any of ``avoided``."""

    start: sp.Expr
    targets: tuple[sp.Expr, ...]
    avoided: tuple[sp.Expr, ...] = ()
    assumed: tuple[Boolean, ...] = ()


def _problem(walls: Walls, goal: Wall | None = None) -> Problem:
    assert walls.lower and walls.upper
    span = Span(walls.lower.state, walls.upper.state, walls.assumed)
    return Problem(walls.lower, walls.upper, span, goal)


def _evident(process: Process, head: sp.Expr, value: sp.Expr, reason: Text | str) -> Known:
    process.argument.say("{}, so", reason)
    return Chain(process.argument, head).cited(value).result()


@lemma
def probability(process: Process, passage: Passage, head: sp.Expr) -> Known:
    argument, start, scope = process.argument, passage.start, process.argument.scope
    argument.section("Hitting probability")
    wanted = [
        a for a in passage.targets if not any(scope.holds(a, "==", b) for b in passage.avoided)
    ]
    if not wanted:
        return _evident(process, head, ZERO, "No state is reached before itself")
    walls = around(process, start, (*wanted, *passage.avoided), passage.assumed)
    goals = [wall for wall in walls.exits if wall.kind is Kind.TARGET and wall.state in wanted]
    if len(goals) in (0, len(walls.exits)):
        return _evident(process, head, ONE if goals else ZERO, _course(process, start, walls))
    problem = _problem(walls, goals[0])
    unknowns = equations(process, problem)
    if problem.upper.kind is Kind.OPEN and not escapes(process, problem):
        argument.say(
            "The sum of the {} diverges and a probability is bounded, so each difference is 0:",
            unknowns.gamma(process.n),
        )
        return Chain(argument, head).by_theorem(ONE, "recurrence").result()
    return _added_up(process, problem, start, head)


def _course(process: Process, start: sp.Expr, walls: Walls) -> Text:
    """Where the chain is sure to go."""
    first, *others = walls.exits
    if not others and process.argument.scope.proves(first.state, "==", start):
        kind = "is the start" if first.kind is Kind.TARGET else "is the start, and is never left"
        return Text("State {} {}", first.state, kind)
    if first.kind is Kind.OPEN:
        return Text("The chain only moves up")
    if others and others[0].kind is Kind.OPEN:
        return Text(
            "The chain skips no state, and cannot get below {} without a visit", first.state
        )
    if others:
        return Text(
            "The chain skips no state, and is sure to reach {} or {} before any state beyond them",
            *(first.state, others[0].state),
        )
    return Text(
        "The chain skips no state, and is sure to reach {} before any state beyond it", first.state
    )


@lemma
def mean_time(process: Process, passage: Passage, head: sp.Expr) -> Known:
    argument, start = process.argument, passage.start
    argument.section("Mean hitting time")
    walls = around(process, start, passage.targets, passage.assumed)
    kinds, scope = [wall.kind for wall in walls.exits], argument.scope
    # A finite formula holds for a start at the target too, but an infinite mean does not.
    is_start = scope.proves if set(kinds) == {Kind.TARGET} else scope.holds
    for wall in walls.exits:
        if wall.kind is Kind.TARGET and is_start(wall.state, "==", start):
            return _evident(process, head, ZERO, Text("State {} is the start", wall.state))

    def endless(reason: Text) -> Known:
        return _evident(process, head, sp.oo, reason)

    if Kind.TARGET not in kinds:
        return endless(_course(process, start, walls))
    if Kind.TRAP in kinds:
        trap = walls.exits[kinds.index(Kind.TRAP)].state
        return endless(Text("The chain may be absorbed in {} first", trap))
    if not walls.lower or not walls.upper:
        return _one_way(process, start, walls, head)
    problem = _problem(walls)
    unknowns = equations(process, problem)
    if Kind.OPEN in kinds and lingers(process, problem):
        series = delay(process, problem, problem.lower.state + 1, sp.oo)
        reason = "The series {} diverges. No finite {} keeps all differences positive"
        return endless(Text(reason, series, unknowns.constant))
    if Kind.OPEN in kinds and escapes(process, problem):
        reason = "The {} have a finite sum, which means that the chain may never come down"
        return endless(Text(reason, unknowns.gamma(process.n)))
    return _added_up(process, problem, start, head)


def _added_up(process: Process, problem: Problem, start: sp.Expr, head: sp.Expr) -> Known:
    found, unknowns = differences(process, problem), equations(process, problem)
    argument, low, high = process.argument, problem.lower.state, problem.upper.state
    first, last = (start, high - 1) if problem.climbs else (low, start - 1)
    parts = found.summed(process, first, last, unknowns.constant)
    plus = problem.value_at(problem.lower)
    argument.say(
        "Adding the differences from {} to the start gives", high if problem.climbs else low
    )
    chain = Chain(argument, head).defined_as(unknowns.x(start))
    formula = worked_out(process, chain, parts, by(*found.steps), plus, not found.constant)
    if constant := found.constant:
        filled = replace(formula, {constant.name: constant.formula})
        whole = shortened(process, filled)
        by_term = sp.Add(*(shortened(process, term) for term in sp.Add.make_args(filled)))
        is_clearer = problem.goal is None and size(by_term) <= size(whole) * 5 / 4
        chain.equals(by_term if is_clearer else whole, by(constant.step))
    return chain.equals(with_sums_closed(process, evaluated(chain.current))).result()


def _one_way(process: Process, start: sp.Expr, walls: Walls, head: sp.Expr) -> Known:
    argument, n, target = process.argument, process.n, walls.exits[0].state
    rises = line(process).rises
    rate = process.birth if rises else process.death
    low, high = (start, target - 1) if rises else (target + 1, start)
    parts = clipped(process, regimes(1 / rate, n, low, high, argument.scope), low, high)
    argument.say(
        "The chain only moves {}, so the mean holding times on its way add up:",
        "up" if rises else "down",
    )
    chain = Chain(argument, head).by_theorem(big(sp.Sum, 1 / rate, n, low, high), "linearity")
    worked_out(process, chain, parts)
    return chain.result()


@lemma
def complement(process: Process, known: Known, head: sp.Expr) -> Known:
    process.argument.say("The opposite event has the probability")
    chain = Chain(process.argument, head).defined_as(terms(ONE, -known.name))
    return chain.equals(shortened(process, 1 - known.formula), by(known.step)).result()
