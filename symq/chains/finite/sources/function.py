"""A chain given by a Python function from a state to its moves."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symq.algebra.trees import free
from symq.chains.finite.chain import State
from symq.chains.finite.sources import exploring, starts
from symq.chains.finite.sources.description import Description, Setting
from symq.chains.finite.sources.errors import located, unknown_state
from symq.chains.finite.sources.givens import Givens
from symq.chains.finite.sources.listed import exact_moves
from symq.chains.finite.sources.starts import Initial
from symq.chains.finite.sources.validation import Listing, Row, with_rest
from symq.errors import InputError, excerpt
from symq.methods.parameters import Values
from symq.syntax.entries import entry
from symq.syntax.states import in_python, name_of, state
from symq.syntax.transitions import components


class FunctionSource(Description):
    """The function is called once for each state, with the object that first named it."""

    def __init__(self, function: Callable[[Any], Any], setting: Setting) -> None:
        super().__init__(setting)
        if setting.start is None and not setting.states:
            raise InputError("a chain that is given by a function needs a start", "pass start=0")
        self._function = function
        self._objects: dict[State, Any] = {}
        self._named: dict[Any, State] = {}
        self._moves: dict[State, tuple[list[State], list[sp.Expr]]] = {}

    @cached_property
    def _own_start(self) -> Initial:
        start = self.setting.start
        if start is None:
            return Initial((self.setting.states[0],), (sp.S.One,))
        if self.setting.states:
            return self._initial(start)
        if isinstance(start, str) and ":" in start:
            return starts.initial(start, lambda name: _plain_state(name, start))
        found = starts.initial(start, self._remembered if type(start) is not list else _no_state)
        if not found.states:
            raise InputError("the start of a function must name its states", "pass a dict")
        return found

    @cached_property
    def _known(self) -> Sequence[State]:
        if self.setting.states:
            return self.setting.states
        return self._explored(self._own_start.states, lambda x: x)

    @property
    def _move_symbols(self) -> frozenset[sp.Symbol]:
        return self._symbols(self._known)

    def _reached_symbols(self, start: Initial, values: Values) -> frozenset[sp.Symbol]:
        if self._members.issuperset(start.states):
            return frozenset()
        return self._symbols(self._explored(start.states, lambda x: x))

    def _symbols(self, states: Iterable[State]) -> frozenset[sp.Symbol]:
        entries = {x for name in states for x in self._out_of(name)[1]}
        return frozenset().union(*map(free, entries))

    def _state(self, name: Any) -> State:
        """A new state must be like a known one, number for number and label for label."""
        found = state(name)
        if found in self._members:
            return found
        parts = components(found)
        alike = (components(s) for s in self._known if not self.setting.states)
        for other in (other for other in alike if len(other) == len(parts)):
            if all(
                x == y or (x.is_Integer and y.is_Integer) for x, y in zip(parts, other, strict=True)
            ):
                return found
        raise unknown_state(found, self._known)

    @cached_property
    def _members(self) -> frozenset[State]:
        return frozenset(self._known)

    def _remembered(self, name: Any) -> State:
        key = tuple(name) if isinstance(name, list) else name
        if not isinstance(key, int | str | tuple) or key not in self._named:
            found = state(key)
            if any(x.is_Integer and abs(x.p) > exploring.MAX_COMPONENT for x in components(found)):
                raise exploring.OutOfBoundsError
            self._objects.setdefault(found, key)
            self._named[key] = found
        return self._named[key]

    def _out_of(self, source: State) -> tuple[list[State], list[sp.Expr]]:
        if source not in self._moves:
            given = self._function(self._objects.get(source) or in_python(source))
            with located(f"the moves out of state {name_of(source)}"):
                pairs = _pairs(given)
                targets = [self._remembered(name) for name, _ in pairs]
                entries = [entry(rate) for _, rate in pairs]
            self._moves[source] = targets, exact_moves(entries, self.setting, targets, source)
        return self._moves[source]

    def _explored(
        self, seeds: Sequence[State], value: Callable[[sp.Expr], sp.Expr]
    ) -> tuple[State, ...]:
        def successors(source: State) -> list[State]:
            targets, entries = self._out_of(source)
            with located(f"state {name_of(source)}"):
                rates = [value(x) for x in entries]
                rates = list(with_rest(rates, 1)) if self.discrete else rates
            return [to for to, x in zip(targets, rates, strict=True) if not x.is_zero]

        declared = self.setting.states
        found = exploring.reachable([*seeds, *declared], successors, self._too_many)
        return exploring.arranged(found, declared)

    def _too_many(self, states: Sequence[State]) -> InputError:
        points = [[x.p if x.is_Integer else x for x in components(s)] for s in states]
        count = len(points[0])
        names = [f"component {k + 1}" for k in range(count)] if count > 1 else ["the state"]
        refusal = exploring.too_many(points, [v.name for v in self.variables] or names)
        return type(refusal)(refusal.message, "let the function stop at a bound, or a smaller one")

    def _listing(self, givens: Givens, seeds: Sequence[State]) -> Listing:
        states = self._explored(seeds, givens.constant)
        index = {name: i for i, name in enumerate(states)}
        rows = []
        for source in states:
            moves = zip(*self._out_of(source), strict=True)
            kept = [(index[to], givens.constant(x)) for to, x in moves if to in index]
            kept = [(j, x) for j, x in kept if x != 0]
            rows.append(Row([j for j, _ in kept], [x for _, x in kept]))
        return Listing(states, rows, lambda i, k: "")


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    if given is None:
        return []
    if isinstance(given, Iterable) and not isinstance(given, str):
        items = list(given.items() if isinstance(given, Mapping) else given)
        if all(isinstance(item, tuple | list) and len(item) == 2 for item in items):
            return [(name, rate) for name, rate in items]
    raise InputError(
        f"the function gave {excerpt(repr(given))}", "return a dict, or pairs (state, rate)"
    )


def _plain_state(name: str, whole: str) -> State:
    """A state in a distribution that is written as text."""
    return _no_state(name) if ":" in name or name == whole else state(name)


def _no_state(name: Any) -> State:
    raise InputError("the start of a function must name its states", "pass a tuple or a dict")
