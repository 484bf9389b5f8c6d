"""Probabilities and means of functions of the state: in steady state, at a time, along a path."""

from itertools import pairwise

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, Measure, Ratio
from symq.algebra.trees import all_of, conjuncts, free, nodes, piecewise, relation, replace
from symq.chains.finite.combining import combined, variance
from symq.chains.finite.events import Variables, indicator
from symq.chains.finite.in_time import evolution, paths
from symq.chains.finite.in_time.kolmogorov import flow_from
from symq.chains.finite.long_run import steady
from symq.chains.finite.passages.first_step import indicator_of
from symq.chains.finite.showing import ELSEWHERE, is_readable
from symq.chains.finite.study import Study
from symq.derivation.record import Display
from symq.derivation.results import Known
from symq.errors import InputError, NoAnswerError
from symq.rendering.text import TEXT

MAX_TABULATED = 500
ZERO, ONE = sp.S.Zero, sp.S.One


def restart(
    study: Study, variables: Variables, given: Boolean | None, times: list[sp.Expr | None]
) -> tuple[int | None, sp.Expr, Boolean | None]:
    """The state and time from which the Markov property lets the chain start anew, and what is
    left of the condition. That works where the condition names the state before all ``times``."""
    scope, parts = study.argument.scope, conjuncts(given) if given is not None else []
    own = {part: variables.times(part) for part in parts}
    moments = {time for found in own.values() for time in found}
    if None in moments:
        return None, ZERO, given
    if len(moments) > 1 and not paths.is_possible(study, variables, all_of(parts)):
        raise NoAnswerError(
            f"the condition {TEXT(all_of(parts))} has probability 0 from every start"
        )
    best: tuple[int | None, sp.Expr, Boolean | None] = (None, ZERO, given)
    for now in paths.in_order(study, sorted(moments, key=sp.default_sort_key)):
        pinned = all_of(part for part in parts if own[part] == [now])
        states = variables.weights(indicator(pinned), range(study.size), scope)
        earlier = [p for p in parts if all(scope.proves(t, "<=", now) for t in own[p])]
        later = [p for p in parts if p not in earlier]
        ahead = [t for t in (*times, *(t for p in later for t in own[p])) if t is not None]
        if len(states) == 1 and all(scope.proves(t, ">=", now) for t in ahead):
            best = (min(states), now, all_of(later) if later else None)
    return best


