"""A chain whose states and entries are all written out: a matrix, or named transitions."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq.algebra.trees import free
from symq.chains.finite.chain import State
from symq.chains.finite.sources.description import Description, Setting
from symq.chains.finite.sources.errors import located, unknown_state
from symq.chains.finite.sources.exploring import check_size
from symq.chains.finite.sources.givens import Givens
from symq.chains.finite.sources.slips import check_names
from symq.chains.finite.sources.validation import Listing, Place, Row
from symq.errors import InputError
from symq.syntax.entries import REST
from symq.syntax.floats import Entry, alone, exact_row
from symq.syntax.states import name_of, state


class ListedSource(Description):
    def __init__(self, listing: Listing, setting: Setting) -> None:
        super().__init__(setting)
        self._written = listing
        self._members = frozenset(listing.states)

    @property
    def _known(self) -> Sequence[State]:
        return self._written.states

    @cached_property
    def _move_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*map(free, self._written.formulas()))

    def _state(self, name: Any) -> State:
        if (found := state(name)) not in self._members:
            raise unknown_state(found, self._known)
        return found

    def _listing(self, givens: Givens, seeds: Sequence[State]) -> Listing:
        if not self._written.formulas():
            return self._written
        rows = []
        for i, row in enumerate(self._written.rows):
            with located(self._written.place(i, None)):
                entries = [x if x is REST else givens.constant(x) for x in row.entries]
            rows.append(Row(row.targets, entries))
        return replace(self._written, rows=rows)


def of_matrix(
    rows: Sequence[dict[int, Entry]], setting: Setting, place: Place, doubt: str | None = None
) -> ListedSource:
    """``rows`` holds the entries that are not zero, by column."""
    check_size(len(rows))
    states = setting.states or tuple(map(sp.Integer, range(len(rows))))
    if len(states) != len(rows):
        with located(setting.place("states")):
            raise InputError(f"{len(states)} states are named, but the matrix has {len(rows)} rows")
    exact = []
    for i, row in enumerate(rows):
        targets = list(row)
        diagonal = targets.index(i) if i in row and not setting.discrete else None
        exact.append(Row(targets, exact_row(list(row.values()), int(setting.discrete), diagonal)))
    return ListedSource(Listing(states, exact, place, True, doubt), setting)


def of_moves(
    moves: Sequence[tuple[State, State, Entry]],
    places: Sequence[str],
    setting: Setting,
    mentioned: Sequence[State] = (),
) -> ListedSource:
    """``mentioned`` holds states that come first, and need have no move."""
    named = dict.fromkeys((*mentioned, *(end for move in moves for end in move[:2])))
    states = setting.states or _in_order(list(named))
    if not states:
        raise InputError("the chain has no transitions")
    check_size(len(states))
    if not setting.states:
        check_names(states, [move[:2] for move in moves])
    index = {name: i for i, name in enumerate(states)}
    for name in named:
        if name not in index:
            uses = (place for move, place in zip(moves, places, strict=True) if name in move[:2])
            with located(next(uses, "")):
                raise unknown_state(name, states)
    numbers: list[list[int]] = [[] for _ in states]
    for number, (source, _, _) in enumerate(moves):
        numbers[index[source]].append(number)
    rows = []
    for i, own in enumerate(numbers):
        targets = [index[moves[number][1]] for number in own]
        rows.append(Row(targets, exact_moves([moves[k][2] for k in own], setting, targets, i)))

    def place(i: int, k: int | None) -> str:
        return places[numbers[i][k or 0]] if numbers[i] else ""

    return ListedSource(Listing(states, rows, place), setting)


def _in_order(named: list[State]) -> tuple[State, ...]:
    """Numbers, and names such as s1 and s2, ascend. Any others stay as they were first met."""
    if all(name.is_Integer for name in named):
        return tuple(sorted(named))
    found = [re.fullmatch(r"(\D+)(\d{1,9})", name_of(name)) for name in named]
    parts = [(match[1], int(match[2])) for match in found if match]
    if len(parts) < len(named) or len({stem for stem, _ in parts}) > 1:
        return tuple(named)
    return tuple(named[k] for k in sorted(range(len(named)), key=parts.__getitem__))


def exact_moves(
    entries: Sequence[Entry], setting: Setting, targets: Sequence[Any], source: Any
) -> list[sp.Expr]:
    """The entries out of one state, with floats made exact."""
    if setting.discrete:
        return exact_row(entries, 1)
    if source in targets:
        return exact_row(entries, 0, targets.index(source))
    return [alone(x) for x in entries]
