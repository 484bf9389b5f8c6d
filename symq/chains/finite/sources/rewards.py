"""Named functions of the state: a formula in the variables, a table, or a Python function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.algebra.nodes import Label
from symq.algebra.trees import free
from symq.chains.finite.chain import State
from symq.chains.finite.sources import labels
from symq.chains.finite.sources.formulas import Compiler, native
from symq.chains.finite.sources.givens import Givens, flaw
from symq.chains.finite.sources.starts import as_list
from symq.errors import InputError
from symq.rendering.text import TEXT
from symq.syntax.entries import formula
from symq.syntax.states import in_python, name_of
from symq.syntax.transitions import components


@dataclass(frozen=True)
class Reward:
    symbols: frozenset[sp.Symbol]
    by_state: Callable[[Sequence[State], Givens], Sequence[sp.Expr]]

    def values(self, states: Sequence[State], givens: Givens) -> tuple[sp.Expr, ...]:
        found = tuple(self.by_state(states, givens))
        for value in dict.fromkeys(found):
            if problem := flaw(value):
                raise InputError(f"the value in {name_of(states[found.index(value)])} {problem}")
        return found


def reward(
    given: Any,
    variables: Sequence[sp.Symbol],
    known: Sequence[State],
    state_of: Callable[[Any], State],
    marked: labels.Change,
) -> Reward:
    """``known`` holds the states as far as they are known before any values are given."""
    if isinstance(given, Mapping):
        return _table({state_of(name): formula(value) for name, value in given.items()})
    if (items := as_list(given)) is not None:
        return _vector([formula(item) for item in items])
    if callable(given) and not isinstance(given, sp.Basic):
        return _function(lambda state: formula(given(in_python(state))), known)
    return _formula(labels.in_formula(formula(given, variables), variables, marked), variables)


def _symbols(*formulas: sp.Basic) -> frozenset[sp.Symbol]:
    return frozenset().union(*map(free, formulas))


def _table(table: Mapping[State, sp.Expr]) -> Reward:
    def by_state(states: Sequence[State], givens: Givens) -> list[sp.Expr]:
        values = {givens.put(state): givens.constant(value) for state, value in table.items()}
        return [values.get(state, sp.S.Zero) for state in states]

    return Reward(_symbols(*table, *table.values()), by_state)


def _vector(items: Sequence[sp.Expr]) -> Reward:
    def by_state(states: Sequence[State], givens: Givens) -> list[sp.Expr]:
        if len(items) != len(states):
            raise InputError(f"there are {len(items)} values for {len(states)} states")
        return [givens.constant(item) for item in items]

    return Reward(_symbols(*items), by_state)


def _function(value: Callable[[State], sp.Expr], known: Sequence[State]) -> Reward:
    def by_state(states: Sequence[State], givens: Givens) -> list[sp.Expr]:
        return [givens.constant(value(state)) for state in states]

    return Reward(_symbols(*map(value, known)), by_state)


def _formula(expr: sp.Expr, variables: Sequence[sp.Symbol]) -> Reward:
    def by_state(states: Sequence[State], givens: Givens) -> list[sp.Expr]:
        value = Compiler(variables, givens.values).value(givens.put(expr))
        if len(variables) > 1:
            return [value(tuple(map(native, components(state)))) for state in states]
        whole = (Label(name_of(s)) if isinstance(s, sp.Tuple) else native(s) for s in states)
        return [value((state,)) for state in whole]

    if free(expr) and free(expr).isdisjoint(variables):
        raise InputError(
            f"the reward {TEXT(expr)} does not depend on the state",
            f"write it in terms of {' and '.join(map(str, variables))}",
        )
    return Reward(free(expr).difference(variables), by_state)
