"""Quantiles: the least x with P(X <= x) >= p, which is the least with P(X > x) <= 1 - p."""

from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.judge import Judgement
from symq.algebra.nodes import Measure
from symq.algebra.tidy import tidy
from symq.algebra.trees import all_of, free, relation, replace
from symq.algebra.values import specialized
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import names_in, value_of
from symq.distributions.questions.exact_quantiles import (
    at_a_jump,
    opened,
    rounded,
    solved,
    stepwise,
)
from symq.distributions.questions.lines import (
    ALWAYS,
    decided,
    finished,
    in_scope,
    measure,
    written_out,
)
from symq.distributions.questions.monotone import check_rising
from symq.distributions.questions.points import at_point
from symq.distributions.questions.probabilities import (
    chance_of_condition,
    line_of,
    listed_values,
    probability,
    values_in,
)
from symq.distributions.questions.searches import (
    bracket,
    crossing,
    is_below,
    least_decimal,
    least_whole,
    reaches,
)
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError
from symq.rendering.text import TEXT

ZERO, ONE, HALF = sp.S.Zero, sp.S.One, sp.S.Half


def quantile_of(
    x: Variate, function: sp.Expr, p: sp.Expr, given: Boolean = ALWAYS
) -> tuple[Known, tuple[Boolean, ...]]:
    """The quantile of a rising function of the variable, and what it needs of p."""
    argument, p = x.argument, written_out(x.argument, p)
    needs = relation(p, ">", ZERO), relation(p, "<", ONE)
    if p in (sp.oo, -sp.oo) or argument.concrete.decide(all_of(needs)) is False:
        raise InputError(
            f"a quantile needs a probability strictly between 0 and 1, not {TEXT(p)}",
            "write the 95th percentile with 0.95",
        )
    check_rising(x, function)
    _tail(x)
    level = p if given is ALWAYS else _unconditional_level(x, p, given)
    with argument.locally(*needs, relation(level, ">", ZERO), relation(level, "<", ONE)):
        known = quantile(x, level)
        if function != x.symbol or given is not ALWAYS:
            reason = "a rising function keeps the order" if function != x.symbol else None
            chain = Chain(argument, _name(function, p, given))
            known = finished(chain.defined_as(replace(function, {x.symbol: known.name}), reason))
    return known, needs


def _name(function: sp.Expr, p: sp.Expr, given: Boolean = ALWAYS) -> Measure:
    if p == HALF:
        return measure("median", function, given=given)
    return measure("quantile", sp.Tuple(function, p), given=given)


def _unconditional_level(x: Variate, p: sp.Expr, given: Boolean) -> sp.Expr:
    """Given an interval, the share p of its probability lies below the quantile."""
    argument, chance = x.argument, chance_of_condition(x, given)
    span, *others = values_in(x, given)
    if others:
        raise NoAnswerError("symq derives a conditional quantile only given an interval")
    below = probability(x, relation(x.symbol, "<=" if span.low.is_above else "<", span.low.point))
    level = decided(written_out(argument, below.name + p * chance.name), argument.scope)
    x.section("Median" if p == HALF else "Quantile")
    argument.say(
        "Given {}, the quantile for {} is the plain one for {}.",
        given,
        p,
        below.name + p * chance.name,
    )
    return tidy(level, argument.scope)


@in_scope
def quantile(x: Variate, p: sp.Expr) -> Known:
    """The scope must know that 0 < p < 1."""
    argument, head = x.argument, _name(x.symbol, p)
    tail = _tail(x)
    level = tidy(replace(1 - p, argument.values), argument.concrete)
    if tail is None:
        return _point_by_point(x, head, p, level)
    is_numeric = free(sp.Tuple(tail, level)) <= {x.letter}
    if not is_numeric and (values := listed_values(x)):
        return stepwise(x, head, p, tail, values)
    if x.law.support.is_count:
        found = (
            _counted(x, head, p, tail, level) if is_numeric else rounded(x, head, p, tail, level)
        )
    else:
        found = solved(x, head, p, tail, level)
    if found is None and is_numeric:
        return _bisected(x, head, p, tail, level)
    if found is None:
        raise _no_inverse(x)
    return found


def _tail(x: Variate) -> sp.Expr | None:
    """Its formula, if it has one. Where no number is given, a constant in it keeps its name."""
    argument = x.argument

    def general() -> sp.Expr | None:
        try:
            return at_point(x, "tail", x.letter).formula
        except NoAnswerError:
            return None

    if (formula := argument.once(("tail, if any", x.symbol), general)) is None:
        return None
    names = names_in(argument, formula)
    if argument.has_numbers or not names or any(x.letter in free(name) for name in names):
        return value_of(argument, formula)
    return formula


def _counted(x: Variate, head: Measure, p: sp.Expr, tail: sp.Expr, level: sp.Expr) -> Known:
    passes, low = reaches(tail, x.letter, level), x.law.support.low

    def test(n: sp.Rational) -> bool:
        return bool(n >= low) and passes(n)

    value = least_whole(test, *bracket(test))
    return at_a_jump(x, head, p, value)


def _bisected(x: Variate, head: Measure, p: sp.Expr, tail: sp.Expr, level: sp.Expr) -> Known:
    passes, is_signed = reaches(tail, x.letter, level), line_of(x).is_signed
    least = value_of(x.argument, x.law.support.low)
    if not x.law.support.is_continuous and least.is_Rational and passes(least):
        return at_a_jump(x, head, p, least)

    def test(point: sp.Rational) -> bool:
        return (is_signed or bool(point > 0)) and passes(point)

    value = least_decimal(test, *bracket(test))
    if value.is_zero and x.argument.concrete.proves(
        specialized(tail, {x.letter: ZERO}), "==", level
    ):
        return opened(x, head, p).defined_as(ZERO, Text("the tail is {} there", level)).result()
    chain = opened(x, head, p)
    x.argument.say("No formula for it is found. Bisection, with bounds on all rounding, gives")
    x.setting.marks.append("numerical, by bisection")
    return chain.enclosed(value).result()


def _point_by_point(x: Variate, head: Measure, p: sp.Expr, level: sp.Expr) -> Known:
    """The tail has no formula, but it may have a value at each number."""
    argument = x.argument

    def tail(point: sp.Expr) -> sp.Expr:
        (case, *others) = argument.outcomes(lambda: value_of(argument, x.tail(point).formula))
        if others or free(case.result) or free(level):
            raise _no_inverse(x)
        return case.result

    if line_of(x).is_signed:
        x.tail(x.letter)
    if x.law.support.is_count:
        test = partial(is_below, tail, level)
        return at_a_jump(x, head, p, least_whole(test, *bracket(lambda n: n >= 0 and test(n))))
    if not x.law.support.is_continuous and is_below(tail, level, ZERO):
        return at_a_jump(x, head, p, ZERO)
    value = crossing(tail, level)
    chain = opened(x, head, p)
    argument.say("A search among the numerical values of the tail gives")
    x.setting.marks.append("numerical inversion")
    chain.enclosed(value).steps[-1].judgement = Judgement("tested", "the tail crosses there")
    return chain.result()


def _no_inverse(x: Variate) -> NoAnswerError:
    return NoAnswerError(
        f"symq finds no formula for the inverse of the distribution function of {TEXT(x.symbol)}",
        "give p and each parameter a value, for a numerical answer",
    )
