"""The shape of the sum of two independent variables, by conditioning on the first.

The limits of the integral or sum change where the total passes a sum of two ends of the ranges.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product as pairs

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, contains, evaluated, raw, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.record import Display
from symq.distributions.combined.parts import DISTRIBUTION, Invertible, begin, extreme, product
from symq.distributions.combined.stretches import (
    MAX_LISTED,
    Atoms,
    Cuts,
    between,
    collected,
    joined,
    with_masses_listed,
)
from symq.distributions.from_shape import worked
from symq.distributions.law import Piece, Shape
from symq.distributions.questions.lines import INFINITE
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_WRITTEN_OUT = 8
MAX_ATOMS = 20_000


def convolved(x: Variate, first: Variate, second: Variate) -> Shape:
    one, two = _shape(x, first), _shape(x, second)
    if len(one.atoms) * len(two.atoms) > MAX_ATOMS:
        raise NoAnswerError(
            f"the terms of {TEXT(x.symbol)} have more than {MAX_ATOMS:,} pairs of values",
            "its moments and transforms need no list of them",
        )
    begin(x, DISTRIBUTION)
    _explain(x, first, second, one, two)
    atoms = [(a + b, p * q) for (a, p), (b, q) in pairs(one.atoms, two.atoms)]
    is_alone = not atoms and not ((one.masses or two.masses) and (one.densities or two.densities))
    shifted = [
        *_shifted(x, one.densities, two.atoms, False),
        *_shifted(x, two.densities, one.atoms, False),
    ]
    densities = _by_stretches(x, one.densities, two.densities, shifted, False, is_alone)
    over_masses = (*_over_masses(x, one, two), *_over_masses(x, two, one))
    shifted = [*_shifted(x, one.masses, two.atoms, True), *_shifted(x, two.masses, one.atoms, True)]
    masses = _by_stretches(x, one.masses, two.masses, shifted, True, is_alone)
    return Shape((*densities, *over_masses), masses, collected(atoms, x.argument.scope))


def is_closed(x: Variate, first: Variate, second: Variate) -> bool:
    """Whether the convolution is likely to have a closed form."""
    one, two, t = _shape(x, first), _shape(x, second), x.setting.t
    if not (one.densities and two.densities):
        return not ((one.masses and two.densities) or (one.densities and two.masses))
    formulas = [piece.formula for piece in (*one.densities, *two.densities)]
    exponentials = {
        n: sp.Dummy() for f in formulas for n in f.atoms(sp.exp) if n.args[0].is_polynomial(t)
    }
    return all(formula.xreplace(exponentials).is_polynomial(t) for formula in formulas)


def _shape(x: Variate, part: Variate) -> Shape:
    """A mass function that is a polynomial gives closed sums, and so is not written out."""
    shape = part.shape()
    if not x.law.support.is_count:
        return with_masses_listed(part, MAX_LISTED)
    is_polynomial = all(piece.formula.is_polynomial(x.setting.n) for piece in shape.masses)
    return shape if is_polynomial else with_masses_listed(part, MAX_WRITTEN_OUT)


def _explain(x: Variate, first: Variate, second: Variate, one: Shape, two: Shape) -> None:
    argument, setting = x.argument, x.setting
    if first is second and isinstance(first.law, Invertible):
        argument.say("So {} is the sum of two independent copies of {}.", x.symbol, first.symbol)
    if one.densities and two.densities:
        t, u = setting.t, setting.u
        argument.say(
            "Condition on {}. By independence, the density of {} is the convolution",
            *(relation(first.symbol, "==", u), x.symbol),
        )
        body = product(first.density_function(u), second.density_function(t - u))
        line = relation(x.density_function(t), "==", big(sp.Integral, body, u, -sp.oo, sp.oo))
    elif x.law.support.is_count:
        n, k = setting.n, setting.k
        argument.say(
            "Condition on {}. By independence, the mass function of {} is the convolution",
            *(relation(first.symbol, "==", k), x.symbol),
        )
        body = product(first.mass_function(k), second.mass_function(n - k))
        line = relation(x.mass_function(n), "==", big(sp.Sum, body, k, -sp.oo, sp.oo))
    else:
        discrete, other = (second, first) if one.densities else (first, second)
        argument.say(
            "Condition on {}. Each of its values shifts the law of {}, and counts with its "
            "probability.",
            *(discrete.symbol, other.symbol),
        )
        return
    argument.add(Display(line))
    if (one.densities and two.densities) or (one.masses and two.masses):
        argument.say("Only the range in which neither factor is 0 counts, and that leaves")


def _shifted(x: Variate, pieces: Sequence[Piece], atoms: Atoms, is_count: bool) -> Iterator[Piece]:
    letter = x.setting.n if is_count else x.setting.t
    for piece, (value, p) in pairs(pieces, atoms):
        if is_count and not x.argument.scope.is_integer(value):
            raise NoAnswerError(
                f"symq cannot list the values of {TEXT(x.symbol)}, since a count without a small "
                f"bound is shifted by {TEXT(value)}, which need not be whole",
                "ask about the count itself; moments and transforms need no list",
            )
        formula = p * replace(piece.formula, {letter: letter - value})
        yield Piece(formula, _plus(piece.low, value), _plus(piece.high, value))


def _plus(first: sp.Expr, second: sp.Expr, if_open: sp.Expr = sp.oo) -> sp.Expr:
    infinite = {first, second}.intersection(INFINITE)
    return if_open if len(infinite) > 1 else infinite.pop() if infinite else first + second


def _by_stretches(
    x: Variate,
    one: Sequence[Piece],
    two: Sequence[Piece],
    shifted: Sequence[Piece],
    is_count: bool,
    is_alone: bool,
) -> tuple[Piece, ...]:
    setting, gap = x.setting, int(is_count)
    letter, u, kind = (
        (setting.n, setting.k, sp.Sum) if is_count else (setting.t, setting.u, sp.Integral)
    )

    def changes(f: Piece, g: Piece) -> tuple[sp.Expr, ...]:
        """Where the total starts, where the lower and the upper limit change, and where it ends."""
        lower, upper = _plus(f.low, g.high), _plus(f.high, g.low, -sp.oo)
        if f.low is -sp.oo:
            lower = -sp.oo
        if f.high is sp.oo:
            upper = sp.oo
        return _plus(f.low, g.low), lower + gap, upper, _plus(f.high, g.high) + gap

    overlaps = [(f, g, changes(f, g)) for f, g in pairs(one, two)]
    ends = [end for piece in shifted for end in (piece.low, piece.high + gap)]
    cuts = Cuts.of([*(end for *_, own in overlaps for end in own), *ends], x.argument.scope)
    found = []
    for i, (low, high) in enumerate(cuts.stretches):
        parts = [
            p.formula
            for p in shifted
            if cuts.is_reached(p.low, i) > cuts.is_reached(p.high + gap, i)
        ]
        for f, g, own in overlaps:
            has_begun, is_lower_moving, is_upper_fixed, is_over = (
                cuts.is_reached(e, i) for e in own
            )
            if has_begun and not is_over:
                body = product(
                    replace(f.formula, {letter: u}), replace(g.formula, {letter: letter - u})
                )
                first = _plus(letter, -g.high) if is_lower_moving else f.low
                last = f.high if is_upper_fixed else _plus(letter, -g.low)
                parts.append(big(kind, body, u, first, last))
        when = between(letter, low, high, is_count)
        line = terms(*parts)
        if contains(line, kind):
            line = _worked(x, line, when, is_count, is_all=is_alone and cuts.points == (0, sp.oo))
        found.append(Piece(tidy(line, x.argument.scope), low, high - gap))
    return tuple(piece for piece in joined(found) if piece.formula != 0)


def _worked(
    x: Variate, line: sp.Expr, when: tuple[Boolean, ...], is_count: bool, is_all: bool
) -> sp.Expr:
    """The value of the sums or integrals. If that ``is_all`` of the law, it is a result."""
    letter, function = (
        (x.setting.n, x.mass_function) if is_count else (x.setting.t, x.density_function)
    )
    with x.argument.locally(*when, integers=(letter,) * is_count):
        chain = Chain(x.argument, function(letter), when).cited(line, "convolution")
        worked(chain, x.setting)
        return chain.result().formula if is_all else evaluated(chain.current)


def _over_masses(x: Variate, counted: Shape, spread: Shape) -> Iterator[Piece]:
    """Each of the many values of a count shifts a density."""
    t, n, k = x.setting.t, x.setting.n, x.setting.k
    for mass, density in pairs(counted.masses, spread.densities):
        body = replace(mass.formula, {n: k}) * replace(density.formula, {t: t - k})
        first = -sp.oo if density.high is sp.oo else raw(sp.floor, t - density.high) + 1
        last = sp.oo if density.low is -sp.oo else raw(sp.floor, t - density.low)
        limits = extreme(sp.Max, [mass.low, first]), extreme(sp.Min, [mass.high, last])
        ends = _plus(mass.low, density.low), _plus(mass.high, density.high)
        yield Piece(big(sp.Sum, body, k, *limits), *ends)
