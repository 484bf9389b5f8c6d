"""The masses and the tail of a count, as coefficients of generating functions."""

from __future__ import annotations

import operator
from itertools import accumulate

import sympy as sp

from symq.algebra.nodes import Ratio, as_measure, terms
from symq.algebra.trees import big, evaluated, piecewise, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.law import Piece, Shape
from symq.distributions.transforms.coefficients import coefficient_at
from symq.distributions.transforms.sequences import (
    closed_sequence,
    general_term,
    has_closed_form,
    no_closed_form,
)
from symq.distributions.variate import Variate

ZERO, ONE = sp.S.Zero, sp.S.One
TOPIC = "Distribution"


def _begin(x: Variate) -> Known:
    pgf = x.pgf()
    x.section(TOPIC)
    return pgf


def mass(x: Variate, point: sp.Expr) -> Known:
    pgf, n, place = _begin(x), x.setting.n, value_of(x.argument, point)
    if place.is_number:
        head = as_measure(x.mass_function(point))
        if not (place.is_Integer and place >= 0):
            return Chain(x.argument, head).by_theorem(ZERO, "a count is whole").result()
        return coefficient_at(x.setting, pgf, x.mass_function, head, int(place))
    if point != n:
        return x.at(x.mass(n), point)
    return general_term(x.setting, pgf, x.mass_function)


def tail(x: Variate, point: sp.Expr) -> Known:
    pgf, argument, n, z = _begin(x), x.argument, x.setting.n, x.setting.z
    place = value_of(argument, point)
    if not place.is_Integer and point != n:
        return x.at(x.tail(n), point)
    if place == 0:
        first, head = x.mass(ZERO), as_measure(x.tail_function(point))
        if not first.formula.is_Float:
            chain = Chain(argument, head).by_theorem(terms(ONE, -first.name), "the complement")
            return chain.finished()
    name = Ratio(terms(ONE, -pgf.name), terms(ONE, -z))
    series = Known(name, 1 / (1 - z) - pgf.formula / (1 - z), pgf.step)
    if point == n and not has_closed_form(x.setting, series):
        return _summed_tail(x, pgf)
    if argument.is_first(("the generating function of the tail", x.symbol)):
        event = as_measure(x.tail_function(n))
        argument.say("The tails {} have the generating function {}.", event, name)
    if point == n:
        return general_term(x.setting, series, x.tail_function)
    head = as_measure(x.tail_function(point))
    return coefficient_at(x.setting, series, x.tail_function, head, int(place))


def _summed_tail(x: Variate, pgf: Known) -> Known:
    """From the masses. Before their general term starts, the sums are written out."""
    n, j = x.setting.n, x.setting.letters.own("j", "i", "l", role="outer sum")
    found = closed_sequence(x.setting, pgf)
    if found is None:
        raise no_closed_form(x.setting, pgf, x.tail_function)
    masses = x.mass(n)
    rests = list(accumulate(found.first, operator.sub, initial=ONE))
    early = [(rest, relation(n, "<=", sp.Integer(k))) for k, rest in enumerate(rests[1:])]
    early = early or [(ONE, relation(n, "<", found.start))] * (found.start != 0)
    later = rests[-1] - big(sp.Sum, replace(found.formula, {n: j}), j, found.start, n)
    chain = Chain(x.argument, x.tail_function(n))
    reason = Text("the complement, by {}", masses.step or "")
    return chain.by_theorem(piecewise([*early, (later, sp.true)]), reason).result()


def shape(x: Variate) -> Shape:
    pgf, n = _begin(x), x.setting.n
    with x.argument.locally(relation(n, ">=", ZERO), integers=(n,)):
        found = closed_sequence(x.setting, pgf)
    if found is None:
        raise no_closed_form(x.setting, pgf, x.mass_function)
    x.mass(n)
    atoms = tuple((sp.Integer(k), p) for k, p in enumerate(found.first) if p != 0)
    pieces = (Piece(evaluated(found.formula), found.start, sp.oo),) * (found.formula != 0)
    return Shape(masses=pieces, atoms=atoms)
