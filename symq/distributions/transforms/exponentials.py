"""The mean of an exponential, from the transform at another argument.

The transform of a time converges to the left of 0 as far as its first real singularity.
"""

from __future__ import annotations

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.expansion import NoSeriesError, expansion
from symq.algebra.nodes import Measure
from symq.algebra.partial_fractions import Functions, irrational_parts
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, raw, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.transforms.written import with_values
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One


def first_singularity(
    formula: sp.Expr, x: sp.Symbol, centre: sp.Expr, scope: Scope
) -> sp.Expr | None:
    """The least real x beyond the centre where the formula may fail to be analytic.

    It is ``oo`` if there is none, and None if that cannot be told.
    """
    places = _singularities(formula, x, scope)
    if places is None:
        return None
    beyond = [p for p in dict.fromkeys(places) if not scope.proves(p, "<=", centre)]
    if not all(scope.proves(p, ">", centre) for p in beyond):
        return None
    needed = [a for a in beyond if not any(scope.proves(b, "<", a) for b in beyond)]
    return sp.Min(*needed, evaluate=False) if needed[1:] else needed[0] if needed else sp.oo


def _singularities(formula: sp.Expr, x: sp.Symbol, scope: Scope) -> list[sp.Expr] | None:
    functions = Functions([formula], x, sp.Dummy())
    factors = functions.read(formula).factored()[1]
    zeros, inner = [functions.written(f) for f, k in factors if k < 0], []
    for part in irrational_parts(formula, x):
        if isinstance(part, sp.exp):
            inner.append(part.exp)
        elif isinstance(part, sp.log) or (part.is_Pow and x not in free(part.exp)):
            inner += [part.args[0], 1 / part.args[0]]
        else:
            return None
    found = [_real_roots(zero, x, scope) for zero in zeros if x in free(zero)]
    found += [_singularities(part, x, scope) for part in inner]
    return None if None in found else [place for places in found for place in places or ()]


def _real_roots(factor: sp.Expr, x: sp.Symbol, scope: Scope) -> list[sp.Expr] | None:
    if isinstance(factor, sp.exp):
        return []
    if not factor.is_polynomial(x):
        return None
    polynomial = sp.Poly(factor, x)
    if polynomial.degree() == 1:
        return [tidy(-polynomial.TC() / polynomial.LC(), scope)]
    if polynomial.degree() == 2:
        a, b, c = polynomial.all_coeffs()
        square = tidy(b**2 - 4 * a * c, scope)
        if scope.proves(square, "<", ZERO):
            return []
        if scope.proves(square, ">=", ZERO):
            return [tidy((-b + sign * sp.sqrt(square)) / (2 * a), scope) for sign in (1, -1)]
    if all(c.is_Rational for c in polynomial.all_coeffs()):
        return [_just_below(root) for root in polynomial.real_roots()]
    return None


def _just_below(root: sp.Expr) -> sp.Expr:
    """A decimal that stands for a root without a formula, on the same side of 0 and of 1."""
    value = root.evalf(60)
    unit = sp.Integer(10) ** (sp.floor(sp.log(min(abs(value), abs(value - 1)), 10).evalf()) - 3)
    return sp.floor(value / unit) * unit


def _bound(x: Variate, known: Known) -> tuple[sp.Expr | None, bool]:
    """E[exp(t X)] is finite for t below the bound. For a pole it is infinite from there on."""
    (letter,), scope = known.name.args, x.argument.concrete
    if x.law.support.high is not sp.oo:
        return sp.oo, False
    formula = with_values(x.argument, known.formula)
    if x.law.support.is_count:
        bound = first_singularity(formula, letter, ONE, scope)
    else:
        formula = replace(formula, {letter: -letter})
        bound = first_singularity(formula, letter, ZERO, scope)
    if bound is None or bound is sp.oo:
        return bound, False
    below = sp.denom(tidy(formula, scope))
    bounds = bound.args if isinstance(bound, sp.Min) else (bound,)
    is_pole = not irrational_parts(formula, letter) and (
        all(scope.proves(replace(below, {letter: b}), "==", ZERO) for b in bounds)
    )
    return sp.log(bound) if x.law.support.is_count else bound, is_pole


