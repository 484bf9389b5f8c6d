"""The tail, the density and the masses, range by range."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.exponents import neat
from symq.algebra.integrals import stretches
from symq.algebra.integrals.ranges import in_order
from symq.algebra.nodes import terms
from symq.algebra.regimes import regimes
from symq.algebra.scope import Scope
from symq.algebra.series import Series, split_weight, stages
from symq.algebra.trees import big, evaluated, free, piecewise, raw, relation, replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain
from symq.distributions.from_shape.working import worked

if TYPE_CHECKING:
    from symq.distributions.law import Piece, Shape
    from symq.distributions.variate import Variate

MAX_SHOWN_RANGES = 6
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class _Range:
    """``low <= letter < high``, between two neighbouring places at which a formula changes."""

    letter: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    scope: Scope

    @property
    def conditions(self) -> list[Boolean]:
        bounds = ((">=", self.low), ("<", self.high))
        return [relation(self.letter, sign, end) for sign, end in bounds if not end.is_infinite]

    def is_from(self, point: sp.Expr) -> bool:
        """Whether the range starts at the point, which is one of the places, or later."""
        if point.is_infinite or self.low.is_infinite:
            return point is -sp.oo
        return self.scope.proves(point, "<=", self.low)

    def is_within(self, low: sp.Expr, high: sp.Expr) -> bool:
        return self.is_from(low) and not self.is_from(high)


def _ranges(letter: sp.Symbol, places: Sequence[sp.Expr], scope: Scope) -> list[_Range]:
    """Those that the scope allows the letter."""
    start = ZERO if scope.proves(letter, ">=", ZERO) else -sp.oo
    finite = [place for place in places if not place.is_infinite]
    inner = in_order([p for p in finite if start != 0 or not scope.proves(p, "<=", ZERO)], scope)
    return [_Range(letter, a, b, scope) for a, b in pairwise([start, *inner, sp.oo])]


def _by_ranges(ranges: Sequence[_Range], values: Sequence[sp.Expr]) -> sp.Expr:
    """One formula with cases. Neighbours with the same value are one case."""
    changes = zip(ranges, pairwise(values), strict=False)
    cases = [(v, relation(on.letter, "<", on.high)) for on, (v, after) in changes if v != after]
    return piecewise([*cases, (values[-1], sp.true)])


def _plain(x: Variate) -> Shape:
    """The shape, with one formula in each piece."""
    shape, setting, scope = x.shape(), x.setting, x.argument.scope

    def cut(
        pieces: Sequence[Piece], letter: sp.Symbol, own: sp.Symbol, how: Callable[..., list]
    ) -> tuple[Piece, ...]:  # type: ignore[type-arg]
        return tuple(
            type(piece)(replace(part.formula, {own: letter}), part.low, part.high)
            for piece in pieces
            for part in how(
                replace(piece.formula, {letter: own}), own, piece.low, piece.high, scope
            )
        )

    densities = cut(shape.densities, setting.t, setting.u, stretches)
    return type(shape)(densities, cut(shape.masses, setting.n, setting.k, regimes), shape.atoms)


def tail(x: Variate, point: sp.Expr) -> Known:
    letter = x.letter
    if point != letter:
        return x.at(x.tail(letter), point)
    shape, argument, head = _plain(x), x.argument, x.tail_function(letter)
    places = [end for p in (*shape.densities, *shape.masses) for end in (p.low, p.high)]
    ranges = _ranges(letter, [*places, *(value for value, _ in shape.atoms)], argument.scope)
    x.section("Distribution")
    if len(ranges) == 1:
        return _tail_on(x, shape, ranges[0], ranges[0].conditions).result()
    start, values = len(argument.record.entries), []
    for on in ranges:
        if any(on.is_within(p.low, p.high) for p in (*shape.densities, *shape.masses)):
            values.append(evaluated(_tail_on(x, shape, on, on.conditions).current))
        elif not any(map(on.is_from, [*places, *(value for value, _ in shape.atoms)])):
            values.append(ONE)
        elif all(on.is_from(p.high) for p in (*shape.densities, *shape.masses)):
            values.append(neat(_atoms_above(shape, on), argument.scope))
        else:
            values.append(evaluated(_tail_on(x, shape, on, on.conditions).current))
    if len(argument.record.entries) > start:
        argument.say("Over the whole range,")
    else:
        argument.say("The tail adds up the probabilities of the values above {}.", letter)
    return Chain(argument, head).defined_as(_by_ranges(ranges, values)).result()


def _atoms_above(shape: Shape, on: _Range) -> sp.Expr:
    return terms(*(p for value, p in shape.atoms if not on.is_from(value)))


def _tail_on(x: Variate, shape: Shape, on: _Range, when: Sequence[Boolean]) -> Chain:
    setting, letter, u = x.setting, on.letter, x.setting.u
    scope = on.scope.assume(*when)
    parts = [_atoms_above(shape, on)]
    for piece in (p for p in shape.densities if not on.is_from(p.high)):
        low = letter if on.is_from(piece.low) else piece.low
        parts.append(big(sp.Integral, replace(piece.formula, {setting.t: u}), u, low, piece.high))
    above = [piece for piece in shape.masses if not on.is_from(piece.high)]
    whole = letter if x.law.support.is_count else sp.floor(letter)
    if len(shape.masses) == 1 and above and not any(parts) and _is_endless(x, above[0], scope):
        if on.is_from(above[0].low):
            line = (
                terms(ONE, -_masses(x, above[0], above[0].low, whole))
                if not shape.densities and not shape.atoms
                else None
            )
            if line is not None:
                return Chain(x.argument, x.tail_function(letter), when).defined_as(line)
    for piece in above:
        parts.append(
            _masses(x, piece, whole + 1 if on.is_from(piece.low) else piece.low, piece.high)
        )
    with x.argument.locally(*when):
        chain = Chain(x.argument, x.tail_function(letter), when).defined_as(terms(*parts))
        return worked(chain, setting)


def _masses(x: Variate, piece: Piece, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    k = x.setting.k
    return big(sp.Sum, replace(piece.formula, {x.setting.n: k}), k, low, high)


def _is_endless(x: Variate, piece: Piece, scope: Scope) -> bool:
    """Whether the masses above a point are a series without a closed form."""
    k, n = x.setting.k, x.setting.n
    if piece.high is not sp.oo:
        return False
    constant, weight, base = split_weight(replace(piece.formula, {n: k}), k)
    series = Series(constant, weight, base, k, n + 1, sp.oo)
    index = x.setting.letters.own("j", "i", "l", role="shifted sum")
    return not stages(series, index, scope.in_range(n, piece.low, sp.oo))


def density(x: Variate, point: sp.Expr) -> Known:
    t, k = x.setting.t, x.setting.k
    if point != t:
        return x.at(x.density(t), point)
    shape, scope = _plain(x), x.argument.scope
    smooth = _added(shape.densities, t, 0, scope) if shape.densities else ZERO
    atoms = [p * raw(sp.DiracDelta, t - value) for value, p in shape.atoms]
    spikes = [
        big(
            sp.Sum,
            replace(p.formula, {x.setting.n: k}) * raw(sp.DiracDelta, t - k),
            k,
            p.low,
            p.high,
        )
        for p in shape.masses
    ]
    x.section("Density")
    if atoms or spikes:
        x.argument.say("An atom is written as a multiple of Dirac's {}.", sp.Symbol("delta"))
    return _stated(x, x.density_function(t), terms(*atoms, *spikes, smooth))


def mass(x: Variate, point: sp.Expr) -> Known:
    letter, n = x.letter, x.setting.n
    if point != letter:
        return x.at(x.mass(letter), point)
    shape, scope = _plain(x), x.argument.scope
    pieces = [type(p)(replace(p.formula, {n: letter}), p.low, p.high) for p in shape.masses]
    value = _added(pieces, letter, 1, scope) if pieces else ZERO
    if pieces and not x.law.support.is_count:
        value = piecewise([(value, relation(sp.floor(letter), "==", letter)), (ZERO, sp.true)])
    atoms = [(p, relation(letter, "==", place)) for place, p in shape.atoms]
    places = [place for place, _ in shape.atoms]
    is_distinct = len(set(places)) == len(places) and (
        not any(map(free, places))
        or all(scope.proves(a, "!=", b) for i, a in enumerate(places) for b in places[:i])
    )
    groups = [atoms] if is_distinct else [[atom] for atom in atoms]
    spikes = [piecewise([*group, (ZERO, sp.true)]) for group in groups]
    x.section("Distribution")
    if not shape.atoms and not pieces:
        x.argument.say("A law with a density gives no single value a positive probability.")
    return _stated(x, x.mass_function(letter), terms(*spikes, value))


def _added(pieces: Sequence[Piece], letter: sp.Symbol, step: int, scope: Scope) -> sp.Expr:
    """The sum of the pieces. Those on whole numbers end a ``step`` after their last value."""
    ranges = _ranges(letter, [end for p in pieces for end in (p.low, p.high + step)], scope)
    values = []
    for on in ranges:
        formulas = [p.formula for p in pieces if on.is_within(p.low, p.high + step)]
        total = sp.Add(*formulas)
        values.append(neat(total, scope.assume(*on.conditions)) if formulas[1:] else total)
    return _by_ranges(ranges, values)


def _stated(x: Variate, head: sp.Expr, value: sp.Expr) -> Known:
    (letter,) = head.args
    bound = relation(letter, ">=", ZERO)
    when = [bound] if x.argument.scope.decide(bound) and value != 0 else []
    return Chain(x.argument, head, when).defined_as(value).result()
