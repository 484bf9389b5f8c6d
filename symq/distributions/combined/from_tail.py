"""The density or the masses of a variable whose tail is known, stretch by stretch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.exponents import neat
from symq.algebra.nodes import Factors
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, nodes, raw, replace
from symq.algebra.values import specialized
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.combined.stretches import (
    Cuts,
    between,
    collected,
)
from symq.distributions.law import Piece, Shape
from symq.distributions.questions.lines import INFINITE
from symq.distributions.variate import Variate

ONE, MINUS = sp.S.One, sp.S.NegativeOne


def by_derivatives(
    x: Variate, known: Known, pieces: Sequence[Piece], values: Sequence[sp.Expr]
) -> Shape:
    """The tail can drop only at the ``values``."""
    argument, t = x.argument, x.setting.t
    densities = []
    for piece in (piece for piece in pieces if piece.formula.has(t)):
        argument.say("The density is minus the derivative of {}:", known.step)
        slope = Factors(MINUS, raw(sp.Derivative, piece.formula, sp.Tuple(t, ONE)))
        when = between(t, piece.low, piece.high, is_count=False)
        value = neat(sp.powsimp(-_derivative(piece.formula, t)), argument.scope.assume(*when))
        chain = Chain(argument, slope, when)
        if piece.formula.has(sp.floor):
            chain.cited(value, "a whole part is constant between its steps")
        else:
            chain.equals(value)
        densities.append(Piece(value, piece.low, piece.high))
    cuts = Cuts.of([*(piece.low for piece in pieces), *values], argument.scope)
    places = {cuts.places[value] for value in values}
    jumps = [
        (piece.low, specialized(before - piece.formula, {t: piece.low}))
        for before, piece in zip([ONE, *(p.formula for p in pieces)], pieces, strict=False)
        if cuts.places[piece.low] in places
    ]
    if atoms := collected(jumps, argument.scope):
        shown = [Text("by {} at {}", p, value) for value, p in atoms]
        argument.say("The tail drops {}. Each drop is an atom.", Text.listing(shown))
    return Shape(tuple(densities), (), atoms)


def _derivative(formula: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """A whole part counts as constant. A power gives n b^(n-1), where SymPy divides by b."""
    powers = (n for n in nodes(formula) if n.is_Pow and free(n.exp) and t not in free(n.exp))
    hidden = {node: sp.Dummy() for node in (*powers, *formula.atoms(sp.floor))}
    plain = replace(formula, hidden)
    inner = (
        plain.diff(dummy) * node.exp * node.base ** (node.exp - 1) * _derivative(node.base, t)
        for node, dummy in hidden.items()
        if node.is_Pow
    )
    return replace(sp.Add(plain.diff(t), *inner), {dummy: node for node, dummy in hidden.items()})


def by_differences(x: Variate, known: Known, pieces: Sequence[Piece]) -> Shape:
    argument, n = x.argument, x.setting.n
    argument.say(
        "The mass at {} is the drop of the tail {} from {} to {}.", n, known.step, n - 1, n
    )
    masses: list[Piece] = []
    atoms, before = [], ONE
    for piece in pieces:
        drop, first = replace(piece.formula, {n: n - 1}) - piece.formula, piece.low
        if first not in INFINITE:
            jump = specialized(before, {n: first - 1}) - specialized(piece.formula, {n: first})
            if not argument.scope.proves(specialized(drop, {n: first}), "==", jump):
                if masses and _goes_on(masses[-1], n, first, jump, argument.scope):
                    masses[-1] = changed(masses[-1], high=first)
                else:
                    atoms.append((first, jump))
                first += 1
        if drop != 0 and piece.high != first:
            masses.append(Piece(tidy(drop, argument.scope), first, piece.high - 1))
        before = piece.formula
    return Shape((), tuple(masses), collected(atoms, argument.scope))


def _goes_on(piece: Piece, n: sp.Symbol, value: sp.Expr, mass: sp.Expr, scope: Scope) -> bool:
    """Whether the formula of the piece gives the mass of the next value too."""
    is_next = piece.high + 1 == value
    return is_next and scope.proves(specialized(piece.formula, {n: value}), "==", mass)