def _own(x: Variate, rate: sp.Expr) -> tuple[Known, sp.Expr]:
    """The transform, and the argument at which it is the mean of exp(rate X)."""
    return (x.pgf(), sp.exp(rate)) if x.law.support.is_count else (x.lst(), -rate)


def _at(x: Variate, chain: Chain, known: Known, point: sp.Expr) -> Known:
    chain.defined_as(known.name.func(point))
    value = replace(known.formula, {known.name.args[0]: point})
    return chain.equals(value, by(known.step)).simplified().result()


def lst_of_count(x: Variate) -> Known:
    known, s = x.pgf(), x.setting.s
    x.section("Laplace–Stieltjes transform")
    return _at(x, Chain(x.argument, x.L(s)), known, sp.exp(-s))


def mgf(x: Variate) -> Known:
    t = x.setting.t
    known, point = _own(x, t)
    bound, _ = _bound(x, known)
    x.section("Moment generating function")
    when = () if bound is sp.oo else (relation(t, "<", ZERO if bound is None else bound),)
    return _at(x, Chain(x.argument, x.M(t), when), known, point)


def around_zero(formula: sp.Expr, t: sp.Symbol, x: Variate) -> tuple[Boolean, ...]:
    """The range of t between the singularities of a moment generating function."""
    scope, is_signed = x.argument.scope, x.law.support.low is -sp.oo
    above = first_singularity(formula, t, ZERO, scope)
    below = first_singularity(replace(formula, {t: -t}), t, ZERO, scope) if is_signed else sp.oo
    if is_signed and None in (above, below):
        return ()
    bounds = [relation(t, ">", -below)] * (below is not sp.oo) if below is not None else []
    return (*bounds, *[relation(t, "<", ZERO if above is None else above)] * (above is not sp.oo))


def mean_from(x: Variate, function: sp.Expr, known: Known, point: sp.Expr) -> Known:
    """The mean of a function that is the value of a transform at a point."""
    x.section("Moments")
    chain, (letter,) = Chain(x.argument, Measure("E", function)), known.name.args
    formula, place = value_of(x.argument, known.formula), value_of(x.argument, point)
    if not replace(formula, {letter: place}).has(sp.nan, sp.zoo):
        return _at(x, chain, known, point)
    try:
        (value,) = expansion(formula, letter, place, 0, x.argument.concrete)
    except NoSeriesError:
        raise NoAnswerError(f"the formula of the transform has no value at {TEXT(place)}") from None
    limit = raw(sp.Limit, formula, letter, place, sp.Symbol("+-"))
    chain.by_theorem(limit, "the transform is continuous")
    return chain.equals(value, by(known.step)).simplified().result()


def exponential_mean(x: Variate, function: sp.Expr) -> Known | None:
    """The mean of exp(a X + b) or c^X; None for any other function."""
    base, exponent = function.as_base_exp()
    slope = exponent.diff(x.symbol)
    if x.symbol in free(base) | free(slope) or slope == 0:
        return None
    scope, head = x.argument.concrete, Measure("E", function)
    if not scope.proves(base, ">", ZERO) or replace(exponent, {x.symbol: ZERO}) != 0:
        return None
    rate = slope * sp.log(base)
    known, point = _own(x, rate)
    bound, is_pole = (sp.oo, False) if scope.proves(rate, "<", ZERO) else _bound(x, known)
    if bound is sp.oo or scope.holds(rate, "<", ZERO if bound is None else bound):
        return mean_from(x, function, known, base**slope if point.has(sp.exp) else point)
    if is_pole:
        x.section("Moments")
        reason = "the argument is not short of the transform's first pole"
        return Chain(x.argument, head).cited(sp.oo, reason).result()
    raise NoAnswerError(f"cannot tell from the transform whether {TEXT(head)} is finite")
