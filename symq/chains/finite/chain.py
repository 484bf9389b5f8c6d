"""A finite chain with its states listed and its values put in, and where one comes from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.scope import Scope
from symq.methods.parameters import Values

State: TypeAlias = sp.Basic
"""An ``Integer``, a ``Label``, or a ``Tuple`` of these."""

Start: TypeAlias = object
"""A state or a distribution as the user gave it, in text or as a Python object."""


@dataclass(frozen=True, eq=False)
class FiniteChain:
    """States are referred to by their places in ``states``.

    ``moves[i][j]`` is the rate or probability of the move from i to j, and is positive under the
    conditions of ``scope``. A row of a discrete chain sums to 1 and so holds the loop; a row of a
    continuous chain has no loop. ``start`` holds the positive initial probabilities.
    """

    discrete: bool
    states: tuple[State, ...]
    moves: tuple[Mapping[int, sp.Expr], ...]
    start: Mapping[int, sp.Expr]
    scope: Scope
    conditions: tuple[Boolean, ...] = ()
    """What every answer must state: all that is assumed, beyond that parameters are positive."""
    variables: tuple[str, ...] = ()
    """The names of a state's components; a single name is that of the state itself."""
    rewards: Mapping[str, tuple[sp.Expr, ...]] = field(default_factory=dict)
    """Named functions of the state, with a value for each."""
    rules: tuple[tuple[sp.Basic, ...], ...] = ()
    """The source, target, rate and guard of each rule that made the moves."""
    values: Values = field(default_factory=dict)
    """The values that were put in: those given, and those that an assumed equation fixes."""


class Source(Protocol):
    """A description of a chain: a matrix, a list of transitions, rules, or a function."""

    @property
    def title(self) -> str | None: ...

    @property
    def parameters(self) -> frozenset[sp.Symbol]: ...

    def start_symbols(self, start: Start | None, values: Values = ...) -> frozenset[sp.Symbol]:
        """Further parameters: those of the start, and of states that depend on it or on a size."""

    def built(self, values: Values, start: Start | None = None) -> FiniteChain:
        """The validated chain. A ``start`` replaces the description's own."""
