"""Means and probabilities for independent variables, by conditioning on all but one in turn.

Given the others, the bounds of a region leave a variable an interval. The integral or sum over it
is a formula in the others, and that its limits are in order becomes a bound on those.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product as pairs

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, contains, evaluated, free, relation, replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.distributions.combined.parts import INFINITE, product
from symq.distributions.combined.regions import Region, Space, few
from symq.distributions.from_shape import worked
from symq.distributions.law import Piece
from symq.distributions.questions.means import by_linearity, mean
from symq.distributions.questions.spans import rounded_down
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
_MIRRORED = {">": "<", ">=": "<=", "<": ">", "<=": ">=", "==": "=="}

Limit = tuple[str, sp.Expr]
"""A sign, and what a variable is compared with."""


def over_event(
    variates: Sequence[Variate], head: sp.Expr, function: sp.Expr, event: Boolean, topic: str
) -> Known:
    """The mean of the function where the event happens, and of 0 elsewhere."""
    setting, argument = variates[0].setting, variates[0].argument
    for x in variates:
        if x.law.is_known:
            x.shape()
    letters = {x.symbol: _value_letter(x) for x in variates}
    ranges = [bound for x in variates for bound in _range(x, letters[x.symbol])]
    whole = tuple(letters[x.symbol] for x in variates if x.law.support.is_count)
    space = Space(tuple(letters.values()), argument.scope.with_integers(*whole).assume(*ranges))
    regions = space.regions(replace(function, letters), replace(event, letters))
    *inner, last = sorted(variates, key=lambda x: _lateness(x, regions, variates))
    argument.section(topic)
    for i, x in enumerate(inner):
        given = [relation(y.symbol, "==", letters[y.symbol]) for y in (*inner[i + 1 :], last)]
        if i == 0:
            argument.say(
                "Condition on {}. By independence, {} keeps its law.", Text.listing(given), x.symbol
            )
        with argument.locally(*ranges, integers=whole):
            regions = [_closed(x, space, part) for part in _Step(x, space).over(regions)]
    if not last.law.is_known:
        return _by_means(last, head, regions)
    parts = _Step(last, space).over(regions)
    if not parts:
        return Chain(argument, head).by_theorem(ZERO, "no values give it any weight").result()
    argument.say("The mean over {} is then", last.symbol)
    line = terms(*(product(part.outside, part.inside) for part in parts))
    chain = Chain(argument, head).by_theorem(line, "total probability")
    return worked(chain, setting).result()


def _value_letter(x: Variate) -> sp.Symbol:
    setting, own = x.setting, x.symbol.name.lower()
    _ = setting.s, setting.t, setting.z, setting.n, setting.k  # these keep their letters
    if own == setting.u.name:
        return setting.u
    return setting.letters.own(own, "w", "u", "v", role=("value", x.symbol))


def _range(x: Variate, letter: sp.Symbol) -> list[Relational]:
    support = x.law.support
    bounds = ((">", support.low), ("<", support.high))
    return [
        relation(letter, sign + "=" * (not support.is_continuous), end)
        for sign, end in bounds
        if end not in INFINITE and support.low != support.high and not contains(end, sp.Min, sp.Max)
    ]


def _lateness(
    x: Variate, regions: Sequence[Region], variates: Sequence[Variate]
) -> tuple[int, ...]:
    """Densities go first, since they can have any limits. So do variables with few bounds."""
    letter, shape = _value_letter(x), x.shape() if x.law.is_known else None
    kind = 3 if shape is None else 1 if shape.masses else 0 if shape.densities else 2
    is_weighted = any(letter in free(region.weight) for region in regions)
    count = sum(letter in free(bound) for region in regions for bound in region.bounds)
    return kind, is_weighted, count, -variates.index(x)


@dataclass(frozen=True)
class _Part:
    """``outside`` times a sum, an integral or a number ``inside``, where the bounds hold."""

    outside: sp.Expr
    inside: sp.Expr
    bounds: tuple[Relational, ...]


@dataclass(frozen=True)
class _Step:
    """Taking the mean over one variable."""

    x: Variate
    space: Space

    @property
    def letter(self) -> sp.Symbol:
        return _value_letter(self.x)

    def over(self, regions: Sequence[Region]) -> list[_Part]:
        return few(part for region in regions for part in self._parts(region))

    def _parts(self, region: Region) -> Iterator[_Part]:
        shape, setting = self.x.shape(), self.x.setting
        for value, p in shape.atoms:
            yield from self._at(region, value, p)
        for piece in shape.densities:
            yield from self._between(
                region, piece, replace(piece.formula, {setting.t: self.letter}), sp.Integral
            )
        for piece in shape.masses:
            yield from self._between(
                region, piece, replace(piece.formula, {setting.n: self.letter}), sp.Sum
            )

    def _at(self, region: Region, value: sp.Expr, p: sp.Expr, *more: Relational) -> Iterator[_Part]:
        bounds = (replace(bound, {self.letter: value}) for bound in (*more, *region.bounds))
        if (kept := self.space.narrowed((), *bounds)) is not None:
            weight = replace(region.weight, {self.letter: value})
            if weight.has(sp.zoo, sp.nan):
                raise NoAnswerError(
                    f"the formula has no value where {TEXT(self.x.symbol)} = {TEXT(value)}"
                )
            yield from [_Part(weight, p, kept)] * (weight != 0)

    def _between(self, region: Region, piece: Piece, law: sp.Expr, kind: type) -> Iterator[_Part]:
        letter, is_sum = self.letter, kind is sp.Sum
        others = tuple(bound for bound in region.bounds if letter not in free(bound))
        limits = [self._solved(bound, others) for bound in region.bounds if bound not in others]
        if fixed := [value for sign, value in limits if sign == "=="]:
            yield from self._on_a_value(region, piece, law, fixed[0]) if is_sum else ()
            return
        lows = [*(self._end(*one, is_sum) for one in limits if ">" in one[0]), piece.low]
        highs = [*(self._end(*one, is_sum) for one in limits if "<" in one[0]), piece.high]
        outside, inside = region.weight.as_independent(letter, as_Add=False)
        for (low, is_largest), (high, is_least) in pairs(_leading(lows, ">"), _leading(highs, "<")):
            in_order = relation(low, "<=" if is_sum else "<", high)
            if (kept := self.space.narrowed(others, *is_largest, *is_least, in_order)) is not None:
                yield _Part(outside, big(kind, product(law, inside), letter, low, high), kept)

    def _on_a_value(
        self, region: Region, piece: Piece, law: sp.Expr, value: sp.Expr
    ) -> Iterator[_Part]:
        if not self.space.scope.is_integer(value):
            if value.is_number:
                return
            raise _unsolved(relation(self.letter, "==", value))
        ends = relation(self.letter, ">=", piece.low), relation(self.letter, "<=", piece.high)
        yield from self._at(region, value, replace(law, {self.letter: value}), *ends)

    def _solved(self, bound: Relational, others: tuple[Relational, ...]) -> Limit:
        difference, letter = sp.expand(bound.lhs - bound.rhs), self.letter
        slope = difference.diff(letter) if difference.is_polynomial(letter) else letter
        if letter not in free(slope):
            scope, value = self.space.within(others), -replace(difference, {letter: ZERO}) / slope
            decide = scope.holds if free(slope).isdisjoint(self.space.letters) else scope.proves
            if decide(slope, ">", ZERO):
                return bound.rel_op, value
            if decide(slope, "<", ZERO):
                return _MIRRORED[bound.rel_op], value
        raise _unsolved(bound)

    def _end(self, sign: str, value: sp.Expr, is_whole: bool) -> sp.Expr:
        """The first or the last value that a limit allows."""
        if not is_whole:
            return value
        down, up = rounded_down(value, self.space.scope), -rounded_down(-value, self.space.scope)
        return {">": down + 1, ">=": up, "<": up - 1, "<=": down}[sign]


def _leading(ends: Sequence[sp.Expr], sign: str) -> Iterator[tuple[sp.Expr, list[Relational]]]:
    """Each end, with what makes it the tightest. A tie goes to the earlier one."""
    finite = [end for end in dict.fromkeys(ends) if end not in INFINITE] or ends[-1:]
    for i, end in enumerate(finite):
        rivals = ((j, other) for j, other in enumerate(finite) if j != i)
        yield end, [relation(end, sign + "=" * (j > i), other) for j, other in rivals]


def _closed(x: Variate, space: Space, part: _Part) -> Region:
    argument, value = x.argument, part.inside

    def work() -> sp.Expr:
        argument.say("The mean over {} needs", x.symbol)
        when = [
            b
            for b in part.bounds
            if b.rel_op != "==" and free(b) & free(value) & set(space.letters)
        ]
        scope = argument.scope.assume(*when)
        return evaluated(worked(Chain(argument, value, when), x.setting, scope).current)

    if contains(value, sp.Integral, sp.Sum):
        value = argument.once((value, part.bounds, argument.scope.conditions), work, mark=False)
    if value in INFINITE:
        raise NoAnswerError(
            f"given the other variables, the mean over {TEXT(x.symbol)} is infinite"
        )
    return Region(tidy(part.outside * value, space.scope), part.bounds)


def _by_means(x: Variate, head: sp.Expr, regions: Sequence[Region]) -> Known:
    """A law without a shape still has the means of powers and of exponentials."""
    if any(region.bounds for region in regions):
        x.shape()
    total = sp.expand(replace(sp.Add(*(r.weight for r in regions)), {_value_letter(x): x.symbol}))
    split = [term.as_independent(x.symbol, as_Add=False) for term in sp.Add.make_args(total)]
    parts = [(c, None if rest == 1 else mean(x, sp.powsimp(rest))) for c, rest in split]
    x.argument.say("The mean over {} is then", x.symbol)
    return by_linearity(x.argument, head, parts)


def _unsolved(bound: Relational) -> NoAnswerError:
    return NoAnswerError(
        f"symq cannot solve {TEXT(bound)} for one of the variables",
        "compare sums and multiples of the variables, as in X + 2*Y < Z",
    )
