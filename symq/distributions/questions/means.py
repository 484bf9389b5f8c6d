"""The mean of a function of a variable. That of a polynomial needs only the moments."""

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, RandomVariable, Ratio, terms
from symq.algebra.powers import multiple
from symq.algebra.regimes import CHOICES, settled
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, nodes, relation, replace
from symq.derivation.argument import Argument
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.questions.far_out import but_for_a_few
from symq.distributions.questions.lines import (
    ALWAYS,
    INFINITE,
    UndefinedError,
    finished,
    in_scope,
    measure,
    mentions,
    written_out,
)
from symq.distributions.questions.probabilities import chance_of_condition, probability, restricted
from symq.distributions.transforms.law import ByTransform
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_ORDER = 40
MAX_CORRECTIONS = 40
ZERO, ONE = sp.S.Zero, sp.S.One

Term = tuple[sp.Expr, Known | None]
"""A factor and a mean, where None stands for 1."""


def coefficients(function: sp.Expr, symbol: sp.Symbol) -> dict[int, sp.Expr] | None:
    """Those of a polynomial, highest power first; None for any other function."""
    hidden = {node: sp.Dummy() for node in nodes(function) if isinstance(node, Measure)}
    plain = replace(function, hidden)
    if not plain.is_polynomial(symbol):
        return None
    if _degree_bound(plain, symbol) > MAX_ORDER:
        raise NoAnswerError(
            f"symq derives moments one by one up to order {MAX_ORDER}",
            f"ask for E[{TEXT(symbol)}^k] with a letter k",
        )
    back = {dummy: node for node, dummy in hidden.items()}
    return {order: replace(factor, back) for (order,), factor in sp.Poly(plain, symbol).terms()}


def _degree_bound(polynomial: sp.Expr, symbol: sp.Symbol) -> int:
    if not polynomial.args or not polynomial.has(symbol):
        return int(polynomial == symbol)
    if polynomial.is_Pow:
        return int(polynomial.exp) * _degree_bound(polynomial.base, symbol)
    degrees = [_degree_bound(part, symbol) for part in polynomial.args]
    return sum(degrees) if polynomial.is_Mul else max(degrees)


