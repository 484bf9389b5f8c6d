"""A chain given by rules over state variables. Its states are those that the start can reach."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import GREEK, Label, name_parts
from symq.algebra.trees import all_of, contains, free, nodes, relation
from symq.chains.finite.chain import State
from symq.chains.finite.sources import exploring, labels
from symq.chains.finite.sources.description import Description, Setting
from symq.chains.finite.sources.errors import (
    UnlistedError,
    at,
    located,
    needs_values,
    typed,
)
from symq.chains.finite.sources.formulas import Compiler, Point, in_sympy, native
from symq.chains.finite.sources.givens import Givens
from symq.chains.finite.sources.starts import Initial
from symq.chains.finite.sources.validation import Listing, Row
from symq.errors import InputError, excerpt, suggestion
from symq.methods.parameters import Values
from symq.syntax.entries import REST
from symq.syntax.floats import total
from symq.syntax.states import name_of, state
from symq.syntax.transitions import Rule, components, joined, pattern


class RuleSource(Description):
    def __init__(self, rules: Sequence[Rule], setting: Setting) -> None:
        super().__init__(setting)
        self._labels = labels.Labels(rules, self.variables)
        self.rules = tuple(labels.in_rule(rule, self.variables, self._marked) for rule in rules)
        for rule in self.rules:
            for variable, part in zip(self.variables, components(rule.source), strict=True):
                if (
                    part.is_Symbol
                    and variable not in self._mentioned
                    and free(rule.target) & {part}
                ):
                    message = f"the rule has {part} in the place of the variable {variable}"
                    raise InputError(at(message, rule.place), "use the same name in both")

    @property
    def start(self) -> State | Initial:
        """The initial state, which may hold sizes, or else the initial distribution."""
        own = self._own_start
        return own.states[0] if len(own.states) == 1 else own

    @property
    def _known(self) -> Sequence[State]:
        return self.setting.states

    @cached_property
    def _mentioned(self) -> frozenset[sp.Symbol]:
        parts = (x for r in self.rules for x in (r.source, r.target, r.rate, r.guard))
        return frozenset().union(*map(free, parts))

    @property
    def _move_symbols(self) -> frozenset[sp.Symbol]:
        return self._mentioned.difference(self.variables)

    def _reached_symbols(self, start: Initial, values: Values) -> frozenset[sp.Symbol]:
        """Those of an unknown function of the state, such as mu_1 and mu_2 for mu_n."""
        if not any(contains(rule.rate, AppliedUndef) for rule in self.rules):
            return frozenset()
        sizes = {s: value for s, value in values.items() if s in self._move_symbols | start.symbols}
        givens = Givens(sizes, self.assumptions, self.variables)
        seeds = [givens.put(seed) for seed in (*self._own_start.states, *start.states)]
        try:
            found = frozenset().union(*map(free, self._listing(givens, seeds).formulas()))
        except UnlistedError:
            return frozenset()
        return found.difference(*map(free, sizes.values()))

    def _marked(self, variable: sp.Symbol, value: sp.Basic) -> sp.Basic:
        return self._labels.marked(variable, value)

    def _first(self) -> State:
        """Zero for a variable that is stepped, and otherwise the first value that a rule names."""
        if self._known:
            return self._known[0]
        named = (
            [] if self._labels.is_stepped(v) else self._labels.constants(v) for v in self.variables
        )
        return joined([values[0] if values else sp.S.Zero for values in named])

    def _state(self, name: Any) -> State:
        text = name if isinstance(name, str) else name_of(state(name))
        if text.lower() == "uniform" and len(self.variables) == 1:
            raise self._unknown_value(self.variables[0], Label(text))
        found = labels.in_state(pattern(text, self.variables), self.variables, self._marked)
        for variable, part in zip(self.variables, components(found), strict=True):
            named = self._labels.constants(variable)
            is_new = part not in named and found not in self._known
            if isinstance(part, Label) and is_new and (named or self._labels.counts(variable)):
                raise self._unknown_value(variable, part)
            is_size = free(part) and free(part).isdisjoint(self.variables) and _is_whole(part)
            if not (isinstance(part, Label) or is_size):
                if not part.is_Integer:
                    raise InputError(
                        f"{excerpt(text)} is not a state",
                        f"{variable} must be a whole number, a label, or a letter",
                    )
                if is_new and named and not self._labels.counts(variable):
                    raise self._unknown_value(variable, part)
        return found

    def _unknown_value(self, variable: sp.Symbol, value: sp.Basic) -> InputError:
        names = [x.name for x in self._labels.constants(variable) if isinstance(x, Label)]
        kinds = " or ".join(["a whole number"] * self._labels.counts(variable) + names)
        return InputError(
            f"there is no state in which {variable} is {excerpt(name_of(value))}",
            suggestion(name_of(value), names) or f"{variable} is {kinds}",
        )

    def _listing(self, givens: Givens, seeds: Sequence[State]) -> Listing:
        steps = [_Step(rule, self.variables, givens) for rule in self.rules]
        fired: dict[Point, list[tuple[_Step, Point]]] = {}

        def successors(point: Point) -> list[Point]:
            fired[point] = self._firing(steps, point)
            return [target for _, target in fired[point]]

        first = [_point(seed) for seed in (*seeds, *self._known) or [self._first()]]
        points = exploring.reachable(first, successors, lambda p: self._too_many(p, givens))
        by_state = {joined([in_sympy(x) for x in point]): point for point in points}
        with located(self.setting.place("states")):
            states = exploring.arranged(list(by_state), self._known)
        points = [by_state[name] for name in states]
        index = {point: i for i, point in enumerate(points)}
        rows = [
            Row([index[to] for _, to in fired[p]], [step.rate(p) for step, _ in fired[p]])
            for p in points
        ]
        return Listing(states, rows, lambda i, k: fired[points[i]][k or 0][0].rule.place)

    def _firing(self, steps: Sequence["_Step"], point: Point) -> list[tuple["_Step", Point]]:
        """The rules that fire in the state, with their targets."""
        fired = [(step, target) for step in steps if (target := step.target(point))]
        if self.discrete and any(step.may_rest and to != point for step, to in fired):
            rates = [step.rate(point) for step, _ in fired]
            if sp.expand(total(rates) - REST) == 1:
                return [move for move, rate in zip(fired, rates, strict=True) if rate != REST]
        return fired

    def _too_many(self, points: Sequence[Point], givens: Givens) -> InputError:
        """A rate such as (M - n) lambda would end the chain if M had a value."""
        sizes = {
            term
            for rule in self.rules
            for node in nodes(givens.put(rule.rate))
            if node.is_Add and any(-variable in node.args for variable in self.variables)
            for term in node.args
            if term.is_Symbol and term not in self.variables
            if name_parts(term.name)[0] not in GREEK
        }
        if sizes:
            return needs_values(sizes)
        return exploring.too_many(points, [variable.name for variable in self.variables])


def _is_whole(expr: sp.Expr) -> bool:
    return all(x.is_Integer for x in expr.atoms(sp.Rational)) and not contains(expr, AppliedUndef)


def _point(given: State) -> Point:
    if free(given):
        raise needs_values(free(given))
    if not all(x.is_Integer or isinstance(x, Label) for x in components(given)):
        raise InputError(f"the start {name_of(given)} is not made of whole numbers")
    return tuple(map(native, components(given)))


class _Step:
    """A rule with the values in it, compiled."""

    def __init__(self, rule: Rule, variables: Sequence[sp.Symbol], givens: Givens) -> None:
        compiler = Compiler(variables, givens.values)
        pairs = zip(variables, components(rule.source), strict=True)
        matches = [relation(variable, "==", part) for variable, part in pairs if part != variable]
        self.rule = rule
        self.may_rest = REST in free(rule.rate)
        with located(rule.place):
            rate = givens.put(rule.rate)
            self._applies = compiler.closure(givens.put(all_of([*matches, rule.guard])))
            self._vanishes = compiler.vanishing(rate)
            self._rate = compiler.value(rate)
            self._parts = [compiler.closure(givens.put(x)) for x in components(rule.target)]

    def target(self, point: Point) -> Point | None:
        """Where the rule leads, if it fires."""
        try:
            if not self._applies(point) or self._vanishes(point):
                return None
            target = tuple([part(point) for part in self._parts])
            for x in target:
                if type(x) is not int or abs(x) > exploring.MAX_COMPONENT:
                    return tuple(map(_component, target))
        except InputError as error:
            raise self._located(error, point) from None
        return target

    def rate(self, point: Point) -> sp.Expr:
        try:
            return self._rate(point)
        except InputError as error:
            raise self._located(error, point) from None

    def _located(self, error: InputError, point: Point) -> InputError:
        where = name_of(joined([in_sympy(x) for x in point]))
        message = error.message + ("" if isinstance(error, UnlistedError) else f" in state {where}")
        return type(error)(at(message, self.rule.place), error.hint)


def _component(value: Any) -> Any:
    value = native(value)
    if type(value) is int and abs(value) > exploring.MAX_COMPONENT:
        raise exploring.OutOfBoundsError
    if type(value) is int or isinstance(value, Label):
        return value
    value = in_sympy(value)
    if value.has(Label):
        raise InputError("a rule does arithmetic with a label", "exclude that state after 'if'")
    if free(value):
        raise needs_values(free(value))
    raise InputError(f"a rule leads to {typed(value)}, which is not a whole number,")
