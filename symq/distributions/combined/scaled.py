"""A variable times a factor, plus a shift."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Measure
from symq.algebra.trees import all_of, piecewise, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.combined.parts import (
    DISTRIBUTION,
    LST,
    MGF,
    MOMENTS,
    PGF,
    Combined,
    Given,
    Transform,
    begin,
    common_span,
    parts_of,
    product,
    range_of,
    sign_of,
)
from symq.distributions.combined.stretches import with_masses_listed
from symq.distributions.families.discrete import deterministic
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.questions.lines import INFINITE, finished, written_out
from symq.distributions.questions.means import mean
from symq.distributions.questions.probabilities import probability
from symq.distributions.questions.summaries import variance
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

ZERO = sp.S.Zero


@dataclass(frozen=True)
class Scaled(Combined):
    """The factor is positive unless it is negative for all positive values of its letters."""

    law: Law
    factor: sp.Expr
    shift: sp.Expr = ZERO

    @property
    def sign(self) -> int:
        return sign_of(self.factor) or 1

    def image(self, value: sp.Expr) -> sp.Expr:
        return self.sign * value if value in INFINITE else self.factor * value + self.shift

    def _ends(self, low: sp.Expr, high: sp.Expr) -> list[sp.Expr]:
        return [self.image(low), self.image(high)][:: self.sign]

    @property
    def name(self) -> Text:
        return Text("{} {}", "shifted" if self.factor == 1 else "scaled", self.law.name)

    @property
    def support(self) -> Support:
        one = self.law.support
        is_count = one.is_count and self.factor.is_Integer and self.shift.is_Integer
        span = one.span and common_span([self.sign * self.factor * one.span, self.shift])
        low, high = self._ends(one.low, one.high)
        return Support(low, high, bool(is_count), one.is_continuous, span)

    @property
    def _is_change_of_unit(self) -> bool:
        return self.shift == 0 and self.sign > 0

    @property
    def rate(self) -> sp.Expr | None:
        return self.law.rate / self.factor if self.law.rate and self._is_change_of_unit else None

    @property
    def kendall(self) -> str:
        return self.law.kendall if self._is_change_of_unit or self.law.kendall == "D" else "G"

    @property
    def is_known(self) -> bool:
        return self.law.is_known

    def _part(self, x: Variate) -> Variate:
        return parts_of(x, [self.law])[0]

    def introduce(self, x: Variate) -> None:
        part = self._part(x)
        if isinstance(self.law, Given):
            x.argument.say("Write {}.", relation(x.symbol, "==", self.image(part.symbol)))
        else:
            x.argument.say("{} is {}.", x.subject, self.image(part.symbol))
        part.introduce()

    def _as(self, x: Variate, head: sp.Expr, known: Known, topic: str) -> Known:
        """The result for ``x`` is one for a formula in its part."""
        begin(x, topic)
        chain = Chain(x.argument, head).defined_as(known.name)
        if known.formula in INFINITE:
            return chain.cited(known.formula, by(known.step)).result()
        return finished(chain)

    def moment(self, x: Variate, order: int) -> Known:
        return self.expectation(x, x.symbol**order)

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        part = self._part(x)
        known = mean(part, replace(function, {x.symbol: self.image(part.symbol)}))
        return self._as(x, Measure("E", function), known, MOMENTS)

    def variance(self, x: Variate) -> Known | None:
        known = variance(part := self._part(x), self.image(part.symbol))
        return self._as(x, Measure("Var", x.symbol), known, "Variance")

    def transformed(self, x: Variate, kind: Transform) -> Known:
        if kind is not MGF and self.sign < 0:
            return self._mirrored(x, kind)
        part, v = self._part(x), kind.variable(x)
        known = kind.of(part)
        begin(x, kind.topic)
        point = v**self.factor if kind is PGF else self.factor * v
        outside = v**self.shift if kind is PGF else sp.exp(self.shift * (v if kind is MGF else -v))
        when = [replace(condition, {v: point}) for condition in range_of(x, [known])]
        chain = Chain(x.argument, kind.name(x), when)
        line = product(outside, kind.name(part, point))
        return chain.by_theorem(line, "a constant factor leaves the mean").finished()

    def _mirrored(self, x: Variate, kind: Transform) -> Known:
        """A negative factor turns the upper tail of the part into the lower one."""
        if self.support.low is -sp.oo and (kind is PGF or range_of(x, [self._part(x).mgf()])):
            raise NoAnswerError(
                f"{TEXT(x.symbol)} has no lower bound, and its {kind.operator} is not finite for "
                f"all {kind.variable(x)} > 0",
                "ask for mgf, whose range is stated",
            )
        v = kind.variable(x)
        known = x.expectation(sp.exp(-v * x.symbol) if kind is LST else v**x.symbol)
        begin(x, kind.topic)
        return finished(Chain(x.argument, kind.name(x)).defined_as(known.name))

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        return self._event(x, ">", point) if self._is_unlisted(x) else super().tail(x, point)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if not self._is_unlisted(x):
            return super().mass(x, point)
        if point != x.letter or not self.law.support.is_count:
            return self._event(x, "==", point)
        part, place = self._part(x), (point - self.shift) / self.factor
        known = part.mass(part.letter)
        begin(x, DISTRIBUTION)
        tests = [relation(sp.floor(place), "==", place)]
        if self.law.support.low is not -sp.oo:
            tests.append(relation(place, ">=", self.law.support.low))
        value = replace(written_out(x.argument, known.formula), {part.letter: place})
        line = piecewise([(value, all_of(tests)), (ZERO, sp.true)])
        return Chain(x.argument, x.mass_function(point)).defined_as(line, by(known.step)).result()

    def _is_unlisted(self, x: Variate) -> bool:
        """Whether it has many values, which are no range of whole numbers."""
        is_whole = abs(self.factor) == 1 and x.argument.scope.is_integer(self.shift)
        return not is_whole and bool(with_masses_listed(self._part(x)).masses)

    def _event(self, x: Variate, sign: str, point: sp.Expr) -> Known:
        part, is_general = self._part(x), point == x.letter
        known = probability(part, relation(self.image(part.symbol), sign, point))
        function = x.tail_function if sign == ">" else x.mass_function
        head = function(point) if is_general else Measure("P", relation(x.symbol, sign, point))
        return self._as(x, head, known, DISTRIBUTION)

    def shape(self, x: Variate) -> Shape:
        part, t, n = self._part(x), x.setting.t, x.setting.n
        if self._is_unlisted(x):
            raise NoAnswerError(
                f"symq cannot list the values of {TEXT(x.symbol)}, which are many and no range of "
                "whole numbers",
                "ask about the count itself, or for a moment, a transform or a probability",
            )
        is_whole = abs(self.factor) == 1 and x.argument.scope.is_integer(self.shift)
        shape = part.shape() if is_whole else with_masses_listed(part)
        begin(x, DISTRIBUTION)
        x.argument.say(
            "{} has the value {} when {} has the value {}.{}",
            *(x.symbol, x.letter, part.symbol, (x.letter - self.shift) / self.factor),
            Text(" A density is divided by {}.", self.sign * self.factor)
            if shape.densities and abs(self.factor) != 1
            else "",
        )

        def moved(piece: Piece, letter: sp.Symbol) -> Piece:
            formula = replace(piece.formula, {letter: (letter - self.shift) / self.factor})
            return Piece(formula / (self.sign * self.factor), *self._ends(piece.low, piece.high))

        return Shape(
            tuple(moved(piece, t) for piece in shape.densities[:: self.sign]),
            tuple(moved(piece, n) for piece in shape.masses[:: self.sign]),
            tuple((self.image(value), p) for value, p in shape.atoms[:: self.sign]),
        )


def scaled(law: Law, factor: sp.Expr, shift: sp.Expr = ZERO) -> Law:
    if factor == 0:
        return deterministic(shift)
    return law if (factor, shift) == (1, 0) else Scaled(law, factor, shift)
