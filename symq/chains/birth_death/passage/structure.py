"""The classes and matrices of a birth-death chain whose states cannot be listed.

A set of states is a condition on n, and a matrix is its entry in row i and column j.
"""

from collections.abc import Callable, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import ByState
from symq.algebra.tidy import tidy
from symq.algebra.trees import all_of, free, piecewise, raw, relation, replace
from symq.algebra.values import specialized
from symq.chains.birth_death import equations, overviews
from symq.chains.birth_death.equations import in_range
from symq.chains.birth_death.passage.first_step import inner_index
from symq.chains.birth_death.passage.line import line
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.steps import aperiodicity, loop
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Display, Text
from symq.errors import InputError, NoAnswerError
from symq.rendering.text import TEXT

NAMES = (
    *("classes", "irreducible", "period", "reversible", "absorbing"),
    *("generator", "transition", "embedded", "uniformized"),
)
ZERO, ONE = sp.S.Zero, sp.S.One
Row = Callable[[sp.Expr, sp.Expr], tuple[sp.Expr, sp.Expr, sp.Expr]]
"""From the rates up and down in a state to the entries above, on and below the diagonal."""


def answer(
    process: Process, name: str, given: Sequence[sp.Expr]
) -> tuple[Conclusion, tuple[Boolean, ...]]:
    """The answer, and the conditions that it alone needs."""
    if name == "classes":
        return classes(process), ()
    if name == "uniformized":
        found, conditions = uniformized(process, given)
        return Conclusion(found, found), conditions
    methods = (irreducible, period, reversible, absorbing, generator, transition, embedded)
    found = {method.__name__: method for method in methods}[name](process)
    return Conclusion(found, found), ()


def irreducible(process: Process) -> Boolean:
    states, argument = line(process), process.argument
    argument.section("Classes")
    if not (states.rises and states.falls):
        argument.say("The chain moves one way only, so each state is a class of its own.")
    elif states.absorbing:
        argument.say(
            "The chain never leaves {}. The other states reach each other and can be left for "
            "good, so they form a transient class.",
            Text.listing(states.absorbing, " or "),
        )
    else:
        argument.say("Each state leads to its neighbours and back, so the chain is irreducible.")
        return sp.true
    return sp.false


def absorbing(process: Process) -> sp.Basic:
    irreducible(process)
    return sp.FiniteSet(*(_valued(process, state) for state in line(process).absorbing))


def classes(process: Process) -> Conclusion:
    states, n = line(process), process.n
    if not (states.rises and states.falls):
        raise NoAnswerError(
            "the chain moves one way only, so each of its states is a class, and they cannot be "
            "listed",
            "ask for absorbing, or give the chain a capacity that is a number",
        )
    irreducible(process)
    low = states.bottom + int(states.bottom in states.absorbing)
    high = states.top - int(states.top in states.absorbing)
    found = [(all_of(in_range(n, low, high)), "transient" if states.absorbing else "closed")]
    for end in states.absorbing:
        found.insert(0 if end == states.bottom else 2, (relation(n, "==", end), "absorbing"))
    found = [(replace(members, process.argument.values), kind) for members, kind in found]
    expr = sp.Tuple(*(members for members, _ in found))
    return Conclusion(expr, expr, lines=tuple(Text("{} {}", *pair) for pair in found))


def _require_irreducible(process: Process, name: str) -> None:
    if irreducible(process) is sp.false:
        raise NoAnswerError(
            f"symq derives {name} for a reducible chain only if it can list the states",
            "ask for classes, or give the chain a capacity that is a number",
        )


def period(process: Process) -> sp.Expr:
    argument = process.argument
    if not process.discrete:
        argument.section("Period")
        argument.say("In continuous time a return can take any time, so the period is 1.")
        return ONE
    _require_irreducible(process, "the period")
    condition = aperiodicity(process, line(process).rates)
    argument.section("Period")
    argument.say(
        "A step up and back takes 2 steps, and without a loop each return takes an even number."
    )
    if condition is sp.false:
        argument.say("No state has a loop, so the period is 2.")
        return sp.Integer(2)
    when = "" if condition is sp.true else Text(" if {}", condition)
    argument.say("Some state has a loop{}, which makes the period 1.", when)
    return piecewise([(ONE, condition), (sp.Integer(2), sp.true)])


