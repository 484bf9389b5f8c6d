"""The density, the tail and the atoms of a time, from its Laplace-Stieltjes transform."""

from __future__ import annotations

import sympy as sp

from symq.algebra.nodes import Ratio, as_measure, terms
from symq.algebra.trees import evaluated, free, piecewise, relation
from symq.algebra.values import decimal
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.families.general import unknown_law
from symq.distributions.law import Piece, Shape
from symq.distributions.transforms.infinity import at_infinity, far_out, is_aperiodic
from symq.distributions.transforms.inverting import inverse, stretches
from symq.distributions.transforms.numerical import atom_on_a_lattice
from symq.distributions.transforms.splitting import closed_inverse, inverse_until
from symq.distributions.transforms.written import calls_in, variate_of, written
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

DIGITS = 6
ZERO, ONE = sp.S.Zero, sp.S.One
TOPIC = "Distribution"


def _begin(x: Variate, general: Known) -> Known:
    """The transform as it was first derived, with the step that gives it for the laws at hand."""
    step = x.lst().step
    x.section(TOPIC)
    return Known(general.name, general.formula, step)


def tail(x: Variate, general: Known, point: sp.Expr) -> Known:
    argument, s = x.argument, x.setting.s
    if value_of(argument, point) == 0:
        atom = x.mass(ZERO)
        x.section(TOPIC)
        chain = Chain(argument, as_measure(x.tail_function(point)))
        return chain.by_theorem(terms(ONE, -atom.name), "the complement").finished()
    lst = _begin(x, general)
    name = Ratio(terms(ONE, -lst.name), s)
    if argument.is_first(("the transform of the tail", x.symbol)):
        event = as_measure(x.tail_function(x.setting.t))
        argument.say(
            "Integration by parts shows that {} has the Laplace transform {}.", event, name
        )
    transform = Known(name, (1 - lst.formula) / s, lst.step)
    return _checked(x, inverse(x.setting, transform, x.tail_function, point), ONE)


def density(x: Variate, general: Known, point: sp.Expr) -> Known:
    return _checked(x, inverse(x.setting, _begin(x, general), x.density_function, point), sp.oo)


def _checked(x: Variate, known: Known, most: sp.Expr) -> Known:
    if (value := decimal(known.formula, DIGITS)) is not None and not 0 <= value <= most:
        raise NoAnswerError(
            f"the transform of {TEXT(x.symbol)} is not that of a law: "
            f"it gives {TEXT(known.name)} = {value}"
        )
    return known


def mass(x: Variate, general: Known, point: sp.Expr) -> Known:
    argument, t = x.argument, x.setting.t
    head = x.mass_function(t) if point == t else as_measure(x.mass_function(point))
    time = value_of(argument, point)
    if x.law.support.is_continuous:
        x.section(TOPIC)
        return Chain(argument, head).by_theorem(ZERO, "the law has no atom").result()
    if time == 0:
        x.section(TOPIC)
        if found := at_infinity(x.setting, general, ONE, head):
            return found
    elif _has_one_atom(x, general):
        atom = ZERO if argument.concrete.proves(time, ">", ZERO) else x.mass(ZERO).formula
        x.section(TOPIC)
        reason = Text("{} has one limit in all directions", general.name)
        return Chain(argument, head).by_theorem(_atom_at(x, time, ((ZERO, atom),)), reason).result()
    lst = _begin(x, general)
    inverted = closed_inverse(x.setting, lst) or inverse_until(x.setting, lst, time)
    if inverted is None:
        if atom := atom_on_a_lattice(x.setting, lst, head, time):
            return atom
        raise _no_closed_form(x, general, f"the atoms of {TEXT(x.symbol)}")
    reason = Text("the impulses in {}", inverted.step)
    return Chain(argument, head).by_theorem(_atom_at(x, time, inverted.atoms), reason).result()


def _has_one_atom(x: Variate, general: Known) -> bool:
    """An atom away from 0 would keep the transform oscillating along a vertical line."""
    far = far_out(general.formula, x.setting.s, x.argument.scope)
    if far is not None and not far.parts:
        return True
    continuous = (
        c for c in calls_in(general.formula) if variate_of(x.setting, c).law.support.is_continuous
    )
    if far is not None and set(far.parts.values()) <= set(continuous):
        return True
    return is_aperiodic(written(x.setting, general.formula), x.setting.s)


def _atom_at(x: Variate, time: sp.Expr, atoms: tuple[tuple[sp.Expr, sp.Expr], ...]) -> sp.Expr:
    tests = [(p, relation(time, "==", place)) for place, p in atoms if p != 0]
    decided = [(p, test, x.argument.concrete.decide(test)) for p, test in tests]
    parts = (
        p if truth else piecewise([(p, test), (ZERO, sp.true)])
        for p, test, truth in decided
        if truth is not False
    )
    return sp.Add(*parts)


def shape(x: Variate, general: Known) -> Shape:
    found = closed_inverse(x.setting, _begin(x, general))
    if found is None or not found.is_finite:
        raise _no_closed_form(x, general, f"the density of {TEXT(x.symbol)}")
    x.density(x.setting.t)
    parts = stretches(x.setting, found) or [(f, start, sp.oo) for start, f in found.pieces]
    pieces = (Piece(evaluated(f), start, end) for f, start, end in parts if f != 0)
    return Shape(tuple(pieces), atoms=found.atoms)


def _no_closed_form(x: Variate, general: Known, what: str) -> NoAnswerError:
    formula = written(x.setting, general.formula, kept=False)
    if calls := calls_in(formula):
        return unknown_law(variate_of(x.setting, calls[-1]))
    has_letters = bool(free(value_of(x.argument, formula)) - {x.setting.s})
    return NoAnswerError(
        f"this needs {what} in closed form, and symq finds none from its transform",
        f"ask for moments, or for P({TEXT(x.symbol)} > 2) at a number"
        + " with values for the parameters" * has_letters,
    )
