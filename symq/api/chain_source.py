"""The Python objects that describe a finite chain."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from symq.api import matrices, reading
from symq.api.reading import Conditions
from symq.chains.finite.chain import Source, Start, State
from symq.chains.finite.sources.description import Description, Setting
from symq.chains.finite.sources.errors import UnlistedError, located
from symq.chains.finite.sources.function import FunctionSource
from symq.chains.finite.sources.listed import of_matrix, of_moves
from symq.chains.finite.sources.rules import RuleSource
from symq.errors import InputError, excerpt
from symq.syntax import plain, transitions
from symq.syntax.entries import REST, checked, entry
from symq.syntax.states import inside, name_of, split, state

_FORMS = (
    'pass a matrix, a dict such as {("a", "b"): rate}, a list such as ["a -> b : rate"], '
    "or a function from a state to its moves"
)


def source(
    moves: Any,
    *,
    discrete: bool,
    states: Iterable[Any] | None = None,
    start: Start | None = None,
    variables: str | Iterable[str | sp.Symbol] | None = None,
    rewards: Mapping[str, Any] | None = None,
    assume: Conditions = (),
    title: str | None = None,
) -> Source:
    """The chain with these moves: a matrix, a dict, transitions as text, or a function."""
    given = setting(discrete, states, start, variables, rewards, assume, title, {})
    if isinstance(moves, str):
        moves = lines_of(moves)
    if matrices.is_array(moves):
        return validated(of_matrix(matrices.of_array(moves, discrete), given, lambda i, k: ""))
    if isinstance(moves, Mapping):
        return validated(_of_dict(moves, given))
    if callable(moves):
        return validated(FunctionSource(moves, given))
    if not isinstance(moves, Iterable):
        raise InputError(f"{excerpt(repr(moves))} does not describe a chain", _FORMS)
    items = list(moves)
    if all(isinstance(item, str) for item in items):
        places = [f"transition {k + 1}" for k in range(len(items))]
        return validated(of_texts(items, places, given))
    rows = matrices.of_rows(items, discrete, [""] * len(items))
    return validated(of_matrix(rows, given, lambda i, k: ""))


def validated(description: Description) -> Source:
    """The description, once all is checked that needs no values."""
    if not description.parameters:
        with suppress(UnlistedError):  # an unbounded birth-death chain has another method
            description.built({})
    return description


def lines_of(text: str) -> list[str]:
    lines = (line.strip() for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def of_texts(texts: Sequence[str], places: Sequence[str], given: Setting) -> Description:
    """Rules if the chain has variables, and otherwise named transitions."""
    rules, moves = [], []
    for text, place in zip(texts, places, strict=True):
        with located(place):
            if given.variables:
                rules.append(transitions.rule(text, given.variables, place))
            else:
                moves.append(transitions.transition(text))
    if rules:
        return RuleSource(rules, given)
    with located("" if texts else given.place("transitions")):
        return of_moves(moves, places, given)


def _of_dict(table: Mapping[Any, Any], given: Setting) -> Description:
    triples, sources = [], []
    for key, value in table.items():
        if isinstance(value, Mapping):
            sources.append(state(key))
            triples += [(key, target, rate) for target, rate in value.items()]
        elif isinstance(key, tuple) and len(key) == 2:
            triples.append((*key, value))
        else:
            raise InputError(
                f"the key {excerpt(repr(key))} is not a pair of states, nor is its value a dict",
                'write {("a", "b"): rate} or {"a": {"b": rate}}',
            )
    moves = []
    for first, second, rate in triples:
        with located(f"the move from {first} to {second}"):
            moves.append((state(first), state(second), entry(rate)))
    return of_moves(moves, [""] * len(moves), given, sources)


def setting(
    discrete: bool,
    states: Any,
    start: Start | None,
    variables: Any,
    rewards: Any,
    assume: Conditions,
    title: str | None,
    places: Mapping[str, str],
) -> Setting:
    with located(places.get("states", "")):
        named = () if states is None else _states(states)
    with located(places.get("variables", "")):
        letters = () if variables is None else _variables(variables)
    with located(places.get("rewards", "")):
        table = _rewards({} if rewards is None else rewards, letters)
    with located(places.get("assume", "")):
        stated = tuple(checked(reading.unmarked(c), ()) for c in reading.conditions(assume))
    return Setting(discrete, named, start, letters, table, stated, title, places)


def _items(given: Any, what: str) -> list[Any]:
    if isinstance(given, str):
        return split(inside(given.strip(), "[]") or given, ",")
    if not isinstance(given, Iterable) or isinstance(given, Mapping | set | frozenset):
        raise InputError(f"the {what} must be a list, not {excerpt(str(given))}")
    return list(given)


def _distinct(names: tuple[sp.Basic, ...], what: str) -> tuple[sp.Basic, ...]:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the {what} {name_of(name)} is named twice")
    return names


def _states(given: Any) -> tuple[State, ...]:
    return _distinct(tuple(map(state, _items(given, "states"))), "state")


def _name(given: Any, what: str) -> sp.Symbol:
    with suppress(InputError):
        if (symbol := plain.expression(str(given).strip())).is_Symbol and symbol != REST:
            return symbol
    raise InputError(
        f"{excerpt(str(given))} cannot name a {what}",
        "use a word of letters and digits that is not the name of a function",
    )


def _variables(given: Any) -> tuple[sp.Symbol, ...]:
    if isinstance(given, str | sp.Symbol):
        given = str(given).strip("()[] ").replace(",", " ").split()
    return _distinct(tuple(_name(x, "variable") for x in _items(given, "variables")), "variable")


def _rewards(given: Any, variables: Sequence[sp.Symbol]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError("the rewards must be a table", 'name each one: cost = "2*n"')
    names = _distinct(tuple(_name(name, "reward") for name in given), "reward")
    for name in names:
        if name in variables or name.name == "X":
            raise InputError(f"{name} names the state, so it cannot name a reward")
    return {name.name: value for name, value in zip(names, given.values(), strict=True)}
