"""A function of the states at several times: the Markov property splits each path into steps."""

from collections.abc import Sequence
from functools import cmp_to_key

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, Terms, terms
from symq.algebra.trees import evaluated, replace
from symq.chains.finite.combining import joined
from symq.chains.finite.events import Variables, indicator
from symq.chains.finite.in_time.flow import Flow
from symq.chains.finite.in_time.kolmogorov import flow_from, probability
from symq.chains.finite.in_time.transient import is_judged, state_probe, values_at
from symq.chains.finite.introduction import start_in_words
from symq.chains.finite.showing import MAX_LISTED_ENTRIES, is_readable, result, show_entries
from symq.chains.finite.study import Study
from symq.derivation.results import Known
from symq.errors import NoAnswerError

MAX_BRANCHES = 20_000
MAX_FOLLOWED_STEPS = 200
ZERO, ONE = sp.S.Zero, sp.S.One

Leg = tuple[int | None, int, sp.Expr]
"""From a state, or from the start, to a state, in a time."""


def in_order(study: Study, times: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Where the order of two symbolic times is open, each gets a case."""
    scope = study.argument.scope

    def compare(first: sp.Expr, second: sp.Expr) -> int:
        if scope.proves(second, "<=", first):
            return 1
        return -1 if scope.holds(first, "<=", second) else 1

    return sorted(times, key=cmp_to_key(compare))


def mean_over_paths(
    study: Study, variables: Variables, function: sp.Expr, head: sp.Expr, origin: int | None
) -> Known:
    times = in_order(study, [time for time in variables.times(function) if time is not None])
    tree = _Tree(study, variables, times)
    written = tree.mean(function, origin, 0)
    argument = study.argument
    argument.section("Path probability" if head.operator == "P" else "Mean over the paths")
    argument.say(
        "The chain starts {}. By the Markov property, the probability of a path is the product of "
        "those of its legs.",
        start_in_words(study, study.start(origin)),
    )
    by_name = {name: leg for leg, name in tree.legs.items()}
    used = [by_name[node] for node in _distinct_nodes(written) if node in by_name]
    values, are_named = _legs(study, used)
    value = joined(study, _value(written, {tree.legs[x]: evaluated(values[x]) for x in used}))
    argument.say("So" if are_named else "Summing over the paths,")
    return result(study, head, value, written if are_named and is_readable(written) else None)


def is_possible(study: Study, variables: Variables, event: Boolean) -> bool:
    """Whether some path meets the event, wherever it is at the event's first time."""
    times = in_order(study, [time for time in variables.times(event) if time is not None])
    timed = {x: x.func(x.args[0] - times[0]) for x in variables.occurrences(event)}
    tree = _Tree(study, variables, [time - times[0] for time in times])
    return any(tree.mean(indicator(replace(event, timed)), i, 0) != 0 for i in range(study.size))


def _distinct_nodes(expr: sp.Basic) -> list[sp.Basic]:
    """In reading order. Paths that merge share a part, which is read once."""
    found: dict[sp.Basic, None] = {}
    pending = [expr]
    while pending:
        if (node := pending.pop()) not in found:
            found[node] = None
            pending += reversed(node.args) if isinstance(node, Terms | Factors) else ()
    return list(found)


def _value(expr: sp.Expr, values: dict[sp.Basic, sp.Expr]) -> sp.Expr:
    if expr not in values and isinstance(expr, Terms | Factors):
        combine = sp.Add if isinstance(expr, Terms) else sp.Mul
        values[expr] = combine(*(_value(arg, values) for arg in expr.args))
    return values.get(expr, expr)


class _Tree:
    """The paths on which the function is not 0. Those that end alike are merged."""

    def __init__(self, study: Study, variables: Variables, times: list[sp.Expr]) -> None:
        self._study, self._variables, self._times = study, variables, times
        self._known: dict[tuple[sp.Basic, int | None, int], sp.Expr] = {}
        self._branches = 0
        self.legs: dict[Leg, sp.Expr] = {}

    def mean(self, function: sp.Expr, state: int | None, stage: int) -> sp.Expr:
        """The mean of what is left of the function, given the state at the time before."""
        if not self._variables.occurrences(function):
            return self._variables.number(function, function, state or 0)
        if (function, state, stage) not in self._known:
            self._known[function, state, stage] = self._mean(function, state, stage)
        return self._known[function, state, stage]

    def _mean(self, function: sp.Expr, state: int | None, stage: int) -> sp.Expr:
        study, variables, time = self._study, self._variables, self._times[stage]
        gap = time - self._times[stage - 1] if stage else time
        due = [node for node in variables.occurrences(function) if node.args[0] == time]
        flow, parts = flow_from(study, state), []
        for j in _possible(flow, gap):
            self._count()
            rest = variables.given(function, variables.binding(due, j), study.argument.scope)
            if (later := self.mean(rest, j, stage + 1)) != 0:
                is_sure = gap == 0 and len(flow.start) == 1
                name = ONE if is_sure else probability(study, flow, j, gap)
                self.legs.update({} if is_sure else {(state, j, gap): name})
                parts.append(later if is_sure else _product(name, later))
        return terms(*parts)

    def _count(self) -> None:
        self._branches += 1
        if self._branches > MAX_BRANCHES:
            raise NoAnswerError(
                f"this sum has more than {MAX_BRANCHES:,} branches", "name the states of the path"
            )


def _possible(flow: Flow, gap: sp.Expr) -> list[int]:
    """The states in which the flow may be after the gap."""
    if gap != 0 and not (flow.discrete and gap.is_Integer and gap <= MAX_FOLLOWED_STEPS):
        return flow.reached
    states = set(flow.start)
    for _ in range(gap):
        states = {j for i in states for j in flow.moves[i]}
    return sorted(states)


def _product(name: sp.Expr, later: sp.Expr) -> sp.Expr:
    if later == 1:
        return name
    return Factors(later, name) if later.is_Number else Factors(name, later)


def _legs(study: Study, legs: list[Leg]) -> tuple[dict[Leg, sp.Expr], bool]:
    """The probability of each leg, and whether all are shown."""
    values: dict[Leg, sp.Expr] = {}
    are_named = study.to_print and len(legs) <= MAX_LISTED_ENTRIES
    for gap in dict.fromkeys(gap for _, _, gap in legs):
        own = [leg for leg in legs if leg[2] == gap]
        probes = [state_probe(study, flow_from(study, i), j) for i, j, _ in own]
        found = values_at(study, probes, gap)
        values.update(zip(own, found, strict=True))
        are_named = are_named and is_judged(study, probes, gap) and all(map(is_readable, found))
        are_named = are_named and not any(x.is_Float for x in found)
        if are_named:
            study.argument.say("For the time {},", gap)
            entries = [(p.name_at(gap), x) for p, x in zip(probes, found, strict=True)]
            show_entries(study, ONE, entries)
    return values, are_named
