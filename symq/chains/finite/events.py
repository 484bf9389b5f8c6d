"""The parts of a question that speak of the state: variables, events and sets of states."""

import operator
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symq.algebra.nodes import Label, RandomVariable
from symq.algebra.scope import Scope
from symq.algebra.trees import (
    BIG_OPERATORS,
    free,
    nodes,
    piecewise,
    raw,
    rebuild,
    relation,
    transform,
)
from symq.chains.finite.chain import FiniteChain, State
from symq.errors import InputError, NoAnswerError, excerpt, suggestion
from symq.rendering.text import TEXT
from symq.syntax.spelling import PASSAGES, TIME_LETTERS

Binding = Mapping[sp.Basic, sp.Basic]

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
MAX_NAMED_STATES = 12


def indicator(event: sp.Basic) -> sp.Expr:
    return piecewise([(sp.S.One, event), (sp.S.Zero, sp.true)])


class Variables:
    """X, the components of the state, and the rewards, each with its value in every state.

    In a question a variable is a ``RandomVariable`` in steady state, and a function at a time.
    """

    def __init__(self, chain: FiniteChain, parameters: Collection[sp.Symbol]) -> None:
        self._chain, self._parameters = chain, parameters
        self.columns: dict[str, Sequence[sp.Basic]] = {"X": chain.states}
        for k, name in enumerate(chain.variables):
            self.columns[name] = (
                [s[k] for s in chain.states] if chain.variables[1:] else chain.states
            )
        self.columns.update(chain.rewards)
        is_count = not chain.variables and all(state.is_Integer for state in chain.states)
        if is_count and sp.Symbol("N") not in parameters:
            self.columns.setdefault("N", chain.states)

    @cached_property
    def labels(self) -> frozenset[str]:
        parts = (x for s in self._chain.states for x in (s if isinstance(s, sp.Tuple) else (s,)))
        return frozenset(part.name for part in parts if isinstance(part, Label))

    @cached_property
    def _places(self) -> dict[State, int]:
        return {state: i for i, state in enumerate(self._chain.states)}

    def column(self, node: sp.Basic) -> Sequence[sp.Basic] | None:
        is_named = node.is_Symbol or isinstance(node, AppliedUndef)
        return self.columns.get(node.name) if is_named else None

    def read(self, expr: sp.Basic) -> sp.Basic:
        """The expression with its variables and the names of its states recognized."""
        return transform(expr, self._recognized)

    def _recognized(self, node: sp.Basic) -> sp.Basic | None:
        if isinstance(node, AppliedUndef) and node.name in PASSAGES:
            first = [self.read(node.args[0])] if node.name == "total" else []
            return node.func(*first, *map(self.state_or_event, node.args[len(first) :]))
        if isinstance(node, (*BIG_OPERATORS, sp.Derivative, sp.Limit)):
            raise NoAnswerError(
                "a question about a chain cannot hold a sum, an integral, a derivative or a limit",
                "for a reward that adds up until a state is reached, ask for E[total(cost, a)]",
            )
        if isinstance(node, AppliedUndef) and self.column(node):  # in a time, n is a letter
            return node.func(transform(node.args[0], self._in_a_time))
        if isinstance(node, sp.Eq | sp.Ne):
            for one, other in (node.args, node.args[::-1]):
                if (column := self.column(one)) and (state := self._value_among(other, column)):
                    return relation(self.read(one), node.rel_op, state[0])
        return RandomVariable(node.name) if node.is_Symbol and self.column(node) else None

    def _in_a_time(self, node: sp.Basic) -> sp.Basic | None:
        return node if node.is_Symbol and node.name in TIME_LETTERS else self._recognized(node)

    def _value_among(self, written: sp.Basic, column: Sequence[sp.Basic]) -> tuple[State] | None:
        """The state that a variable is compared with, unless that is a formula."""
        state = self._literal(written)
        if all(isinstance(x, sp.Expr) and not isinstance(x, Label) for x in column):
            if not isinstance(written, Label | sp.Tuple):
                return None
        elif self.column(state) or (state.is_Integer and any(x.is_Integer for x in column)):
            return None
        if state not in column and not self._is_like(state, column):
            raise self._unknown(written, column)
        return (state,)

    def _is_like(self, state: sp.Basic, column: Sequence[sp.Basic]) -> bool:
        """Whether it is a tuple that could be a state, if only the chain reached it."""
        return (
            isinstance(state, sp.Tuple)
            and all(isinstance(x, sp.Tuple) and len(x) == len(state) for x in column)
            and not any(part.is_Symbol and part not in self._chain.values for part in state)
        )

    def _literal(self, written: sp.Basic) -> sp.Basic:
        if isinstance(written, sp.Tuple):
            return sp.Tuple(*map(self._literal, written))
        return Label(written.name) if written.is_Symbol and written.name in self.labels else written

    def state_or_event(self, written: sp.Basic) -> sp.Basic:
        is_event = isinstance(written, Relational | sp.And | sp.Or)
        return self.read(written) if is_event else self._literal(written)

    def _unknown(self, written: sp.Basic, known: Sequence[sp.Basic]) -> InputError:
        names = list(dict.fromkeys(map(TEXT, known)))
        few = ", ".join(names[:MAX_NAMED_STATES]) + ", ..." * (len(names) > MAX_NAMED_STATES)
        name = written.name if written.is_Symbol else TEXT(written)
        near = suggestion(name, self.labels)
        return InputError(f"the chain has no state {excerpt(name)}", near or f"it has {few}")

    def states(self, parts: Iterable[sp.Basic], scope: Scope) -> tuple[int, ...]:
        """The states that are named, or that meet one of the conditions."""
        found: set[int] = set()
        whole = sp.Tuple(*parts)
        if len(whole) == 1 and isinstance(whole[0], sp.Tuple) and self._are_states(whole[0]):
            whole = whole[0]  # hit({a, b})
        for part in [whole] if whole in self._places else whole:
            if not isinstance(part, Relational | sp.And | sp.Or):
                if part not in self._places:
                    raise self._unknown(part, self._chain.states)
                found.add(self._places[part])
                continue
            if not self.occurrences(part) or self.times(part) != [None]:
                raise InputError(f"{TEXT(part)} is not a condition on the state, such as X >= 3")
            known = {*self.occurrences(part), *self._parameters}
            if unknown := sorted(free(part) - known, key=str):
                raise InputError(
                    f"{unknown[0]} needs a value in {TEXT(part)}", f"add --set {unknown[0]}=2"
                )
            if not (meeting := self.weights(indicator(part), range(len(self._places)), scope)):
                raise InputError(f"no state of the chain has {TEXT(part)}")
            found.update(meeting)
        return tuple(sorted(found))

    def _are_states(self, parts: sp.Tuple) -> bool:
        return parts not in self._places and all(part in self._places for part in parts)

    def occurrences(self, expr: sp.Basic) -> list[sp.Basic]:
        found = (n for n in nodes(expr) if isinstance(n, RandomVariable | AppliedUndef))
        return [node for node in dict.fromkeys(found) if self.column(node)]

    def times(self, expr: sp.Basic) -> list[sp.Expr | None]:
        """The times at which the expression looks at the state; None is the steady state."""
        return list(dict.fromkeys(x.args[0] if x.args else None for x in self.occurrences(expr)))

    def binding(self, occurrences: Iterable[sp.Basic], state: int) -> Binding:
        return {node: self.columns[node.name][state] for node in occurrences}

    def weights(self, function: sp.Expr, states: Iterable[int], scope: Scope) -> dict[int, sp.Expr]:
        """The function's value in each of these states where that is not 0."""
        occurrences, found = self.occurrences(function), {}
        seen: dict[tuple[sp.Basic, ...], sp.Expr] = {}
        for i in states:
            binding = self.binding(occurrences, i)
            if (key := tuple(binding.values())) not in seen:
                seen[key] = self.number(function, self.given(function, binding, scope), i)
            if seen[key] != 0:
                found[i] = seen[key]
        return found

    def number(self, function: sp.Expr, value: sp.Basic, state: int) -> sp.Expr:
        _require_numbers([value])
        if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I):
            raise NoAnswerError(
                f"{TEXT(function)} has no mean, since it is undefined in state "
                f"{TEXT(self._chain.states[state])}"
            )
        return value

    def given(self, expr: sp.Basic, binding: Binding, scope: Scope) -> sp.Basic:
        """The expression with values for some variables, and what that decides decided."""
        if expr in binding:
            return binding[expr]
        if not expr.args or isinstance(expr, Label) or self.column(expr):
            return expr
        if isinstance(expr, sp.Piecewise):
            return self._branches(expr, binding, scope)
        args = [self.given(arg, binding, scope) for arg in expr.args]
        if isinstance(expr, sp.And | sp.Or):
            decisive = sp.S(isinstance(expr, sp.Or))
            rest = [arg for arg in args if arg is not ~decisive]
            if any(arg is decisive for arg in rest):
                return decisive
            return raw(type(expr), *rest) if rest[1:] else (rest or [~decisive])[0]
        if isinstance(expr, Relational):
            return self._compared(args[0], expr.rel_op, args[1], scope)
        if not isinstance(expr, sp.Tuple):
            _require_numbers(args)
        return rebuild(expr, args)

    def _branches(self, expr: sp.Piecewise, binding: Binding, scope: Scope) -> sp.Basic:
        kept = []
        for value, condition in (pair.args for pair in expr.args):
            if (truth := self.given(condition, binding, scope)) is not sp.false:
                kept.append((self.given(value, binding, scope), truth))
            if truth is sp.true:
                break
        return piecewise(kept)

    def _compared(self, left: sp.Basic, sign: str, right: sp.Basic, scope: Scope) -> sp.Basic:
        if left.is_Rational and right.is_Rational:
            return sp.S(bool(_COMPARISONS[sign](left, right)))
        if self.occurrences(sp.Tuple(left, right)):
            return relation(left, sign, right)
        if sign in ("==", "!=") and any(isinstance(x, Label | sp.Tuple) for x in (left, right)):
            if unknown := free(left) | free(right):
                raise InputError(f"{min(unknown, key=str)} needs a value to name a state")
            return sp.S((left == right) == (sign == "=="))
        _require_numbers([left, right])
        if sp.oo in (left, right):
            return sp.S(bool(_COMPARISONS[sign](int(left is sp.oo), int(right is sp.oo))))
        return sp.S(scope.holds(left, sign, right))


def _require_numbers(values: Iterable[sp.Basic]) -> None:
    for value in values:
        if isinstance(value, Label | sp.Tuple):
            raise InputError(
                f"the state {TEXT(value)} is not a number, so it has no size and no mean",
                f"ask for P(X={TEXT(value)}), or for the mean of a variable or reward",
            )