def reversible(process: Process) -> Boolean:
    """Detailed balance is the cut equation, so it holds whenever there is a steady state."""
    _require_irreducible(process, "reversibility")
    has_steady_state: Boolean = sp.true
    if line(process).bottom == 0:
        equations.cuts(process)
        has_steady_state = overviews.stability(process)
    elif line(process).top is sp.oo:
        raise NoAnswerError("symq decides stability only for a chain whose lowest state is 0")
    process.argument.section("Reversibility")
    process.argument.say(
        "The flow across a cut is that between two neighbours, so the cut equations are detailed "
        "balance. The chain is therefore reversible whenever it has a steady state."
    )
    return has_steady_state


def _valued(process: Process, expr: sp.Basic) -> sp.Basic:
    return specialized(expr, process.argument.values)


def _entry(process: Process, letter: str, row: Row) -> sp.Expr:
    n, i, scope = process.n, process.i, process.argument.scope
    j, branches = inner_index(process), []
    for regime in line(process).rates:
        low, high = regime.low, regime.high
        rows = [relation(i, "==", low)] if low == high else in_range(i, low, high)
        entries = row(*replace(regime.formula, {n: low if low == high else i}))
        for value, step in zip(entries, (1, 0, -1), strict=True):
            column = relation(j, "==", (low if low == high else i) + step)
            branches += [(tidy(value, scope), all_of([*rows, column]))] * (value != 0)
    entry = piecewise([*branches, (ZERO, sp.true)])
    process.argument.add(Display(relation(ByState(letter, sp.Tuple(i, j)), "==", entry)))
    return _valued(process, entry)


def generator(process: Process) -> sp.Expr:
    process.argument.section("Generator")
    process.argument.say("Births stand above the diagonal, deaths below, and each row sums to 0:")
    return _entry(process, "Q", lambda up, down: (up, -up - down, down))


def transition(process: Process) -> sp.Expr:
    if not process.discrete:
        raise InputError(
            "a chain in continuous time has a transition matrix for each time",
            "ask for embedded or uniformized",
        )
    argument = process.argument
    argument.section("Transition matrix")
    argument.say("What births and deaths leave of each row stands on the diagonal:")
    return _entry(process, "P", lambda up, down: (up, loop(up, down, argument.scope), down))


def embedded(process: Process) -> sp.Expr:
    def row(up: sp.Expr, down: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        return (ZERO, ONE, ZERO) if up + down == 0 else (up / (up + down), ZERO, down / (up + down))

    process.argument.section("The embedded jump chain")
    process.argument.say(
        "A jump goes up or down in proportion to the {} of each move.{}",
        process.rate_noun,
        " An absorbing state keeps a loop." * bool(line(process).absorbing),
    )
    return _entry(process, "J", row)


def uniformized(process: Process, given: Sequence[sp.Expr]) -> tuple[sp.Expr, tuple[Boolean, ...]]:
    argument = process.argument
    if process.discrete:
        raise InputError(
            "only a chain in continuous time is uniformized", "ask for transition, or for generator"
        )
    fastest, conditions = _fastest(process), []
    for bound in (relation(given[0], ">=", rate) for rate in fastest if given):
        if (truth := argument.concrete.decide(bound)) is False:
            rates = TEXT(bound.lhs), TEXT(_valued(process, bound.rhs))
            raise NoAnswerError("the rate {} is below {}, at which a state is left".format(*rates))
        conditions += [] if truth else [argument.stated(bound)]
    rate = given[0] if given else raw(sp.Max, *fastest) if fastest[1:] else fastest[0]
    argument.section("Uniformization")
    argument.say(
        "No state is left at a rate above {}. Let a Poisson process with this rate offer the "
        "moves, and let a slower state answer some offers with a loop:",
        rate,
    )
    entry = _entry(process, "P", lambda up, down: (up / rate, 1 - (up + down) / rate, down / rate))
    return entry, tuple(conditions)


def _fastest(process: Process) -> list[sp.Expr]:
    """The rates of leaving that no other is known to reach. A linear rate is largest at an end."""
    n, scope, kept = process.n, process.argument.scope, list[sp.Expr]()
    for regime in line(process).rates:
        total = sp.Add(*regime.formula)
        slope = sp.expand(total).diff(n)
        if n in free(slope):
            raise NoAnswerError(
                f"symq finds no bound for the rate of leaving, {TEXT(total)}",
                "give the chain a capacity that is a number",
            )
        if slope != 0 and regime.high is sp.oo:
            raise NoAnswerError(f"the rate of leaving, {TEXT(total)}, is unbounded")
        for end in (end for end in (regime.low, regime.high) if end is not sp.oo):
            rate = tidy(replace(total, {n: end}), scope)
            if not any(scope.proves(other, ">=", rate) for other in kept):
                kept = [*(other for other in kept if not scope.proves(rate, ">=", other)), rate]
    return kept
