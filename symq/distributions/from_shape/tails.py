"""The tail: on each range, the probability of all that lies above it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.exponents import neat
from symq.algebra.nodes import as_measure, terms
from symq.algebra.scope import Scope
from symq.algebra.sums import total_of
from symq.algebra.trees import big, contains, evaluated, piecewise, relation
from symq.derivation.chain import Chain
from symq.derivation.results import Known
from symq.distributions.from_shape.ranges import Between, changes, plain_shape, ranges
from symq.distributions.from_shape.working import worked

if TYPE_CHECKING:
    from symq.distributions.law import Piece, Shape
    from symq.distributions.variate import Variate

ZERO, ONE = sp.S.Zero, sp.S.One


def tail(x: Variate, point: sp.Expr) -> Known:
    letter, argument, support = x.letter, x.argument, x.law.support
    if point == letter:
        return _at_every_point(x)
    if support.is_continuous and point == support.low:
        x.section("Distribution")
        head = as_measure(x.tail_function(point))
        return Chain(argument, head).by_theorem(ONE, "all values lie above it").result()
    return x.at(x.tail(letter), point)


def _at_every_point(x: Variate) -> Known:
    shape, argument, letter = plain_shape(x), x.argument, x.letter
    places = [end for p in shape.densities for end in (p.low, p.high)]
    places += [end for p in shape.masses for end in (_start(x, p), p.high)]
    places += [value for value, _ in shape.atoms]
    found = ranges(letter, places, argument.scope)
    x.section("Distribution")
    if len(found) == 1 and (shape.densities or shape.masses):
        return _on_a_range(x, shape, found[0]).result()
    values, is_worked = [], False
    for on in found:
        if not any(map(on.is_from, places)):
            values.append(ONE)
        elif all(on.is_from(p.high) for p in (*shape.densities, *shape.masses)):
            values.append(neat(_atoms_above(shape, on), argument.scope))
        else:
            values.append(evaluated(_on_a_range(x, shape, on).current))
            is_worked = True
    if is_worked:
        argument.say("Over the whole range,")
    else:
        argument.say("The tail adds up the probabilities of the values above {}.", letter)
    cases = [(value, relation(letter, "<", end)) for value, end in changes(found, values)]
    whole = piecewise([*cases, (values[-1], sp.true)])
    return Chain(argument, x.tail_function(letter)).defined_as(whole).result()


def _start(x: Variate, masses: Piece) -> sp.Expr:
    """From where on the sum from n + 1 is right. For masses from 1 on, that covers every n."""
    return ZERO if masses.low == 1 and x.law.support.is_count else masses.low


def _atoms_above(shape: Shape, on: Between) -> sp.Expr:
    return terms(*(p for value, p in shape.atoms if not on.is_from(value)))


def _on_a_range(x: Variate, shape: Shape, on: Between) -> Chain:
    letter, u, k = on.letter, x.setting.u, x.setting.k
    parts, finite_sums = [_atoms_above(shape, on)], []
    for piece in (p for p in shape.densities if not on.is_from(p.high)):
        low = letter if on.is_from(piece.low) else piece.low
        parts.append(big(sp.Integral, piece.formula, u, low, piece.high))
    whole = letter if x.law.support.is_count else sp.floor(letter)
    for piece in (p for p in shape.masses if not on.is_from(p.high)):
        is_entered = on.is_from(_start(x, piece))
        if is_entered and (total := _total_of_endless(x, shape, piece, on.scope)):
            finite_sums += [total, -big(sp.Sum, piece.formula, k, piece.low, whole)]
        else:
            low = whole + 1 if is_entered else piece.low
            parts.append(big(sp.Sum, piece.formula, k, low, piece.high))
    with x.argument.locally(*on.conditions):
        chain = Chain(x.argument, x.tail_function(letter), on.conditions)
        chain.defined_as(terms(*parts, *finite_sums))
        return worked(chain, x.setting) if any(part != 0 for part in parts) else chain


def _total_of_endless(x: Variate, shape: Shape, piece: Piece, scope: Scope) -> sp.Expr | None:
    """The piece's whole probability, if its masses above a point have no closed form."""
    k, n = x.setting.k, x.setting.n
    above = big(sp.Sum, piece.formula, k, n + 1, sp.oo)
    if piece.high is not sp.oo or not contains(
        total_of(above, scope.in_range(n, piece.low, sp.oo)), sp.Sum
    ):
        return None
    if not (shape.masses[1:] or shape.densities):
        return neat(ONE - sp.Add(*(p for _, p in shape.atoms)), scope)
    total = total_of(big(sp.Sum, piece.formula, k, piece.low, sp.oo), scope)
    return None if contains(total, sp.Sum) else total
