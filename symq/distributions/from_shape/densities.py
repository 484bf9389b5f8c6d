"""The density and the masses: the pieces of a shape, added where they overlap."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.exponents import neat
from symq.algebra.integrals.orders import UnknownOrderError, limit_from_above
from symq.algebra.nodes import as_measure, terms
from symq.algebra.regimes import settled
from symq.algebra.scope import Scope
from symq.algebra.trees import big, free, nodes, piecewise, raw, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.results import Known
from symq.distributions.from_shape.ranges import changes, plain_shape, ranges
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

if TYPE_CHECKING:
    from symq.distributions.law import Piece
    from symq.distributions.variate import Variate

ZERO = sp.S.Zero


def density(x: Variate, point: sp.Expr) -> Known:
    t, u, k = x.setting.t, x.setting.u, x.setting.k
    if point != t:
        return _density_at(x, x.density(t), point)
    shape = plain_shape(x)
    smooth = _added(shape.densities, u, t, 0, x.argument.scope)
    atoms = [p * raw(sp.DiracDelta, t - value) for value, p in shape.atoms]
    atoms += [
        big(sp.Sum, p.formula * raw(sp.DiracDelta, t - k), k, p.low, p.high) for p in shape.masses
    ]
    x.section("Density")
    if atoms:
        x.argument.say("An atom is written as a multiple of Dirac's {}.", sp.Symbol("delta"))
    return _stated(x, x.density_function(t), terms(*atoms, smooth))


def _density_at(x: Variate, general: Known, point: sp.Expr) -> Known:
    """Where the formula has no value, as that of a lognormal law has none at 0, it is the limit."""
    t, scope = x.setting.t, x.argument.scope
    value = settled(replace(general.formula, {t: point}), scope)
    if not value.has(sp.zoo, sp.nan) and not any(n.is_Pow and n.base == 0 for n in nodes(value)):
        return x.at(general, point)
    above = [p.formula for p in plain_shape(x).densities if _holds_just_above(p, point, scope)]
    try:
        limit = limit_from_above(sp.Add(*above), x.setting.u, point, scope)
    except UnknownOrderError:
        raise NoAnswerError(f"the formula of the density has no value at {TEXT(point)}") from None
    head = as_measure(x.density_function(point))
    return Chain(x.argument, head).by_theorem(limit, "the limit from above").result()


def _holds_just_above(piece: Piece, point: sp.Expr, scope: Scope) -> bool:
    return (piece.low is -sp.oo or scope.holds(piece.low, "<=", point)) and (
        piece.high is sp.oo or scope.holds(point, "<", piece.high)
    )


def mass(x: Variate, point: sp.Expr) -> Known:
    letter = x.letter
    if point != letter:
        return x.at(x.mass(letter), point)
    shape, scope = plain_shape(x), x.argument.scope
    value = _added(shape.masses, x.setting.k, letter, 1, scope)
    if shape.masses and not x.law.support.is_count:
        value = piecewise([(value, relation(sp.floor(letter), "==", letter)), (ZERO, sp.true)])
    atoms = [(p, relation(letter, "==", place)) for place, p in shape.atoms]
    is_distinct = _are_distinct([place for place, _ in shape.atoms], scope)
    groups = [atoms] if is_distinct else [[atom] for atom in atoms]
    spikes = [piecewise([*group, (ZERO, sp.true)]) for group in groups]
    x.section("Distribution")
    if not shape.atoms and not shape.masses:
        x.argument.say("A law with a density gives no single value a positive probability.")
    return _stated(x, x.mass_function(letter), terms(*spikes, value))


def _are_distinct(places: list[sp.Expr], scope: Scope) -> bool:
    if not any(map(free, places)):
        return len(set(places)) == len(places)
    return all(scope.proves(a, "!=", b) for a, b in combinations(places, 2))


def _added(
    pieces: Sequence[Piece], own: sp.Symbol, letter: sp.Symbol, step: int, scope: Scope
) -> sp.Expr:
    """The sum of the pieces. Those on whole numbers end a ``step`` after their last value."""
    found = ranges(letter, [end for p in pieces for end in (p.low, p.high + step)], scope)
    values = []
    for on in found:
        formulas = [p.formula for p in pieces if on.is_within(p.low, p.high + step)]
        total = replace(sp.Add(*formulas), {own: letter})
        values.append(neat(total, scope.assume(*on.conditions)) if formulas[1:] else total)
    ends = changes(found, values)
    cases = [(value, relation(letter, "<", end)) for value, end in ends]
    if ends and values[-1] == 0:
        last, end = ends[-1]
        if step or not replace(last, {letter: end}).has(sp.zoo, sp.nan):
            cases[-1] = (last, relation(letter, "<=", end - step))
    return piecewise([*cases, (values[-1], sp.true)])


def _stated(x: Variate, head: sp.Expr, value: sp.Expr) -> Known:
    bound = relation(head.args[0], ">=", ZERO)
    when = [bound] if x.argument.scope.decide(bound) and value != 0 else []
    return Chain(x.argument, head, when).defined_as(value).result()