class Measures:
    """``given`` is the event after the bar."""

    def __init__(
        self, study: Study, variables: Variables, subject: sp.Basic, given: Boolean | None
    ) -> None:
        self._study, self._variables = study, variables
        self._origin, self._since, self._condition = restart(
            study, variables, given, variables.times(subject)
        )
        self._given: tuple[Boolean, ...] = () if given is None else (given,)

    def probability(self, event: Boolean) -> Known:
        return self._conditional("P", event, indicator(event))

    def mean(self, function: sp.Expr) -> Known:
        return self._conditional("E", function, function)

    def variance(self, function: sp.Expr) -> Known:
        mean, square = self.mean(function), self.mean(function**2)
        return variance(self._study, Measure("Var", function, *self._given), mean, square)

    def generating_function(self, count: sp.Expr, z: sp.Expr) -> Known:
        head = Measure("E", z**count, *self._given) if self._given else Measure("pgf", count, z)
        return self._conditional("E", z**count, z**count, head)

    def _conditional(
        self, operator: str, subject: sp.Basic, function: sp.Expr, head: sp.Expr | None = None
    ) -> Known:
        study, condition = self._study, self._condition
        head = head or Measure(operator, subject, *self._given)
        if condition is None:
            return self._mean(function, head)
        known = [c for c in conjuncts(self._given[0]) if c not in conjuncts(condition)]
        before = (all_of(known),) if known else ()
        below = self._mean(indicator(condition), Measure("P", condition, *before))
        if below.formula == 0:
            raise NoAnswerError(f"the condition {TEXT(condition)} has probability 0")
        if not study.argument.scope.proves(below.formula, "!=", ZERO) and self._may_vanish():
            study.require_nonzero(below.formula)
        both = (
            all_of([subject, condition])
            if operator == "P"
            else Factors(subject, indicator_of(condition))
        )
        restricted = piecewise([(function, condition), (ZERO, sp.true)])
        above = self._mean(restricted, Measure(operator, both, *before))
        study.argument.section("Conditioning")
        study.argument.say("By definition,")
        return combined(study, head, Ratio(above.name, below.name), [above, below])

    def _may_vanish(self) -> bool:
        """A probability in steady state is positive; one at a symbolic time may be 0 at first."""
        return any(t is not None and free(t) for t in self._variables.times(self._given[0]))

    def _shifted(self, function: sp.Basic) -> sp.Basic:
        timed = (node for node in self._variables.occurrences(function) if node.args)
        return replace(function, {x: x.func(x.args[0] - self._since) for x in timed})

    def _mean(self, function: sp.Expr, head: sp.Expr) -> Known:
        study, variables, origin = self._study, self._variables, self._origin
        function = self._shifted(function)
        times = variables.times(function) or [None]
        if None in times and times[1:]:
            raise InputError(
                "a question is about the steady state or about given times, not both",
                "give each variable its time, as in X(2)",
            )
        if times[1:]:
            return paths.mean_over_paths(study, variables, function, head, origin)
        if times[0] is None:
            states = [i for found in steady.reached_classes(study, origin) for i in found.members]
            weights = variables.weights(function, states, study.argument.scope)
            return steady.mean(study, weights, head, origin)
        weights = variables.weights(
            function, flow_from(study, origin).reached, study.argument.scope
        )
        return evolution.mean_at(study, weights, head, origin, times[0])

    def tabulated(self, event: Boolean, k: sp.Symbol) -> sp.Basic:
        """The probability of an event such as X = k or X > k, with a branch for each k."""
        study, variables, scope = self._study, self._variables, self._study.argument.scope
        event = self._shifted(event)
        time, *others = variables.times(event)
        if others or self._condition is not None or study.size > MAX_TABULATED:
            raise NoAnswerError(
                f"a formula in {k} is given for one time, without a condition, and for up to "
                f"{MAX_TABULATED} states",
                f"give {k} a value",
            )
        if time is None:
            row = steady.long_run(study, self._origin)
        else:
            row = evolution.distribution(study, time, self._origin)
        branches = []
        for point, test in _ranges(self._breakpoints(event, k), k):
            states = variables.weights(
                indicator(replace(event, {k: point})), range(study.size), scope
            )
            total = sp.Add(*(row[i] for i in states))
            is_rational = time is None and len(states) > 1
            value = (
                ONE if len(states) == study.size else study.reduced(total) if is_rational else total
            )
            branches.append((value, test))
        while branches[1:] and branches[-2][0] == branches[-1][0]:
            del branches[-2]
        if branches[0][0] == branches[-1][0] and not any(
            t.rel_op == "<" for _, t in branches[1:-1]
        ):
            branches = branches[1:] or branches
        table = piecewise(branches)
        study.argument.section("Distribution")
        if study.to_print and is_readable(table) and len(branches) < 14:
            study.argument.say("Adding the probabilities of the states for each {},", k)
            study.argument.add(Display(relation(Measure("P", event), "==", table)))
        else:
            study.argument.say(
                "The probabilities of the states are added for each {}. {}", k, ELSEWHERE
            )
        return table

    def _breakpoints(self, event: Boolean, k: sp.Symbol) -> list[sp.Expr]:
        variables, found = self._variables, set()
        for comparison in (n for n in nodes(event) if isinstance(n, Relational) and k in free(n)):
            gap = comparison.lhs - comparison.rhs
            for value in {
                ZERO,
                *variables.weights(
                    gap, range(self._study.size), self._study.argument.scope
                ).values(),
            } - {ZERO}:
                slope = value.diff(k)
                if not (
                    slope.is_Number
                    and (slope == 0 or ((value - slope * k).is_Integer and abs(slope) == 1))
                ):
                    raise NoAnswerError(
                        f"a formula in {k} needs a count to compare it with", f"give {k} a value"
                    )
                found |= {k - value / slope} if slope != 0 else set()
        return sorted(found)


def _ranges(breakpoints: list[sp.Expr], k: sp.Symbol) -> list[tuple[sp.Expr, Boolean]]:
    """A whole k from each stretch on which the event is the same, and the test that ends it."""
    if not breakpoints:
        return [(ZERO, sp.true)]
    found = [(breakpoints[0] - 1, relation(k, "<", breakpoints[0]))]
    for point, following in pairwise([*breakpoints, breakpoints[-1]]):
        found.append((point, relation(k, "==", point)))
        if following > point + 1:
            found.append((point + 1, relation(k, "<", following)))
    return [*found, (breakpoints[-1] + 1, sp.true)]
