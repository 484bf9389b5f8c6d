"""The mean of a function of a random variable. Each transform is such a mean."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.conditions import in_parameters
from symq.algebra.hypergeometric import term_ratio
from symq.algebra.integrals import stretches
from symq.algebra.integrals.ends import (
    NoMeanError,
    OpenConvergenceError,
    divergence,
    divergence_far_out,
)
from symq.algebra.integrals.method import range_of
from symq.algebra.integrals.orders import UnknownOrderError
from symq.algebra.integrals.ranges import singular, zeros
from symq.algebra.integrals.terms import between, is_polynomial, line
from symq.algebra.nodes import Factors, Measure, terms
from symq.algebra.numeric.shape import upwards
from symq.algebra.regimes import Regime, regimes, settled
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, contains, evaluated, free, nodes, relation, replace
from symq.algebra.values import decimal
from symq.derivation.argument import Argument
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.from_shape import staircase
from symq.distributions.from_shape.working import INFINITE, worked
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

if TYPE_CHECKING:
    from symq.distributions.law import Shape
    from symq.distributions.variate import Variate

MAX_CONDITIONS = 24
DIGITS = 6
POWER = sp.Symbol("_power")
ZERO, ONE = sp.S.Zero, sp.S.One


def expectation(x: Variate, function: sp.Expr) -> Known:
    shape, head = x.shape(), Measure("E", function)
    try:
        weighted = _definition(x, shape, function, x.argument.scope)
        x.section("Moments" if is_polynomial(function, x.symbol) else "Expectations")
        known = _result(x, Chain(x.argument, head).defined_as(weighted))
    except NoMeanError as error:
        from symq.distributions.questions.lines import UndefinedError  # it imports the laws

        raise UndefinedError(Text("{} does not exist: {}", head, error.reason)) from None
    is_doubtful = not (free(known.formula) or _is_known_to_converge(known.formula, Scope()))
    if is_doubtful and decimal(known.formula, DIGITS) is None:
        raise NoAnswerError(f"cannot tell whether {TEXT(head)} is finite")
    return known


def lst(x: Variate) -> Known:
    s = x.setting.s
    return _transform(x, x.L(s), sp.exp(-s * x.symbol), "Laplace–Stieltjes transform")


def pgf(x: Variate) -> Known:
    z = x.setting.z
    return _transform(x, x.G(z), z**x.symbol, "Generating function")


def mgf(x: Variate) -> Known:
    t, shape = x.setting.t, x.shape()
    function = sp.exp(t * x.symbol)
    if _region(x, shape, function, relation(t, ">", ZERO)) is None:
        raise NoAnswerError(
            f"{TEXT(x.symbol)} has no moment generating function: its tail is heavier than any"
            f" exponential, so {TEXT(Measure('E', function))} is infinite for every {t} > 0",
            "ask for its Laplace–Stieltjes transform, lst, or for its moments",
        )
    return _transform(
        x, x.M(t), function, "Moment generating function", _region(x, shape, function)
    )


def _transform(
    x: Variate,
    head: sp.Expr,
    function: sp.Expr,
    topic: str,
    when: tuple[Boolean, ...] | None = (),
) -> Known:
    shape, mean, when = x.shape(), Measure("E", function), when or ()
    outer = x.argument.scope
    x.section(topic)
    with x.argument.locally(*when):
        weighted = _definition(x, shape, function, x.argument.scope)
        x.argument.define(mean, weighted)
        chain = Chain(x.argument, head, [_solved_for(x.setting.t, c, outer) for c in when])
        chain.defined_as(mean).comes_to(weighted).steps[-1].basis = "defined"
        return _result(x, chain)


def _solved_for(t: sp.Symbol, condition: Boolean, scope: Scope) -> Boolean:
    """A bound on exp(t) as one on t."""
    if isinstance(condition, Relational) and condition.rel_op in ("<", "!="):
        straight = line(replace(condition.lhs - condition.rhs, {sp.exp(t): POWER}), POWER)
        if straight and t not in free(sp.Tuple(*straight)):
            bound = tidy(-straight[0] / straight[1], scope)
            if scope.proves(straight[0], ">", ZERO) and scope.proves(bound, ">", ZERO):
                end = sp.log(1 / bound) if bound.is_Number else -sp.log(bound)
                return relation(t, condition.rel_op, end)
    return in_parameters(condition, scope)


def _result(x: Variate, chain: Chain) -> Known:
    known = worked(chain, x.setting).result()
    if contains(known.formula, sp.Integral):
        x.argument.say("No closed form was found for this integral.")
    return known


def _region(
    x: Variate, shape: Shape, function: sp.Expr, *assumed: Boolean
) -> tuple[Boolean, ...] | None:
    """The conditions under which the mean is finite and has one formula; None if it is infinite."""
    found: tuple[Boolean, ...] = ()
    for _ in range(MAX_CONDITIONS):
        scope = x.argument.scope.assume(*assumed, *found)
        try:
            draft = Chain(Argument(Text(""), scope, {}), x.E())
            draft.defined_as(_definition(x, shape, function, scope))
            value = evaluated(worked(draft, x.setting).current)
            if not _is_known_to_converge(value, scope):
                raise NoAnswerError(
                    "cannot tell where the moment generating function converges",
                    "ask for the Laplace–Stieltjes transform, lst, or for the moments",
                )
            return None if value in INFINITE else found
        except UndecidedError as case:
            if not isinstance(case, OpenConvergenceError) and x.setting.t not in free(
                case.condition
            ):
                raise
            found += (case.condition,)
    raise NoAnswerError("the region of convergence has too many conditions")


def _is_known_to_converge(value: sp.Expr, scope: Scope) -> bool:
    """Whether the comparison works for each integral and series that stays in the answer."""
    for node in nodes(evaluated(value)):
        if isinstance(node, sp.Integral) or (
            isinstance(node, sp.Sum) and node.args[1].has(sp.oo, -sp.oo)
        ):
            body, (variable, _, _) = node.args
            try:
                if isinstance(node, sp.Integral):
                    divergence(body, range_of(node, scope))
                elif term_ratio(body, variable, scope) is None:
                    for part in upwards(node):
                        divergence_far_out(part.args[0], variable, scope)
            except UnknownOrderError:
                return False
    return True


def _definition(x: Variate, shape: Shape, function: sp.Expr, scope: Scope) -> sp.Expr:
    """The function weighted by the atoms, the masses and the densities."""
    setting, u, k = x.setting, x.setting.u, x.setting.k
    parts = [_atom(_value(x, function, a, scope), p) for a, p in shape.atoms]
    for piece in shape.masses:
        weight = replace(piece.formula, {setting.n: k})
        both = sp.Tuple(replace(function, {x.symbol: k}), weight)
        for part in regimes(both, k, piece.low, piece.high, scope.with_integers(k)):
            _check_whole_numbers(x, function, part, scope)
            parts.append(_written(sp.Sum, part, k))
    for piece in shape.densities:
        both = sp.Tuple(replace(function, {x.symbol: u}), replace(piece.formula, {setting.t: u}))
        for part in stretches(both, u, piece.low, piece.high, scope):
            _check_real(part.formula[0], between(scope, u, part.low, part.high))
            if (step := staircase.step_in(part.formula, u)) is None:
                parts.append(_written(sp.Integral, part, u))
            else:
                parts += staircase.cells(part, step, u, k)
    return terms(*parts)


def _weighted(value: sp.Expr, probability: sp.Expr) -> sp.Expr:
    return value if probability == 1 else Factors(value, probability)


def _atom(value: sp.Expr, probability: sp.Expr) -> sp.Expr:
    """A power or an exponential, as a transform has them, comes after its probability."""
    is_power = value == 1 or isinstance(value, sp.exp) or (free(value) and not free(probability))
    if is_power and probability != 1:
        return _weighted(probability, value)
    return _weighted(value, probability)


def _written(kind: type, part: Regime, variable: sp.Symbol) -> sp.Expr:
    """The sum or integral with the function first, and then the law."""
    value, weight = part.formula
    if value == 0 or weight == 0:
        return ZERO
    if kind is sp.Sum and part.low == part.high:
        return replace(value * weight, {variable: part.low})
    is_plain = value == 1 or all(
        f.as_coeff_Mul()[1].as_base_exp()[0] == variable for f in (value, weight)
    )
    body = value * weight if is_plain else _weighted(value, weight)
    return big(kind, body, variable, part.low, part.high)


def _value(x: Variate, function: sp.Expr, point: sp.Expr, scope: Scope) -> sp.Expr:
    value = settled(replace(function, {x.symbol: point}), scope)
    if point == 0:
        powers = (n for n in nodes(value) if n.is_Pow and n.base == 0)
        value = replace(value, {n: _power_of_zero(n.exp, scope) for n in powers})
    if value.has(sp.zoo, sp.nan, sp.I):
        raise NoMeanError("the variable can take a value at which the function has none")
    return value


def _power_of_zero(exponent: sp.Expr, scope: Scope) -> sp.Expr:
    if scope.holds(exponent, ">", ZERO):
        return ZERO
    return ONE if scope.holds(exponent, "==", ZERO) else sp.zoo


def _check_whole_numbers(x: Variate, function: sp.Expr, part: Regime, scope: Scope) -> None:
    k, value = x.setting.k, part.formula[0]
    for zero in (z for base in singular(value, k, scope) for z in zeros(base, k, scope)):
        is_reached = scope.is_integer(zero) and scope.holds(zero, ">=", part.low)
        if is_reached and (part.high is sp.oo or scope.holds(zero, "<=", part.high)):
            _value(x, function, zero, scope)
    _check_real(replace(value, {k: part.low}), scope)


def _check_real(value: sp.Expr, scope: Scope) -> None:
    """Refuse a root or a logarithm of what is negative."""
    roots = [n.base for n in nodes(value) if n.is_Pow and n.exp.is_Number and not n.exp.is_Integer]
    logarithms = [n.args[0] for n in nodes(value) if isinstance(n, sp.log)]
    if value.has(sp.I) or any(scope.proves(b, "<", ZERO) for b in (*roots, *logarithms)):
        raise NoMeanError("it takes a root or a logarithm of what can be negative")
