"""A variable given that it lies in an interval."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.trees import all_of, relation
from symq.derivation.record import Text
from symq.distributions.combined.parts import DISTRIBUTION, begin, extreme, parts_of
from symq.distributions.combined.stretches import is_below
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.questions.lines import INFINITE, decided, written_out
from symq.distributions.questions.probabilities import chance_of_condition
from symq.distributions.questions.spans import rounded_down
from symq.distributions.variate import Variate


@dataclass(frozen=True)
class Truncated(Law):
    """The interval holds its ends."""

    law: Law
    low: sp.Expr
    high: sp.Expr

    @property
    def name(self) -> Text:
        return Text("truncated {}", self.law.name)

    @property
    def support(self) -> Support:
        one = self.law.support
        low, high = self.low, self.high
        if one.is_count:
            low, high = (
                sp.ceiling(low) if low.is_number else low,
                sp.floor(high) if high.is_number else high,
            )
        ends = extreme(sp.Max, [one.low, low]), extreme(sp.Min, [one.high, high])
        return Support(*ends, one.is_count, one.is_continuous, one.span)

    @property
    def is_known(self) -> bool:
        return self.law.is_known

    def _event(self, part: Variate) -> Boolean:
        bounds = ((">=", self.low), ("<=", self.high))
        return all_of(relation(part.symbol, *bound) for bound in bounds if bound[1] not in INFINITE)

    def introduce(self, x: Variate) -> None:
        (part,) = parts_of(x, [self.law])
        x.argument.say(
            "{} has the law of {} given that {}.", x.subject, part.symbol, self._event(part)
        )
        part.introduce()

    def shape(self, x: Variate) -> Shape:
        (part,), argument, scope = parts_of(x, [self.law]), x.argument, x.argument.scope
        shape, chance = part.shape(), chance_of_condition(part, self._event(part))
        begin(x, DISTRIBUTION)
        argument.say(
            "Within the interval, the law of {} is that of {} divided by {}.",
            *(x.symbol, part.symbol, chance.name),
        )
        total = decided(written_out(argument, chance.formula), scope)

        def cut(
            pieces: tuple[Piece, ...], low: sp.Expr, high: sp.Expr, gap: int
        ) -> tuple[Piece, ...]:
            kept = (
                Piece(
                    piece.formula / total,
                    low if is_below(piece.low, low, scope) else piece.low,
                    high if is_below(high, piece.high, scope) else piece.high,
                )
                for piece in pieces
            )
            return tuple(piece for piece in kept if is_below(piece.low, piece.high + gap, scope))

        first = self.low if self.low in INFINITE else -rounded_down(-self.low, scope)
        last = self.high if self.high in INFINITE else rounded_down(self.high, scope)
        atoms = (
            (value, p / total)
            for value, p in shape.atoms
            if not (is_below(value, self.low, scope) or is_below(self.high, value, scope))
        )
        densities = cut(shape.densities, self.low, self.high, 0)
        return Shape(densities, cut(shape.masses, first, last, 1), tuple(atoms))