def affine(x: Variate, function: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The a and b of aX + b."""
    plain = written_out(x.argument, function)
    slope = plain.diff(x.symbol) if plain.is_polynomial(x.symbol) else x.symbol
    return None if slope.has(x.symbol) else (slope, replace(plain, {x.symbol: ZERO}))


def mean(x: Variate, function: sp.Expr | None = None, given: Boolean = ALWAYS) -> Known:
    return _mean(x, x.symbol if function is None else function, given)


@in_scope
def _mean(x: Variate, function: sp.Expr, given: Boolean) -> Known:
    head, powers = measure("E", function, given=given), coefficients(function, x.symbol)
    if given is not ALWAYS and (powers is None or list(powers.values()) == [1] or powers == {}):
        return _conditional(x, function, given)
    if powers is None:
        return _by_law(x, function)
    order = max(powers)
    if order and function == x.symbol**order:
        return x.moment(order)
    means = {k: mean(x, x.symbol**k, given) for k in sorted(powers) if k}
    parts = [(factor, means.get(k)) for k, factor in powers.items()]
    topic = "Central moments" if contains(function, Measure) else "Moments" if order > 1 else "Mean"
    x.section(topic if given is ALWAYS else "Conditional mean")
    return by_linearity(x.argument, head, parts, is_ordered=True)


def by_linearity(
    argument: Argument, head: Measure, parts: Sequence[Term], is_ordered: bool = False
) -> Known:
    """If the parts are ``ordered``, the first that is infinite outweighs the others.

    Parts that share no variable must be independent, if they are infinite with opposite signs.
    """
    line = terms(*(c if known is None else multiple(c, known.name) for c, known in parts))
    chain = Chain(argument, head)
    infinite = infinite_terms(argument, parts)
    if len(set(infinite.values())) > 1 and not is_ordered:
        raise _difference_of_infinite_means(head, list(infinite))
    if infinite:
        reason = "its leading term has an infinite mean" if parts[1:] else "linearity"
        return chain.by_theorem(next(iter(infinite.values())), reason).result()
    if any(known and known.formula in INFINITE for _, known in parts):
        finite = [(c, known) for c, known in parts if not known or known.formula not in INFINITE]
        return by_linearity(argument, head, finite)
    return finished(chain.by_theorem(line, "linearity"))


def infinite_terms(argument: Argument, parts: Sequence[Term]) -> dict[sp.Expr, sp.Expr]:
    """The names of the infinite means, each with the signed infinity that its term is."""
    return {
        known.name: sign * known.formula
        for factor, known in parts
        if known and known.formula in INFINITE and (sign := _sign(argument, factor))
    }


def _difference_of_infinite_means(head: Measure, names: list[sp.Expr]) -> NoAnswerError:
    variables = [symbol for name in names for symbol in name.operands[0].atoms(RandomVariable)]
    if len(variables) == len(set(variables)):
        return UndefinedError(Text("{} is not defined, as a difference of infinite means", head))
    return NoAnswerError(
        f"symq cannot derive {TEXT(head)}: its terms are dependent, and have infinite means"
    )


def _sign(argument: Argument, factor: sp.Expr) -> int:
    scope = argument.scope
    value = tidy(written_out(argument, factor), scope)
    return 1 if scope.holds(value, ">", ZERO) else -1 if scope.holds(value, "<", ZERO) else 0


def _by_law(x: Variate, function: sp.Expr) -> Known:
    plain = written_out(x.argument, function)
    if not mentions(plain, x.symbol):
        return Chain(x.argument, Measure("E", function)).defined_as(plain).result()
    known = (
        _by_transform(x, plain) or _by_correction(x, plain, "Expectations") or x.expectation(plain)
    )
    if known.name == Measure("E", function):
        return known
    return finished(Chain(x.argument, Measure("E", function)).defined_as(known.name))


def _has_shape_first(x: Variate) -> bool:
    """If not, the moments and the transform are at hand, and a shape is hard to get or unknown."""
    return x.law.is_known and not isinstance(x.law, ByTransform)


def _as_transform(x: Variate, function: sp.Expr) -> tuple[str, sp.Expr] | None:
    """For exp(-s X) and z^X, the transform that is their mean, and the point in its region."""
    base, exponent = function.as_base_exp()
    scope, rate = x.argument.scope, exponent / x.symbol
    if base.has(x.symbol) or rate.has(x.symbol):
        return None
    if base is sp.E and scope.proves(rate, "<=", ZERO):
        return "lst", -rate
    point = base**rate
    is_inside = scope.proves(point, ">=", -ONE) and scope.proves(point, "<=", ONE)
    has_a_value = x.law.support.is_count and (is_inside or not x.law.is_known)
    return ("pgf", point) if has_a_value else None


def _by_transform(x: Variate, function: sp.Expr) -> Known | None:
    from symq.distributions.questions.transforms import transform_at

    found = None if _has_shape_first(x) else _as_transform(x, function)
    return None if found is None else transform_at(x, *found)


@in_scope
def _by_correction(x: Variate, function: sp.Expr, topic: str) -> Known | None:
    """The mean of a formula that differs from the function at a few values, set right at those."""
    is_summed = _has_shape_first(x)
    if not contains(function, *CHOICES) or (is_summed and x.law.support.high is not sp.oo):
        return None
    found = but_for_a_few(x, function, 1 if is_summed else MAX_CORRECTIONS)
    if found is None or not (found[0].is_polynomial(x.symbol) or _as_transform(x, found[0])):
        return None
    (formula, values), scope = found, x.argument.scope
    gaps = {
        v: tidy(settled(replace(function - formula, {x.symbol: v}), scope), scope) for v in values
    }
    if any(gap.has(sp.zoo, sp.nan, sp.I) for gap in gaps.values()):
        return None
    head = Measure("E", function)
    whole = mean(x, formula) if mentions(formula, x.symbol) else None
    if whole and whole.formula in INFINITE:
        x.section(topic)
        chain = Chain(x.argument, head)
        return chain.by_theorem(whole.formula, Text("{} is infinite", whole.name)).result()
    events = {relation(x.symbol, "==", v): gap for v, gap in gaps.items() if gap != 0}
    corrections = [multiple(gap, probability(x, event).name) for event, gap in events.items()]
    x.section(topic)
    if events:
        where = Text.listing(list(events), " or ")
        x.argument.say("The function below equals {} except where {}. So", formula, where)
    line = terms(whole.name if whole else formula, *corrections)
    reason = "linearity" if events else Text("the functions agree at every value of {}", x.symbol)
    return finished(Chain(x.argument, head).by_theorem(line, reason))


def _conditional(x: Variate, function: sp.Expr, given: Boolean) -> Known:
    argument, chance = x.argument, chance_of_condition(x, given)
    on_event = restricted(x, written_out(argument, function), given)
    part = _by_correction(x, on_event, "Conditional mean") or x.expectation(on_event)
    x.section("Conditional mean")
    chain = Chain(argument, measure("E", function, given=given))
    if part.formula in INFINITE:
        return chain.by_theorem(part.formula, "the mean over the event is infinite").result()
    return finished(chain.defined_as(Ratio(part.name, chance.name)), in_one_case=True)
