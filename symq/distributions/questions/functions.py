"""The functions that describe a law point by point: pmf, pdf, cdf and hazard rate."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, Measure, Ratio
from symq.algebra.trees import contains, free, piecewise, raw, relation, replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain, by
from symq.distributions.questions.lines import (
    ALWAYS,
    UndefinedError,
    decided,
    finished,
    in_scope,
    measure,
    written_out,
)
from symq.distributions.questions.means import affine
from symq.distributions.questions.probabilities import (
    at_point,
    chance_of_condition,
    is_positive,
    line_of,
    probability,
    probability_named,
    values_in,
)
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One


def is_whole(x: Variate, function: sp.Expr) -> bool:
    """Whether the function of the variable takes only whole values."""
    if function == x.symbol or isinstance(function, sp.floor | sp.ceiling):
        return function != x.symbol or x.law.support.is_count
    if function.is_Add or function.is_Mul or isinstance(function, sp.Min | sp.Max | sp.Abs):
        return all(is_whole(x, part) for part in function.args)
    if function.is_Pow and function.exp.is_Integer and function.exp > 0:
        return is_whole(x, function.base)
    return x.argument.scope.is_integer(function)


def cdf(x: Variate, function: sp.Expr, point: sp.Expr, given: Boolean = ALWAYS) -> Known:
    head = measure("cdf", function, point, given=given)
    return probability_named(x, head, relation(function, "<=", point), given)


def pmf(x: Variate, function: sp.Expr, point: sp.Expr, given: Boolean = ALWAYS) -> Known:
    is_discrete = is_whole(x, function) or x.law.support.is_count
    if not is_discrete and (x.law.support.is_continuous or x.shape().densities):
        name = TEXT(function)
        raise NoAnswerError(f"{name} has a density, and so no pmf", f"ask for pdf({name})")
    return probability(x, relation(function, "==", point), given)


@in_scope
def pdf(x: Variate, function: sp.Expr, point: sp.Expr, given: Boolean = ALWAYS) -> Known:
    if is_whole(x, function) or x.law.support.is_count:
        name = TEXT(function)
        raise NoAnswerError(f"{name} is discrete, and so has no density", f"ask for pmf({name})")
    head, found = measure("pdf", function, point, given=given), affine(x, function)
    if found is None:
        return _by_differentiating(x, head, function, point, given)
    slope, shift = found
    place, scope = (point - shift) / slope, x.argument.scope
    chance = None if given is ALWAYS else chance_of_condition(x, given)
    if not _is_possible(x, place, given):
        x.section("Density")
        return Chain(x.argument, head).defined_as(ZERO, "no value lies there").result()
    density = at_point(x, "density", place)
    if function == x.symbol and chance is None:
        return density
    width = slope if scope.holds(slope, ">", ZERO) else -slope
    below = [part for part in (width, chance and chance.name) if part not in (1, None)]
    x.section("Density" if chance is None else "Conditional density")
    line = (
        Ratio(density.name, Factors(*below) if below[1:] else below[0]) if below else density.name
    )
    reason = "conditioning rescales the density" if function == x.symbol else "change of variable"
    return finished(Chain(x.argument, head).by_theorem(line, reason), chance is not None)


def _is_possible(x: Variate, place: sp.Expr, given: Boolean) -> bool:
    line, scope = line_of(x), x.argument.scope
    if not (line.is_signed or scope.holds(place, ">=", ZERO)):
        return False
    if given is ALWAYS:
        return True
    event = replace(line.event(values_in(x, given), x.symbol), {x.symbol: place})
    return decided(piecewise([(ONE, event), (ZERO, sp.true)]), scope) == 1


def _by_differentiating(
    x: Variate, head: Measure, function: sp.Expr, point: sp.Expr, given: Boolean
) -> Known:
    """The cdf of a function that is nowhere constant has no jump."""
    argument, t = x.argument, x.setting.t
    if not x.law.support.is_continuous or contains(
        function, sp.Min, sp.Max, sp.Piecewise, sp.floor
    ):
        name = TEXT(function)
        raise NoAnswerError(
            f"{name} may have atoms, and symq does not derive its density", f"ask for cdf({name})"
        )
    if not point.is_Symbol or point in free(sp.Tuple(function, given, *x.setting.parameters)):
        raise NoAnswerError(
            f"symq derives the density of {TEXT(function)} only as a formula in a letter",
            f"leave {t} without a value",
        )
    if line_of(x).scope.proves(point, ">=", ZERO) and not argument.scope.holds(point, ">", ZERO):
        raise UndefinedError("the density is not derived at the end of its range")
    known = cdf(x, function, point, given)
    formula = decided(written_out(argument, known.formula), argument.scope)
    x.section("Density")
    slope = raw(sp.Derivative, formula, sp.Tuple(point, ONE))
    chain = Chain(argument, head).defined_as(slope, by(known.step))
    return chain.equals(formula.diff(point)).simplified().result()


@in_scope
def hazard(x: Variate, function: sp.Expr, point: sp.Expr, given: Boolean = ALWAYS) -> Known:
    """For a count, the chance of a value among the values from there on."""
    argument, is_count = x.argument, is_whole(x, function)
    now = (pmf if is_count else pdf)(x, function, point, given)
    later = probability(x, relation(function, ">=" if is_count else ">", point), given)
    if not is_positive(x, later):
        raise UndefinedError(
            f"the hazard rate is not defined at {TEXT(point)}, since {TEXT(function)} "
            "has ended by then"
        )
    atoms = written_out(argument, now.formula).atoms(sp.DiracDelta)
    if not all(argument.scope.holds(atom.args[0], "!=", ZERO) for atom in atoms):
        raise UndefinedError(f"the hazard rate is not defined at {TEXT(point)}, which is an atom")
    x.section("Hazard rate")
    head = measure("hazard", function, point, given=given)
    if atoms:
        value = replace(written_out(argument, now.formula), dict.fromkeys(atoms, ZERO))
        return finished(Chain(argument, head).defined_as(Ratio(value, later.name)), True)
    return finished(Chain(argument, head).defined_as(Ratio(now.name, later.name)), True)
