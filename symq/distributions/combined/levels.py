"""Where a formula in continuous variables has one given value: its density, and conditions on it.

The equation is solved for one variable. That variable's density at the solution, times the slope
of the solution, then weighs the values of the others.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure
from symq.algebra.regimes import CHOICES
from symq.algebra.trees import all_of, conjuncts, contains, free, raw, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.combined.conditioning import Weighted, over_events
from symq.distributions.combined.formulas import Formulas
from symq.distributions.combined.parts import product
from symq.distributions.combined.regions import Space
from symq.distributions.questions.lines import INFINITE, UndefinedError
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

ZERO = sp.S.Zero
_VALUE = sp.Symbol("_level")


@dataclass(frozen=True)
class Level:
    formula: sp.Expr
    value: sp.Expr

    @property
    def delta(self) -> sp.Expr:
        return raw(sp.DiracDelta, self.formula - self.value)


@dataclass(frozen=True)
class _Solution:
    """Where the bounds hold, the formula is at ``_VALUE`` if ``x`` is ``above / below``."""

    x: Variate
    above: sp.Expr
    below: sp.Expr
    bounds: tuple[Boolean, ...]


def levels_in(given: Boolean, formulas: Formulas) -> tuple[list[Level], Boolean]:
    """The parts of a condition that fix a formula with a density, and the rest of it."""
    levels, rest = [], []
    for part in conjuncts(given):
        sides = sorted(part.args, key=lambda side: not formulas.inside(side))
        is_fixed = isinstance(part, sp.Eq) and not formulas.inside(sides[1])
        if is_fixed and _solutions(sides[0], formulas):
            levels.append(Level(*sides))
        else:
            rest.append(part)
    return levels, all_of(rest)


def on_levels(
    formulas: Formulas, levels: Sequence[Level], head: Measure, function: sp.Expr, event: Boolean
) -> Known:
    """The mean, over the event, of the function times the ``delta`` of each level."""
    argument, topic = formulas.setting.argument, "Density" if function == 1 else "Mean"
    for x in formulas.inside(sp.Tuple(*(level.formula for level in levels))):
        x.shape()
    argument.section(topic)
    weighted = list(_solved(formulas, levels, function, event))
    if head.operator == "E" and argument.is_first("delta"):
        argument.say("In a mean, Dirac's {} stands for this weight.", sp.Symbol("delta"))
    if variates := formulas.inside(sp.Tuple(*(part for one in weighted for part in one))):
        return over_events(variates, head, weighted, topic)
    space = Space((), argument.scope)
    total = sp.Add(*(region.weight for one in weighted for region in space.regions(*one)))
    return Chain(argument, head).by_theorem(total, "independence").finished()


def _solved(
    formulas: Formulas, levels: Sequence[Level], function: sp.Expr, event: Boolean
) -> Iterator[Weighted]:
    if not levels:
        yield function, event
        return
    (level, *later), setting = levels, formulas.setting
    if not (solutions := _solutions(level.formula, formulas)):
        raise NoAnswerError(
            f"symq derives no density of {TEXT(level.formula)}: it may have atoms, or it cannot "
            "be solved for a continuous variable",
            "ask for its cdf, a probability or a mean",
        )
    for found in solutions:
        x, (place, slope) = found.x, _place(found, level, formulas)
        setting.argument.say(
            "To hold {} at {}{}, put {} and weigh the values of the others by {}.",
            *(level.formula, level.value),
            Text(" where {}", all_of(found.bounds)) if found.bounds else "",
            relation(x.symbol, "==", place),
            product(slope, x.density_function(place)),
        )
        put = {x.symbol: place}
        others = [Level(replace(one.formula, put), one.value) for one in later]
        for piece in x.shape().densities:
            ends = ((">=", piece.low), ("<=", piece.high))
            within = [relation(x.symbol, *end) for end in ends if end[1] not in INFINITE]
            weight = replace(function, put) * slope * replace(piece.formula, {setting.t: place})
            bounds = replace(all_of([*within, *found.bounds, event]), put)
            yield from _solved(formulas, others, weight, bounds)


def _place(found: _Solution, level: Level, formulas: Formulas) -> tuple[sp.Expr, sp.Expr]:
    """The solution at the level's value, and the size of its slope in that value."""
    scope, at = formulas.setting.argument.scope, {_VALUE: level.value}
    below = replace(found.below, at)
    if not formulas.inside(below) and scope.holds(below, "==", ZERO):
        raise UndefinedError(Text("the density of {} has no one value there", level.formula))
    place = found.above / found.below
    slope = replace(sp.factor(place.diff(_VALUE)), at)
    return replace(place, at), abs(slope) if slope.is_number else raw(sp.Abs, slope)


def _solutions(formula: sp.Expr, formulas: Formulas) -> list[_Solution]:
    """One for each branch of the formula. There are none if a branch may give it an atom."""
    letters = {x.symbol: sp.Symbol(f"_{x.symbol.name}") for x in formulas.inside(formula)}
    back = {letter: symbol for symbol, letter in letters.items()}
    space = Space(tuple(back), formulas.setting.argument.scope)
    found = []
    for region in space.regions(replace(formula, letters) - _VALUE, sp.true):
        equation = replace(sp.numer(sp.cancel(region.weight)), back)
        bounds = tuple(replace(bound, back) for bound in region.bounds)
        options = [o for x in formulas.inside(equation) if (o := _for(x, equation, bounds))]
        options = [
            one
            for one in options[::-1]
            if all(y.law.support.is_continuous for y in (one.x, *formulas.inside(one.below)))
        ]
        if not options:
            return []
        found.append(min(options, key=lambda o: (_VALUE in free(o.below), len(free(o.below)))))
    return found


def _for(x: Variate, equation: sp.Expr, bounds: tuple[Boolean, ...]) -> _Solution | None:
    if contains(equation, *CHOICES) or not equation.is_polynomial(x.symbol) or not x.law.is_known:
        return None
    below = equation.diff(x.symbol)
    if below.has(x.symbol):
        return None
    return _Solution(x, -replace(equation, {x.symbol: ZERO}), below, bounds)
