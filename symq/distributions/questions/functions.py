"""The functions that describe a law point by point: pmf, pdf, cdf and hazard rate."""

from collections.abc import Callable

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Ratio, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.law import Support
from symq.distributions.questions.events import Events
from symq.distributions.questions.lines import (
    ALWAYS,
    UndefinedError,
    finished,
    in_scope,
    measure,
    written_out,
)
from symq.distributions.questions.means import affine
from symq.distributions.questions.points import at_point
from symq.distributions.questions.probabilities import (
    chance_of_condition,
    is_positive,
    line_of,
    listed_values,
    probability,
    probability_named,
    values_in,
)
from symq.distributions.questions.spans import Line
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

ZERO = sp.S.Zero
_FLAT = (sp.Min, sp.Max, sp.Piecewise, sp.floor, sp.ceiling)


def is_whole(x: Variate, function: sp.Expr) -> bool:
    """Whether the function of the variable takes only whole values."""
    if function == x.symbol or isinstance(function, sp.floor | sp.ceiling):
        return function != x.symbol or x.law.support.is_count
    if function.is_Add or function.is_Mul or isinstance(function, sp.Min | sp.Max | sp.Abs):
        return all(is_whole(x, part) for part in function.args)
    if function.is_Pow and function.exp.is_Integer and function.exp > 0:
        return is_whole(x, function.base)
    return x.argument.scope.is_integer(function)


def is_counted(x: Variate, function: sp.Expr) -> bool:
    """A constant time that happens to be whole is still a time."""
    return is_whole(x, function) and x.law.support.low != x.law.support.high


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
    if is_counted(x, function) or is_counted(x, x.symbol):
        name = TEXT(function)
        raise NoAnswerError(f"{name} is discrete, and so has no density", f"ask for pmf({name})")
    argument, head = x.argument, measure("pdf", function, point, given=given)
    chance = None if given is ALWAYS else chance_of_condition(x, given)
    plain = written_out(argument, function)
    places = _preimages(x, plain, point, given)
    sources = [(at_point(x, "density", place), _stretch(x, plain, place)) for place in places]
    if any(_is_an_atom(x, place, f) for place, (f, _) in zip(places, sources, strict=True)):
        raise UndefinedError(
            Text("there is no density at {}, which is an atom", point), "ask for its probability"
        )
    if sources and function == x.symbol and chance is None:
        return sources[0][0]
    x.section("Density" if chance is None else "Conditional density")
    if not sources:
        return Chain(argument, head).defined_as(ZERO, "no value lies there").result()
    line = terms(*(f.name if stretch == 1 else Ratio(f.name, stretch) for f, stretch in sources))
    reason = "conditioning rescales it" if function == x.symbol else "change of variable"
    chain = Chain(argument, head).by_theorem(Ratio(line, chance.name) if chance else line, reason)
    known = finished(chain, in_one_case=chance is not None)
    atoms = known.formula.atoms(sp.DiracDelta)
    if excluded := {a: ZERO for a in atoms if argument.scope.proves(a.args[0], "!=", ZERO)}:
        chain.cited(replace(known.formula, excluded), "the atom lies elsewhere")
        return chain.simplified().result()
    return known


def _is_an_atom(x: Variate, place: sp.Expr, density: Known) -> bool:
    """An infinite value may hide the atom's delta."""
    if density.formula is sp.oo and not x.law.support.is_continuous:
        return is_positive(x, probability(x, relation(x.symbol, "==", place)))
    return bool(density.formula.has(sp.DiracDelta(ZERO)))


def _preimages(x: Variate, function: sp.Expr, point: sp.Expr, given: Boolean) -> list[sp.Expr]:
    """The values of the variable at which the function is at the point, and the event happens."""
    support, name = x.law.support, TEXT(function)
    line = Line(Support(support.low, support.high), x.argument.scope)
    is_bent = affine(x, function) is None
    if is_bent and (not support.is_continuous or contains(function, *_FLAT)):
        raise NoAnswerError(
            f"{name} may have atoms, and symq does not derive its density", f"ask for cdf({name})"
        )
    spans = Events(line, x.symbol).values(relation(function, "==", point))
    if given is not ALWAYS:
        spans = line.both(spans, values_in(x, given))
    return [span.low.point for span in spans if line.is_before(span.low, span.high)]


def _stretch(x: Variate, function: sp.Expr, place: sp.Expr) -> sp.Expr:
    """The size of the function's slope at the place."""
    line = line_of(x)
    sides = {
        node: node.args[0]
        * (1 if line.holds(replace(node.args[0], {x.symbol: place}), ">=", ZERO) else -1)
        for node in function.atoms(sp.Abs)
    }
    slope = tidy(replace(replace(function, sides).diff(x.symbol), {x.symbol: place}), line.scope)
    if slope.has(sp.zoo, sp.nan) or not line.holds(slope, "!=", ZERO):
        raise UndefinedError(Text("the density of {} has no finite value there", function))
    return slope if line.holds(slope, ">", ZERO) else -slope


def _is_beside(x: Variate, distance: sp.Expr) -> bool:
    scope = x.argument.scope
    return scope.holds(distance, ">" if scope.proves(distance, ">=", ZERO) else "!=", ZERO)


@in_scope
def hazard(x: Variate, function: sp.Expr, point: sp.Expr, given: Boolean = ALWAYS) -> Known:
    """For a count, the chance of a value among the values from there on."""
    argument, is_count = x.argument, is_counted(x, function) or bool(listed_values(x))
    now = (pmf if is_count else pdf)(x, function, point, given)
    later = probability(x, relation(function, ">=" if is_count else ">", point), given)
    if not is_positive(x, later):
        raise UndefinedError(
            Text("there is no hazard rate at {}, since {} has ended by then", point, function)
        )
    atoms = written_out(argument, now.formula).atoms(sp.DiracDelta)
    if not all(_is_beside(x, atom.args[0]) for atom in atoms):
        raise UndefinedError(Text("there is no hazard rate at {}, which is an atom", point))
    x.section("Hazard rate")
    head = measure("hazard", function, point, given=given)
    if atoms:
        value = replace(written_out(argument, now.formula), dict.fromkeys(atoms, ZERO))
        return finished(Chain(argument, head).defined_as(Ratio(value, later.name)), True)
    return finished(Chain(argument, head).defined_as(Ratio(now.name, later.name)), True)


BY_NAME: dict[str, Callable[[Variate, sp.Expr, sp.Expr, Boolean], Known]] = {
    "pmf": pmf,
    "pdf": pdf,
    "cdf": cdf,
    "hazard": hazard,
}
