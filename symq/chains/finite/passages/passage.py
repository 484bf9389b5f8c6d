"""The time until a chain first enters a set of states, as a chain with exits.

Hitting, return and holding times and counts of visits are all of this kind. With A = I - P or
A = -Q on the states that come before the end, every answer is a product with a power of A^-1.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.algebra.linear.balance import Occupancy, occupied
from symq.chains.finite.chain import State
from symq.chains.finite.structure import (
    Moves,
    Vector,
    distances,
    flow_into,
    leading_to,
    leaving,
    renumbered,
    restricted,
)

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True, eq=False)
class Passage:
    """It holds the states that can be visited before the target and that can reach it.

    ``wins`` are their moves into the target, and ``losses`` those after which it is never reached.
    ``won`` and ``lost`` are the probabilities of being so at the start. A unit of time in a state
    counts as much as that state ``earns``; None stands for 1 in all.
    """

    discrete: bool
    states: tuple[State, ...]
    moves: Moves
    wins: Vector
    losses: Vector
    start: Vector
    won: sp.Expr
    lost: sp.Expr
    earns: Vector | None = None
    _powers: list[Occupancy] = field(default_factory=list, init=False)

    @property
    def is_certain(self) -> bool:
        return not self.losses and self.lost == 0

    @cached_property
    def exits(self) -> dict[int, sp.Expr]:
        return {
            i: self.wins.get(i, ZERO) + self.losses.get(i, ZERO) for i in {*self.wins, *self.losses}
        }

    def leaving(self, state: int) -> sp.Expr:
        return leaving(self.moves, state) + self.exits.get(state, ZERO)

    def from_state(self, state: int) -> Passage:
        return replace(self, start={state: ONE}, won=ZERO, lost=ZERO)

    def _total(self, power: int, weights: Vector) -> sp.Expr:
        """start A^-power weights."""
        if not self.start:
            return ZERO
        if len(self._powers) < power:
            self._powers[:] = occupied(self.moves, self.exits, self.start, power)
        return self._powers[power - 1].total(weights)

    def probability(self) -> sp.Expr:
        """That of reaching the target at all."""
        return ONE if self.is_certain else self.won + self._total(1, self.wins)

    def moment(self, order: int) -> sp.Expr:
        """The mean of the time's power, where a time that is infinite counts as 0.

        A power of A^-1 gives a moment in continuous time, and a rising factorial moment in
        discrete time. If the states earn differently, this holds only for the mean, with a
        certain end.
        """
        earns = dict.fromkeys(range(len(self.states)), ONE) if self.earns is None else self.earns
        shift, weights = (0, earns) if self.is_certain else (1, self.wins)
        factors = {order: 1}
        if self.discrete:
            factors = {k: (-1) ** (order - k) * stirling(order, k) for k in range(order, 0, -1)}
        return sp.Add(
            *(c * sp.factorial(k) * self._total(k + shift, weights) for k, c in factors.items())
        )

    def transform(self, variable: sp.Symbol) -> sp.Expr:
        """The generating function or the Laplace-Stieltjes transform."""
        if not self.start:
            return self.won
        killing = 1 / variable - 1 if self.discrete else variable
        exits = {i: self.exits.get(i, ZERO) + killing for i in range(len(self.states))}
        return self.won + occupied(self.moves, exits, self.start)[0].total(self.wins)

    def with_ends(self) -> tuple[list[Vector], Vector]:
        """The moves and the start with two more states that absorb: won, and then lost."""
        won, lost = len(self.states), len(self.states) + 1
        moves: list[Vector] = [
            {**row, **{end: x[i] for end, x in ((won, self.wins), (lost, self.losses)) if i in x}}
            for i, row in enumerate(self.moves)
        ]
        moves += [{end: ONE} if self.discrete else {} for end in (won, lost)]
        start = {**self.start, won: self.won, lost: self.lost}
        return moves, {i: p for i, p in start.items() if p != 0}

    def censored(self) -> Passage:
        """The same time, on the chain that is watched only in the states that earn, 1 each."""
        if self.earns is None:
            return self
        kept, (moves, start) = sorted(self.earns), self.with_ends()
        ends = {*kept, len(self.states), len(self.states) + 1}
        watched = {i: entrance(moves, moves[i], ends) for i in kept}
        if not self.discrete:
            watched = {i: {j: x for j, x in row.items() if j != i} for i, row in watched.items()}
        rows = [watched.get(i, {}) for i in range(len(moves))]
        first = entrance(moves, start, ends)
        states = (*self.states, ZERO, ZERO)
        return passage(self.discrete, states, rows, first, [len(self.states)])


def passage(
    discrete: bool,
    states: Sequence[State],
    moves: Moves,
    start: Vector,
    targets: Collection[int],
    barred: Collection[int] = (),
    earns: Vector | None = None,
) -> Passage:
    """The time to reach a target, which is infinite if a barred state comes first."""
    goal = set(targets)
    ends = goal.union(barred)
    stopped = [{} if i in ends else row for i, row in enumerate(moves)]
    reached = distances(stopped, start)
    hopeful = leading_to(stopped, goal)
    kept = sorted(i for i in reached if i in hopeful and i not in goal)
    hopeless = reached.keys() - hopeful
    return Passage(
        discrete,
        tuple(states[i] for i in kept),
        restricted(moves, kept),
        flow_into(moves, kept, goal),
        flow_into(moves, kept, hopeless),
        renumbered(start, kept),
        sp.Add(*(p for i, p in start.items() if i in goal)),
        sp.Add(*(p for i, p in start.items() if i in hopeless)),
        None if earns is None else renumbered(earns, kept),
    )


def entrance(moves: Moves, start: Vector, ends: Collection[int]) -> dict[int, sp.Expr]:
    """How the start's mass is spread over the ends when it first meets them, which it must."""
    stopped = [{} if i in ends else row for i, row in enumerate(moves)]
    reached = distances(stopped, start)
    found = {j: start.get(j, ZERO) for j in reached if j in ends}
    if kept := sorted(reached.keys() - found.keys()):
        exits = flow_into(moves, kept, ends)
        (times,) = occupied(restricted(moves, kept), exits, renumbered(start, kept))
        found = {j: p + times.total(flow_into(moves, kept, {j})) for j, p in found.items()}
    return found
