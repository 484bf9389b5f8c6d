"""Where a chain starts: in one state, or with a distribution."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.algebra.trees import free
from symq.chains.finite.chain import Start, State
from symq.chains.finite.sources.errors import shown, unknown_state
from symq.chains.finite.sources.givens import Conditions, equation_hint, flaw, simplest_first
from symq.chains.finite.sources.validation import rounding_hint, with_rest
from symq.errors import InputError, excerpt
from symq.syntax.entries import REST, entry
from symq.syntax.floats import exact_row, total
from symq.syntax.states import inside, name_of, split, state

_FORMS = 'give a state, or a distribution such as "a: 1/2, b: 1/2", "[1/2, 1/2]" or "uniform"'


@dataclass(frozen=True)
class Initial:
    """Without ``states`` the weights are in the order of the chain; without either, uniform."""

    states: tuple[State, ...] = ()
    weights: tuple[sp.Expr, ...] = ()

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*map(free, self.states + self.weights)) - {REST}


def as_list(given: Any) -> list[Any] | None:
    """The items of a list, a tuple, or a NumPy or SymPy vector."""
    shape = getattr(given, "shape", None)
    if shape is None:
        return list(given) if isinstance(given, list | tuple | range) else None
    if len(shape) == 2 and 1 in shape:
        return [given[i, j] for i in range(shape[0]) for j in range(shape[1])]
    return list(given) if len(shape) == 1 else None


def initial(start: Start, state_of: Callable[[Any], State], size: int | None = None) -> Initial:
    """``state_of`` raises ``InputError`` for what is no state; ``size`` counts them, if known."""
    if isinstance(start, Mapping):
        return _weighted(list(start.items()), state_of)
    if isinstance(start, str):
        return _of_text(start.strip(), state_of, size)
    items = as_list(start)
    if items is None:
        return Initial((state_of(start),), (sp.S.One,))
    if isinstance(start, tuple) or (isinstance(start, list) and len(items) != size):
        try:
            return Initial((state_of(start),), (sp.S.One,))
        except InputError:
            is_whole = all(type(item) is int for item in items)
            if len(items) != size and is_whole and sum(items) != 1:
                raise
    return Initial((), _weights(items))


def by_variables(start: Start, variables: Sequence[str]) -> Start:
    """The state for a start such as ``a = 1, b = 0``; any other start as it is."""
    pairs: Sequence[Sequence[Any]] = list(start.items()) if isinstance(start, Mapping) else []
    if isinstance(start, str):
        pairs = [split(part, ":=") for part in split(inside(start.strip()) or start, ",")]
    given = {str(pair[0]): str(pair[1]) for pair in pairs if len(pair) == 2}
    if not variables or len(pairs) != len(variables) or given.keys() != set(variables):
        return start
    listed = ", ".join(given[variable] for variable in variables)
    return f"({listed})" if variables[1:] else listed


def symbols_in(start: Start) -> frozenset[sp.Symbol]:
    """The parameters of a start, for a chain whose states are whole numbers."""

    def whole(name: Any) -> State:
        if not (found := state(name)).is_Integer:
            raise InputError(f"there is no state {excerpt(name_of(found))}", _FORMS)
        return found

    return initial(start, whole).symbols


def _of_text(text: str, state_of: Callable[[Any], State], size: int | None) -> Initial:
    bracketed = inside(text, "[]") or inside(text, "{}")
    parts = split(bracketed or inside(text) or text, ",;")
    parts = parts[:-1] if parts[1:] and not parts[-1] else parts
    refusal = None
    for name in [text] if bracketed or not parts[1:] else [text, f"({', '.join(parts)})"]:
        try:
            return Initial((state_of(name),), (sp.S.One,))
        except InputError as error:
            refusal = refusal or error
    assert refusal
    if text.lower() == "uniform":
        return Initial()
    pairs = [split(part, ":=") for part in parts]
    if all(len(pair) == 2 for pair in pairs):
        return _weighted([(name, weight) for name, weight in pairs], state_of)
    if any(len(pair) > 1 for pair in pairs):
        raise InputError(f"cannot read the start {excerpt(text)}", _FORMS)
    if bracketed:
        return Initial((), _weights(parts if parts[1:] else bracketed.split()))
    is_bare = all(part.lstrip("-").isalnum() and part != "rest" for part in parts)
    is_vector = len(parts) == size or (not inside(text) and set(parts) == {"0", "1"})
    if not parts[1:] or (is_bare and not is_vector):
        raise refusal
    return Initial((), _weights(parts))


def _weights(items: Sequence[Any]) -> tuple[sp.Expr, ...]:
    if not items:
        raise InputError("the start is empty", _FORMS)
    return tuple(exact_row([entry(item) for item in items], 1))


def _weighted(pairs: Sequence[tuple[Any, Any]], state_of: Callable[[Any], State]) -> Initial:
    states = tuple(state_of(name) for name, _ in pairs)
    if len(set(states)) < len(states):
        twice = next(name for name in states if states.count(name) > 1)
        raise InputError(f"the start names the state {name_of(twice)} twice")
    return Initial(states, _weights([weight for _, weight in pairs]))


def distribution(
    start: Initial, states: Sequence[State], conditions: Conditions
) -> dict[int, sp.Expr]:
    """The positive initial probabilities, for a start that has the values in it."""
    if not start.weights:
        return dict.fromkeys(range(len(states)), sp.Rational(1, len(states)))
    if not start.states and len(start.weights) != len(states):
        raise InputError(
            f"the start has {len(start.weights)} probabilities, "
            f"but the chain has {len(states)} states",
            _FORMS,
        )
    places = {name: i for i, name in enumerate(states)}
    weights: dict[int, sp.Expr] = {}
    for name, weight in zip(start.states or states, with_rest(start.weights, 1), strict=True):
        if name not in places:
            raise unknown_state(name, states)
        if problem := flaw(weight):
            raise InputError(f"the initial probability of {name_of(name)} {problem}")
        weights[places[name]] = weights.get(places[name], sp.S.Zero) + weight
    found = total(weights.values())
    if not conditions.is_zero(found - 1):
        raise InputError(
            f"the initial probabilities sum to {shown(found)}, not 1",
            equation_hint(found, 1) or rounding_hint(list(weights.values()), found) or _FORMS,
        )
    signs = {x: conditions.sign(x) for x in simplest_first(dict.fromkeys(weights.values()))}
    for i, weight in weights.items():
        if signs[weight] < 0:
            raise InputError(
                f"the initial probability of {name_of(states[i])} is {shown(weight)}, "
                f"which {'cannot be positive' if free(weight) else 'is negative'}"
            )
    return {i: weight for i, weight in sorted(weights.items()) if signs[weight]}
