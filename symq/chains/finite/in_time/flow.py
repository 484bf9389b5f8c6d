"""A distribution that moves with a chain, and three routes to a sum over it at a given time."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from symq.algebra.linear.balance import Occupancy, occupied
from symq.algebra.linear.ring import Ring
from symq.algebra.nodes import Evolved
from symq.algebra.progress import report
from symq.chains.finite.chain import State
from symq.chains.finite.structure import (
    Moves,
    Vector,
    distances,
    flow_into,
    leaving,
    renumbered,
    restricted,
    sources_of,
)

ZERO = sp.S.Zero


@dataclass(frozen=True, eq=False)
class Flow:
    """The probability of state j is named by one of ``letters``, indexed by ``origin`` and j."""

    discrete: bool
    states: tuple[State, ...]
    moves: Moves
    start: Vector
    letters: str
    origin: tuple[State, ...] = ()
    _resolvents: dict[tuple[int, ...], Occupancy] = field(default_factory=dict, init=False)

    @cached_property
    def reached(self) -> list[int]:
        return sorted(distances(self.moves, self.start))

    @cached_property
    def is_numeric(self) -> bool:
        rows = (self.start, *(self.moves[i] for i in self.reached))
        return all(x.is_Rational or x.is_number for row in rows for x in row.values())

    @cached_property
    def _sources(self) -> list[list[int]]:
        return sources_of(self.moves)

    def relevant(self, weights: Vector) -> tuple[int, ...]:
        """The states between the start and those that have a weight."""
        before = distances(self._sources, weights)
        return tuple(i for i in self.reached if i in before)

    def transform(self, weights: Vector, variable: sp.Symbol) -> sp.Expr:
        """The Laplace transform of the weighted sum, or its generating function."""
        if not (kept := self.relevant(weights)):
            return ZERO
        if kept not in self._resolvents:
            killing = 1 / variable - 1 if self.discrete else variable
            beyond = flow_into(self.moves, kept, set(self.reached).difference(kept))
            exits = {k: beyond.get(k, ZERO) + killing for k in range(len(kept))}
            start = renumbered(self.start, kept)
            self._resolvents[kept] = occupied(restricted(self.moves, kept), exits, start)[0]
        scale = 1 / variable if self.discrete else 1
        return self._resolvents[kept].total(
            {k: w * scale for k, w in renumbered(weights, kept).items()}
        )

    def entries(self, kept: tuple[int, ...]) -> list[tuple[int, int, sp.Expr]]:
        """Those of the transition matrix or the generator, among these states."""
        found = [
            (i, j, x) for i, row in enumerate(restricted(self.moves, kept)) for j, x in row.items()
        ]
        if not self.discrete:
            found += [(k, k, -leaving(self.moves, i)) for k, i in enumerate(kept)]
        return found

    def evolved(self, weights: Vector, time: sp.Expr) -> sp.Expr:
        """The weighted sum as a node that the judge evaluates by a matrix power or exponential."""
        if not (kept := self.relevant(weights)):
            return ZERO
        start, column = (sp.Tuple(*(x.get(i, ZERO) for i in kept)) for x in (self.start, weights))
        entries = sp.Tuple(*(sp.Tuple(*entry) for entry in self.entries(kept)))
        return Evolved(start, entries, column, time, sp.Integer(int(self.discrete)))

    def stepped(self, steps: int) -> list[sp.Expr]:
        """The distribution after so many steps, exactly."""
        rows = [*(self.moves[i] for i in self.reached), self.start]
        ring = Ring(x for row in rows for x in row.values())
        scale = ring.one
        for x in {x for row in rows for x in row.values()}:
            scale *= ring.fraction(x)[1] / ring.fraction(x)[1].gcd(scale)
        *matrix, vector = (
            {j: ring.fraction(x)[0] * (scale / ring.fraction(x)[1]) for j, x in row.items()}
            for row in rows
        )
        by_state = dict(zip(self.reached, matrix, strict=True))
        for step in range(steps):
            report("taking steps", step, steps)
            before, vector = vector, {}
            for i, mass in before.items():
                for j, p in by_state[i].items():
                    vector[j] = vector.get(j, ring.zero) + mass * p
        below = scale ** (steps + 1)
        return [
            ring.quotient(vector[j], below) if j in vector else ZERO for j in range(len(self.moves))
        ]
