"""The ranges of a function's letter, between the places at which a shape changes formula."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from dataclasses import replace as changed
from itertools import pairwise
from typing import TYPE_CHECKING

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.integrals import stretches
from symq.algebra.integrals.ranges import in_order
from symq.algebra.regimes import Regime, regimes
from symq.algebra.scope import Scope
from symq.algebra.trees import relation, replace

if TYPE_CHECKING:
    from symq.distributions.law import Piece, Shape
    from symq.distributions.variate import Variate

ZERO = sp.S.Zero


@dataclass(frozen=True)
class Between:
    """``low <= letter < high``, for two neighbouring places."""

    letter: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    scope: Scope

    @property
    def conditions(self) -> list[Boolean]:
        bounds = ((">=", self.low), ("<", self.high))
        return [relation(self.letter, sign, end) for sign, end in bounds if not end.is_infinite]

    def is_from(self, place: sp.Expr) -> bool:
        """Whether the range starts at the place, or later."""
        if place.is_infinite or self.low.is_infinite:
            return place is -sp.oo
        return self.scope.proves(place, "<=", self.low)

    def is_within(self, low: sp.Expr, high: sp.Expr) -> bool:
        return self.is_from(low) and not self.is_from(high)


def ranges(letter: sp.Symbol, places: Iterable[sp.Expr], scope: Scope) -> list[Between]:
    """Those that the scope allows the letter, in order."""
    start = ZERO if scope.proves(letter, ">=", ZERO) else -sp.oo
    finite = [place for place in places if not place.is_infinite]
    inner = in_order([p for p in finite if start != 0 or not scope.proves(p, "<=", ZERO)], scope)
    return [Between(letter, a, b, scope) for a, b in pairwise([start, *inner, sp.oo])]


def changes(found: Sequence[Between], values: Sequence[sp.Expr]) -> list[tuple[sp.Expr, sp.Expr]]:
    """Each value that the next one does not repeat, with the place at which it ends."""
    pairs = zip(found, pairwise(values), strict=False)
    return [(value, on.high) for on, (value, following) in pairs if value != following]


def plain_shape(x: Variate) -> Shape:
    """The shape with one formula in each piece, in the letters of an integral and of a sum."""
    shape, setting, scope = x.shape(), x.setting, x.argument.scope

    def cut(
        piece: Piece, letter: sp.Symbol, own: sp.Symbol, how: Callable[..., list[Regime]]
    ) -> list[Piece]:
        parts = how(replace(piece.formula, {letter: own}), own, piece.low, piece.high, scope)
        return [changed(piece, formula=p.formula, low=p.low, high=p.high) for p in parts]

    densities = (
        p for whole in shape.densities for p in cut(whole, setting.t, setting.u, stretches)
    )
    masses = (p for whole in shape.masses for p in cut(whole, setting.n, setting.k, regimes))
    return changed(shape, densities=tuple(densities), masses=tuple(masses))
