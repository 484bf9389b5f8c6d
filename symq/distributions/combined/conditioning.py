"""Means and probabilities for independent variables, by conditioning on all but one in turn.

Given the others, the bounds of a region leave a variable an interval. The integral or sum over it
is a formula in the others, and that its limits are in order becomes a bound on those.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product as pairs

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, terms
from symq.algebra.scope import UndecidedError
from symq.algebra.tidy import tidy
from symq.algebra.trees import (
    all_of,
    big,
    contains,
    evaluated,
    free,
    nodes,
    piecewise,
    relation,
    replace,
)
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.combined.parts import product
from symq.distributions.combined.regions import Region, Space, few
from symq.distributions.combined.stretches import with_masses_listed
from symq.distributions.families.general import unknown_law
from symq.distributions.from_shape import worked
from symq.distributions.law import Piece, Shape
from symq.distributions.questions.lines import INFINITE
from symq.distributions.questions.means import by_linearity, mean
from symq.distributions.questions.spans import rounded_down
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_WRITTEN_OUT = 12
ZERO, ONE = sp.S.Zero, sp.S.One
_OPENING = "For {}, first take the mean over {} given {}. By independence, its law is the same."
_MIRRORED = {">": "<", ">=": "<=", "<": ">", "<=": ">=", "==": "=="}

Limit = tuple[str, sp.Expr]
"""A sign, and what a variable is compared with."""
Weighted = tuple[sp.Expr, Boolean]
"""A function, and the event on which it counts."""


def over_event(
    variates: Sequence[Variate], head: sp.Expr, function: sp.Expr, event: Boolean, topic: str
) -> Known:
    """The mean of the function where the event happens, and of 0 elsewhere."""
    return over_events(variates, head, [(function, event)], topic)


def over_events(
    variates: Sequence[Variate], head: sp.Expr, weighted: Sequence[Weighted], topic: str
) -> Known:
    """The sum of several such means."""
    setting, argument = variates[0].setting, variates[0].argument
    letters = {x.symbol: _value_letter(x) for x in variates}
    ranges = [bound for x in variates for bound in _range(x, letters[x.symbol])]
    whole = tuple(letters[x.symbol] for x in variates if x.law.support.is_count)
    space = Space(tuple(letters.values()), argument.scope.with_integers(*whole).assume(*ranges))
    regions = [r for pair in weighted for r in space.regions(*(replace(p, letters) for p in pair))]
    shapes = {x: _shape(x, regions, space) for x in variates if x.law.is_known}
    *inner, last = sorted(
        variates, key=lambda x: (*_lateness(x, shapes, regions, space), -variates.index(x))
    )
    if unknown := [x for x in inner if x not in shapes]:
        raise unknown_law(unknown[0])
    last.section(topic)
    for i, x in enumerate(inner):
        given = [relation(y.symbol, "==", letters[y.symbol]) for y in (*inner[i + 1 :], last)]
        opening = "For {}, go on with the mean over {}, given {}." if i else _OPENING
        argument.say(opening, head, x.symbol, Text.listing(given))
        said = len(argument.record.entries)
        with argument.locally(*ranges, integers=whole):
            parts = _Step(x, space, shapes[x]).over(regions)
            regions = _merged([_closed(x, space, part) for part in parts], space)
        if len(argument.record.entries) == said:
            argument.say(
                "Each such mean is {}.",
                "found above" if any(p.name is not None for p in parts) else "a finite sum",
            )
    if not last.law.is_known:
        return _by_means(last, head, regions)
    parts = _Step(last, space, shapes[last]).over(regions)
    if not parts:
        return Chain(argument, head).by_theorem(ZERO, "no values give it any weight").result()
    argument.say("Averaging over {} then gives {}:", last.symbol, head)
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


def _shape(x: Variate, regions: Sequence[Region], space: Space) -> Shape:
    """The values of a count are listed, unless its sums are likely to have closed forms."""
    if not _slopes(regions, space) <= {ZERO, ONE, -ONE}:
        return with_masses_listed(x)
    is_polynomial = all(piece.formula.is_polynomial(x.setting.n) for piece in x.shape().masses)
    return x.shape() if is_polynomial else with_masses_listed(x, MAX_WRITTEN_OUT)


def _slopes(regions: Sequence[Region], space: Space) -> set[sp.Expr]:
    bounds = [b.lhs - b.rhs for region in regions for b in region.bounds]
    return {bound.diff(letter) for bound in bounds for letter in space.letters}


def _lateness(
    x: Variate, shapes: Mapping[Variate, Shape], regions: Sequence[Region], space: Space
) -> tuple[int, ...]:
    """Densities go first, since they can have any limits. So do variables with few bounds.

    A list of values goes before them all if putting those in makes the bounds easier to solve.
    """
    letter, shape = _value_letter(x), shapes.get(x)
    kind = 3 if shape is None else 1 if shape.masses else 0 if shape.densities else 2
    is_bent = not free(sp.Tuple(*_slopes(regions, space))).isdisjoint(space.letters)
    limits_a_sum = not x.law.support.is_count and any(one.masses for one in shapes.values())
    if kind == 2 and (is_bent or limits_a_sum):
        kind = -1
    is_weighted = any(letter in free(region.weight) for region in regions)
    count = sum(letter in free(bound) for region in regions for bound in region.bounds)
    return kind, is_weighted, count


@dataclass(frozen=True)
class _Part:
    """``outside`` times a sum, an integral or a number ``inside``, where the bounds hold."""

    outside: sp.Expr
    inside: sp.Expr
    bounds: tuple[Relational, ...]
    name: sp.Expr | None = None
    """What a sum or an integral stands for."""


@dataclass(frozen=True)
class _Step:
    """Taking the mean over one variable."""

    x: Variate
    space: Space
    shape: Shape

    @property
    def letter(self) -> sp.Symbol:
        return _value_letter(self.x)

    def over(self, regions: Sequence[Region]) -> list[_Part]:
        return few(part for region in regions for part in self._parts(region))

    def _parts(self, region: Region) -> Iterator[_Part]:
        shape, setting = self.shape, self.x.setting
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
        rest = tuple(bound for bound in region.bounds if letter not in free(bound))
        solved = {b: self._solved(b, rest) for b in region.bounds if b not in rest}
        idle = (replace(b, {letter: ZERO}) for b, limit in solved.items() if limit is None)
        if (others := self.space.narrowed(rest, *idle)) is None:
            return
        limits = [limit for limit in solved.values() if limit]
        if fixed := [value for sign, value in limits if sign == "=="]:
            yield from self._on_a_value(region, piece, law, fixed[0]) if is_sum else ()
            return
        lows = [*(self._end(*one, is_sum) for one in limits if ">" in one[0]), piece.low]
        highs = [*(self._end(*one, is_sum) for one in limits if "<" in one[0]), piece.high]
        outside, inside = region.weight.as_independent(letter, as_Add=False)
        for (low, is_largest), (high, is_least) in pairs(_leading(lows, ">"), _leading(highs, "<")):
            kept = self.space.narrowed(others, *is_largest, *is_least, relation(low, "<=", high))
            if kept is not None and (is_sum or not self.space.is_empty(kept, low, high)):
                total = big(kind, product(inside, law), letter, low, high)
                yield _Part(outside, total, kept, self._name(inside, low, high, is_sum))

    def _name(self, weight: sp.Expr, low: sp.Expr, high: sp.Expr, is_closed: bool) -> sp.Expr:
        symbol, support, bar = self.x.symbol, self.x.law.support, "=" * is_closed
        sides = ((">" + bar, low, support.low), ("<" + bar, high, support.high))
        event = all_of(relation(symbol, sign, end) for sign, end, own in sides if end != own)
        if weight == 1 and event is not sp.true:
            return Measure("P", event)
        function = replace(weight, {self.letter: symbol})
        return Measure("E", piecewise([(function, event), (ZERO, sp.true)]))

    def _on_a_value(
        self, region: Region, piece: Piece, law: sp.Expr, value: sp.Expr
    ) -> Iterator[_Part]:
        if not self.space.scope.is_integer(value):
            if value.is_number:
                return
            raise _unsolved(relation(self.letter, "==", value))
        ends = relation(self.letter, ">=", piece.low), relation(self.letter, "<=", piece.high)
        yield from self._at(region, value, replace(law, {self.letter: value}), *ends)

    def _solved(self, bound: Relational, others: tuple[Relational, ...]) -> Limit | None:
        """None if the variable has the factor 0 in the bound."""
        letter, scope = self.letter, self.space.within(others)
        above, below = sp.fraction(sp.together(bound.lhs - bound.rhs))
        turn = 1 if scope.proves(below, ">", ZERO) else -1 if scope.proves(below, "<", ZERO) else 0
        difference = sp.expand(turn * above if turn else bound.lhs - bound.rhs)
        slope = difference.diff(letter) if difference.is_polynomial(letter) else letter
        if letter not in free(slope):
            value = -replace(difference, {letter: ZERO}) / slope
            decide = scope.holds if free(slope).isdisjoint(self.space.letters) else scope.proves
            if decide(slope, ">", ZERO):
                return bound.rel_op, value
            if decide(slope, "<", ZERO):
                return _MIRRORED[bound.rel_op], value
            if decide(slope, "==", ZERO):
                return None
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


def _merged(regions: Sequence[Region], space: Space) -> list[Region]:
    """Regions with the same bounds become one."""
    weights: dict[frozenset[Relational], Region] = {}
    for region in regions:
        earlier = weights.get(frozenset(region.bounds), Region(ZERO))
        weights[frozenset(region.bounds)] = Region(earlier.weight + region.weight, region.bounds)
    return [Region(tidy(region.weight, space.scope), region.bounds) for region in weights.values()]


def _closed(x: Variate, space: Space, part: _Part) -> Region:
    argument, value = x.argument, part.inside
    if part.name is not None:
        _, low, high = value.args[1]
        is_in_order = low is -sp.oo or high is sp.oo or space.scope.proves(low, "<=", high)
        is_in_order &= not _may_be_singular(value)
        letters = free(value).intersection(space.letters)
        when = tuple(b for b in part.bounds if b.rel_op != "==" and free(b) & letters)
        work = partial(_worked_out, x, part, () if is_in_order else when, letters)
        facts = frozenset(c for c in argument.scope.conditions if free(c) & free(value))
        value = argument.once((value, is_in_order or when, facts), work, mark=False)
    if value in INFINITE:
        raise NoAnswerError(f"given the others, the mean over {TEXT(x.symbol)} is infinite")
    return Region(part.outside * value, part.bounds)


def _may_be_singular(total: sp.Expr) -> bool:
    """Whether a sum or an integral may lose its meaning beyond the bounds of its region."""
    letter, low, high = total.args[1]
    bases = [n.base for n in nodes(total) if n.is_Pow and not (n.exp.is_Integer and n.exp > 0)]
    bases += [n.args[0] for n in nodes(total) if isinstance(n, sp.log)]
    return bool(free(sp.Tuple(low, high))) and letter in free(sp.Tuple(*bases))


def _worked_out(
    x: Variate, part: _Part, when: Sequence[Boolean], letters: frozenset[sp.Symbol]
) -> sp.Expr:
    chain = Chain(x.argument, part.name, when).cited(part.inside)
    chain.steps[-1].basis = "defined"
    try:
        return evaluated(worked(chain, x.setting).current)
    except UndecidedError as case:
        if free(case.condition).isdisjoint(letters):
            raise
    raise NoAnswerError(
        f"symq finds no single formula for the mean over {TEXT(x.symbol)}, given the others"
    )


def _by_means(x: Variate, head: sp.Expr, regions: Sequence[Region]) -> Known:
    """A law without a shape still has the means of powers and of exponentials."""
    if any(region.bounds for region in regions):
        raise unknown_law(x)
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
