"""What follows from a chain's graph alone: reachability, classes and periods."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import gcd

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

Vector = Mapping[int, sp.Expr]
Moves = Sequence[Vector]


@dataclass(frozen=True)
class StateClass:
    """States that reach each other. A closed class is recurrent, and any other is transient.

    The period is 0 if the chain cannot come back, and 1 in continuous time.
    """

    members: tuple[int, ...]
    is_closed: bool
    period: int

    @property
    def is_absorbing(self) -> bool:
        return self.is_closed and len(self.members) == 1


def classes_of(moves: Moves, discrete: bool) -> list[StateClass]:
    """In the order of their first states."""
    edges = [(i, j) for i, row in enumerate(moves) for j in row]
    found = []
    for members in sorted(map(sorted, strongly_connected_components((range(len(moves)), edges)))):
        inside = set(members)
        is_closed = all(inside.issuperset(moves[i]) for i in members)
        found.append(StateClass(tuple(members), is_closed, _period(moves, members, discrete)))
    return found


def _period(moves: Moves, members: list[int], discrete: bool) -> int:
    depth = distances(moves, members[:1], within=set(members))
    detours = (depth[i] + 1 - depth[j] for i in members for j in moves[i] if j in depth)
    return gcd(*detours) if discrete else 1


def distances(
    moves: Sequence[Iterable[int]], sources: Iterable[int], within: Collection[int] | None = None
) -> dict[int, int]:
    """The least number of moves to each state that can be reached, nearest first."""
    found = dict.fromkeys(sources, 0)
    queue = list(found)
    for i in queue:
        for j in moves[i]:
            if j not in found and (within is None or j in within):
                found[j] = found[i] + 1
                queue.append(j)
    return found


def sources_of(moves: Moves) -> list[list[int]]:
    """For each state, those that move to it."""
    backward: list[list[int]] = [[] for _ in moves]
    for i, row in enumerate(moves):
        for j in row:
            backward[j].append(i)
    return backward


def leading_to(moves: Moves, targets: Iterable[int]) -> set[int]:
    """The states from which a target can be reached, the targets included."""
    return set(distances(sources_of(moves), targets))


def restricted(moves: Moves, kept: Sequence[int]) -> list[dict[int, sp.Expr]]:
    """The moves among these states, numbered by their places in ``kept``."""
    place = {i: k for k, i in enumerate(kept)}
    return [{place[j]: rate for j, rate in moves[i].items() if j in place} for i in kept]


def renumbered(vector: Mapping[int, sp.Expr], kept: Sequence[int]) -> dict[int, sp.Expr]:
    return {k: vector[i] for k, i in enumerate(kept) if i in vector}


def leaving(moves: Moves, state: int) -> sp.Expr:
    """The rate or probability with which a state is left."""
    return sp.Add(*(rate for j, rate in moves[state].items() if j != state))


def flow_into(moves: Moves, kept: Sequence[int], targets: Collection[int]) -> dict[int, sp.Expr]:
    """For each kept state that has one, by its place, the total of its moves to the targets."""
    rates = ([rate for j, rate in moves[i].items() if j in targets] for i in kept)
    return {k: sp.Add(*own) for k, own in enumerate(rates) if own}


def is_path(moves: Moves, members: Sequence[int]) -> bool:
    """Whether the states of a class stand in a line, with moves only between neighbours."""
    rows = [set(row) - {i} for i, row in enumerate(restricted(moves, members))]
    is_two_way = all(i in rows[j] for i, row in enumerate(rows) for j in row)
    return is_two_way and max(map(len, rows)) <= 2 and sum(map(len, rows)) == 2 * len(rows) - 2
