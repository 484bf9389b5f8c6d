"""Cutting the line where the formula of some part changes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.regimes import CHOICES, choice
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import nodes, relation, replace
from symq.algebra.values import specialized
from symq.distributions.law import Piece, Shape
from symq.distributions.questions.lines import INFINITE
from symq.distributions.variate import Variate

MAX_LISTED = 200

Atoms = tuple[tuple[sp.Expr, sp.Expr], ...]


@dataclass(frozen=True)
class Cuts:
    """Distinct points in rising order. ``places`` holds the index of each point that was given."""

    points: tuple[sp.Expr, ...]
    places: dict[sp.Expr, int]

    @classmethod
    def of(cls, given: Iterable[sp.Expr], scope: Scope) -> Cuts:
        """Raises ``UndecidedError`` where the order depends on the parameters."""
        groups: list[list[sp.Expr]] = []
        for point in dict.fromkeys(given):
            i = len(groups)
            while i and is_below(point, groups[i - 1][0], scope):
                i -= 1
            if i and not is_below(groups[i - 1][0], point, scope):
                groups[i - 1].append(point)
            else:
                groups.insert(i, [point])
        places = {point: i for i, group in enumerate(groups) for point in group}
        return cls(tuple(chosen(group[0], scope) for group in groups), places)

    @property
    def stretches(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Stretch i runs from point i to the next."""
        return list(pairwise(self.points))

    def is_reached(self, point: sp.Expr, stretch: int) -> bool:
        return self.places[point] <= stretch


def is_below(first: sp.Expr, second: sp.Expr, scope: Scope) -> bool:
    if first in INFINITE or second in INFINITE:
        return first is not second and (first is -sp.oo or second is sp.oo)
    return scope.holds(chosen(first, scope), "<", chosen(second, scope))


def chosen(point: sp.Expr, scope: Scope) -> sp.Expr:
    """The point with each min and max in it decided."""
    while node := next((n for n in nodes(point) if isinstance(n, CHOICES)), None):
        test, if_true, if_false, _ = choice(node)
        sides = (chosen(side, scope) for side in test.args)
        is_true = scope.holds(next(sides), test.rel_op, next(sides))
        point = replace(point, {node: if_true if is_true else if_false})
    return point


def between(letter: sp.Symbol, low: sp.Expr, high: sp.Expr, is_count: bool) -> tuple[Boolean, ...]:
    """That the letter lies in a stretch. One of a count holds its lower end."""
    if is_count and high == low + 1:
        return (relation(letter, "==", low),)
    bounds = ((">=", low), ("<=", high - 1)) if is_count else ((">", low), ("<", high))
    return tuple(relation(letter, sign, end) for sign, end in bounds if end not in INFINITE)


def joined(pieces: Iterable[Piece]) -> tuple[Piece, ...]:
    """Neighbours with one formula become one piece."""
    found: list[Piece] = []
    for piece in pieces:
        if found and found[-1].formula == piece.formula:
            piece = Piece(piece.formula, found.pop().low, piece.high)
        found.append(piece)
    return tuple(found)


def collected(atoms: Iterable[tuple[sp.Expr, sp.Expr]], scope: Scope) -> Atoms:
    """Each value once, and none whose probability is 0."""
    total: dict[sp.Expr, sp.Expr] = {}
    for value, p in atoms:
        total[sp.expand(value)] = total.get(sp.expand(value), sp.S.Zero) + p
    values = sorted(total) if all(value.is_number for value in total) else list(total)
    return tuple((value, p) for value in values if (p := tidy(total[value], scope)) != 0)


def with_masses_listed(x: Variate, limit: int = MAX_LISTED) -> Shape:
    """Its shape, where the masses on short ranges are atoms."""
    shape, n = x.shape(), x.setting.n
    short = [p for p in shape.masses if (p.high - p.low).is_Integer and p.high - p.low < limit]
    values = ((p, p.low + k) for p in short for k in range(p.high - p.low + 1))
    atoms = tuple((value, specialized(p.formula, {n: value})) for p, value in values)
    masses = tuple(piece for piece in shape.masses if piece not in short)
    return Shape(shape.densities, masses, (*shape.atoms, *atoms))
