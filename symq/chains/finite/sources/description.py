"""What all descriptions of a chain share, and the one way from any of them to a valid chain."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Label
from symq.algebra.trees import free
from symq.chains.finite.chain import FiniteChain, Start, State
from symq.chains.finite.sources import starts
from symq.chains.finite.sources.errors import located
from symq.chains.finite.sources.givens import Conditions, Givens
from symq.chains.finite.sources.rewards import Reward, reward
from symq.chains.finite.sources.starts import Initial
from symq.chains.finite.sources.validation import Listing, Validation
from symq.errors import InputError
from symq.methods.parameters import Values
from symq.syntax.entries import REST
from symq.syntax.states import name_of
from symq.syntax.transitions import Rule, components

WHOLE_STATE = sp.Symbol("X")
NO_VALUES: Values = MappingProxyType({})


@dataclass(frozen=True)
class Setting:
    """All of a description but its moves. ``start`` and ``rewards`` are as the user gave them."""

    discrete: bool
    states: tuple[State, ...] = ()
    start: Start | None = None
    variables: tuple[sp.Symbol, ...] = ()
    rewards: Mapping[str, Any] = field(default_factory=dict)
    assumptions: tuple[Boolean, ...] = ()
    title: str | None = None
    places: Mapping[str, str] = field(default_factory=dict)
    """Where each key was written, for messages."""

    def place(self, key: str) -> str:
        return self.places.get(key, "")


class Description(ABC):
    """A ``Source``. A subclass says what its states are called, and lists its entries."""

    rules: tuple[Rule, ...] = ()

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.discrete = setting.discrete
        self.variables = setting.variables
        self.assumptions = setting.assumptions
        self.title = setting.title

    @property
    @abstractmethod
    def _known(self) -> Sequence[State]:
        """The states, as far as they are known before any values are given."""

    @property
    @abstractmethod
    def _move_symbols(self) -> frozenset[sp.Symbol]: ...

    @abstractmethod
    def _state(self, name: Any) -> State:
        """The state with this name, or an ``InputError``."""

    @abstractmethod
    def _listing(self, givens: Givens, seeds: Sequence[State]) -> Listing:
        """The entries with the values in them. The ``seeds`` are the states of the starts."""

    def _reached_symbols(self, start: Initial, values: Values) -> frozenset[sp.Symbol]:
        """The parameters that show only when the states are listed."""
        return frozenset()

    def _first(self) -> State:
        return self._known[0]

    def _marked(self, variable: sp.Symbol, value: sp.Basic) -> sp.Basic:
        """A name that a variable is compared with, as a ``Label`` if it is one."""
        is_name = value.is_Symbol and value not in self.variables
        if is_name and any(Label(value.name) in components(state) for state in self._known):
            return Label(value.name)
        return value

    def _initial(self, start: Start) -> Initial:
        start = starts.by_variables(start, [variable.name for variable in self.variables])
        return starts.initial(start, self._state, len(self._known) or None)

    @cached_property
    def _own_start(self) -> Initial:
        if self.setting.start is None:
            return Initial((self._first(),), (sp.S.One,))
        with located(self.setting.place("start")):
            return self._initial(self.setting.start)

    @cached_property
    def _rewards(self) -> dict[str, Reward]:
        found = {}
        variables = self.variables or (WHOLE_STATE,)
        for name, given in self.setting.rewards.items():
            with located(self._reward_place(name)):
                found[name] = reward(given, variables, self._known, self._state, self._marked)
        return found

    def _reward_place(self, name: str) -> str:
        return self.setting.place(f"rewards.{name}") or f"reward {name}"

    @cached_property
    def parameters(self) -> frozenset[sp.Symbol]:
        rewards = (reward.symbols for reward in self._rewards.values())
        assumed = map(free, self.assumptions)
        started = self._own_start.symbols | self._reached_symbols(self._own_start, NO_VALUES)
        found = self._move_symbols.union(started, *rewards, *assumed) - {REST}
        for symbol in found:
            if symbol.name in self._rewards or symbol in self.variables:
                kind = "reward" if symbol.name in self._rewards else "variable"
                with located(self.setting.place(f"{kind}s")):
                    raise InputError(
                        f"{symbol} is a {kind}, and is also used as a parameter",
                        "only rules and rewards may mention a variable, and nothing a reward",
                    )
        return found

    def start_symbols(
        self, start: Start | None, values: Values = NO_VALUES
    ) -> frozenset[sp.Symbol]:
        """Further parameters: those of the start, and of states that depend on it or on a size."""
        initial = self._own_start if start is None else self._initial(start)
        return (initial.symbols | self._reached_symbols(initial, values)) - self.parameters - {REST}

    def built(self, values: Values, start: Start | None = None) -> FiniteChain:
        return self._built(values, start) if values or start is not None else self._as_it_stands

    @cached_property
    def _as_it_stands(self) -> FiniteChain:
        return self._built({}, None)

    def _built(self, values: Values, start: Start | None) -> FiniteChain:
        with located(self.setting.place("assume")):
            givens = Givens(values, self.assumptions, self.variables)
        own = _with_values(self._own_start, givens)
        initial = own if start is None else _with_values(self._initial(start), givens)
        listing = self._listing(givens, [*own.states, *initial.states])
        self._check_variables(listing.states)
        rewards = {}
        for name, given in self._rewards.items():
            with located(self._reward_place(name)):
                rewards[name] = given.values(listing.states, givens)
        formulas = listing.formulas().union(initial.weights, *rewards.values())
        with located(self.setting.place("assume")):
            conditions = Conditions(givens, frozenset().union(*map(free, formulas)) - {REST})
        moves = Validation(listing, self.discrete, conditions).moves()
        with located(self.setting.place("start") if start is None else ""):
            weights = starts.distribution(initial, listing.states, conditions)
        return FiniteChain(
            discrete=self.discrete,
            states=listing.states,
            moves=moves,
            start=weights,
            scope=conditions.scope,
            conditions=conditions.conditions,
            variables=tuple(variable.name for variable in self.variables),
            rewards=rewards,
            rules=tuple(
                tuple(map(givens.put, (rule.source, rule.target, rule.rate, rule.guard)))
                for rule in self.rules
            ),
            values=givens.values,
        )

    def _check_variables(self, states: Sequence[State]) -> None:
        for state in states if self.variables[1:] else ():
            if len(components(state)) != len(self.variables):
                with located(self.setting.place("variables")):
                    raise InputError(
                        f"the state {name_of(state)} does not have one component "
                        f"for each of the variables {', '.join(map(str, self.variables))}"
                    )


def _with_values(start: Initial, givens: Givens) -> Initial:
    return Initial(tuple(map(givens.put, start.states)), tuple(map(givens.constant, start.weights)))
